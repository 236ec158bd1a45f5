import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fairsweep.models.protocol import Cost
from fairsweep.sweep.blocks import blocks
from fairsweep.sweep.plan import load_plan
from support import Plane


def cut(cost, wanted=None, seconds=1.0):
    """The y values of each block of a 20 x 6 grid, where y shapes the scenarios."""
    model = Plane()
    model.scenario_parameters, model.cost = ("y",), lambda *_: cost
    plan = load_plan({"model": model, "axes": {"x": range(20), "y": range(6)}})
    wanted = np.ones(120, bool) if wanted is None else np.array(wanted)
    found = list(blocks(model, plan.simulation, plan.grid, wanted, lambda _: seconds))
    return [block.positions for block in found]


@given(
    st.lists(st.booleans(), min_size=120, max_size=120).filter(any),
    st.builds(Cost, st.floats(0, 3), st.floats(0, 3), st.floats(0, 3)),
)
def test_blocks_cover_each_wanted_point_once(wanted, cost):
    assert sorted(np.concatenate(cut(cost, wanted))) == np.flatnonzero(wanted).tolist()


def test_blocks_last_about_the_time_asked_for():
    assert [len(each) for each in cut(Cost(point=1 / 32))] == [32, 32, 32, 24]
    assert {len(each) for each in cut(Cost(point=5.0))} == {1}


def test_points_that_share_dear_scenarios_stay_together():
    found = cut(Cost(point=0.01, scenarios=3.0))
    assert [(len(each), set(each % 6)) for each in found] == [(20, {y}) for y in range(6)]
