import numpy as np
import pytest

import fairsweep
from support import assert_agrees

RATES = [-0.007, -0.006, -0.004, 0.001, 0.004, 0.012, 0.011, 0.015, 0.016, 0.02]
CURVE = {"rates": RATES}


def vasicek_curve(r0, theta, kappa, sigma_r):
    t = np.arange(1, 11)
    b = (1 - np.exp(-kappa * t)) / kappa
    a = (theta - sigma_r**2 / (2 * kappa**2)) * (b - t) - sigma_r**2 * b**2 / (4 * kappa)
    return {"rates": (b * r0 - a) / t, "compounding": "continuous"}


@pytest.mark.parametrize("model", ["participating", "participating_surrender"])
@pytest.mark.parametrize(
    ("term", "kappa", "sigma_r"), [(1, 0.14, 0.01), (4, 0, 0.02), (10, 2, 0.03), (10, 0.1, 0)]
)
def test_it_reprices_the_curves_bonds(model, term, kappa, sigma_r):
    found = fairsweep.value(
        model, rate_model="hull_white", curve=CURVE, term=term, kappa=kappa, sigma_r=sigma_r,
        participation=0, g=0,
    )  # fmt: skip
    bond = 10_000 / (1 + RATES[term - 1]) ** term
    assert_agrees(found, {"value": {"value": bond, "se": 0.005 * (model != "participating")}})


@pytest.mark.parametrize("model", ["participating", "participating_surrender"])
@pytest.mark.parametrize("scheme", ["must", "is"])
def test_on_vasiceks_curve_it_is_vasicek(model, scheme):
    market = {"kappa": 0.2, "sigma_r": 0.015}
    start = {"r0": -0.012, "theta": 0.04}
    expected = fairsweep.value(model, scheme=scheme, **market, **start)
    curve = vasicek_curve(**market, **start)
    found = fairsweep.value(model, scheme=scheme, rate_model="hull_white", curve=curve, **market)
    assert found == pytest.approx(expected, rel=1e-8, abs=1e-9)


def test_curves_and_rate_models_mix_in_a_sweep(run):
    curves = ["germany_1997", CURVE | {"label": "low"}]
    axes = {"rate_model": ["vasicek", "hull_white"], "curve": curves, "sigma_r": [0, 0.01]}
    results = run({"model": "participating", "axes": axes}).sel(sigma_r=0.01)["value"]
    alone = fairsweep.value("participating", rate_model="hull_white", curve=CURVE)["value"]
    assert results.sel(rate_model="hull_white", curve="low") == alone
    assert (results.sel(rate_model="vasicek") == fairsweep.value("participating")["value"]).all()


def test_a_short_or_idle_curve_is_named():
    with pytest.raises(fairsweep.InputError, match="ends at year 10"):
        fairsweep.value("participating", rate_model="hull_white", curve=CURVE, term=11)
    with pytest.warns(
        fairsweep.FairsweepWarning, match='no effect without rate_model = "hull_white"'
    ):
        fairsweep.value("participating", curve=CURVE, term=11, paths=16)
    with pytest.warns(fairsweep.FairsweepWarning, match="r0 has no effect with"):
        fairsweep.value("participating_surrender", rate_model="hull_white", r0="1%", term=2)
