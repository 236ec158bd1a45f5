import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fairsweep.numerics.simulation import Simulation
from fairsweep.numerics.tails import upper_quantiles


@given(st.integers(16, 6000), st.floats(-3, 3), st.floats(0, 4), st.integers(0, 99))
def test_quantiles_are_numpys_however_many_values_are_equal(paths, floor, width, seed):
    values = np.clip(np.random.default_rng(seed).standard_normal(paths), floor, floor + width)
    found = upper_quantiles([values, np.sort(values)], [0.95, 0.99], Simulation(paths))
    expected = np.quantile(values, [0.95, 0.99], method="hazen")
    np.testing.assert_allclose(found.mean.T, [expected, expected], atol=1e-11)
    assert np.all(found.error >= 0)
