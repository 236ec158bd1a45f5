"""A few heavy points use many cores, and keep their bits."""

import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairsweep
from fairsweep import FairsweepWarning
from fairsweep.cluster.tasks import Size
from fairsweep.execution.block_work import BlockRequest
from fairsweep.execution.pace import block_seconds, shortest_seconds
from fairsweep.models.evaluation import Valuation

MANY_THREADS = {"workers": 2, "options": {"processes": False, "threads_per_worker": 24}}


def run_on_many(sweep, **options):
    return fairsweep.run(sweep, out="s.zarr", cluster=MANY_THREADS, **options).load()


@fairsweep.model(outputs=["call"])
def meeting(paths, strike=1.0):
    """A replicate's call returns only when 48 are under way at once."""
    shocks = paths.normals(1)[0]
    if len(paths) == 2000:
        Path(f"call {strike} {shocks[0]}").touch()
        deadline = time.monotonic() + 120
        while len(list(Path().glob("call *"))) < 48:
            assert time.monotonic() < deadline
            time.sleep(0.1)
    return {"call": np.maximum(np.exp(0.2 * shocks) - strike, 0)}


@fairsweep.model(outputs=["spread"])
def centred(paths, x=1.0):
    shocks = paths.normals(1)[0]
    return {"spread": x * (shocks - shocks.mean()) ** 2}


@fairsweep.model(outputs=["y"])
def faulty(paths, x=1.0):
    assert x != 2, "not two"
    while x == 3 and len(paths) == 2000:
        time.sleep(0.01)
    return {"y": x * paths.normals(1)[0] ** 2}


@fairsweep.model(outputs=["y"])
def exact(x=2.0):
    return {"y": x**2}


def assert_as_alone(results, model, axis, **fixed):
    for at in results[axis].values.tolist():
        alone = fairsweep.value(model, **{axis: at}, **fixed)
        assert alone == {name: results[name].sel({axis: at}).values.tolist() for name in alone}


@pytest.fixture
def combined(monkeypatch):
    """The number of parts of each block that the driver joins."""
    counts, combine = [], Valuation.combine

    def counting(self, points, parts):
        counts.append(len(parts))
        return combine(self, points, parts)

    monkeypatch.setattr(Valuation, "combine", counting)
    return counts


@pytest.mark.slow
def test_three_points_keep_48_threads_busy():
    sweep = {"model": meeting, "axes": {"strike": [0.9, 1, 1.1]}, "simulation": {"paths": 32000}}
    assert_as_alone(run_on_many(sweep, progress=False), meeting, "strike", paths=32000)


def test_a_built_in_model_is_split_only_if_it_is_heavy(combined, monkeypatch):
    from fairsweep.models.protocol import Cost
    from fairsweep.models.registry import find_model

    sweep = {"model": "participating", "axes": {"g": [0.01, 0.02, 0.03]}}
    light = run_on_many(sweep, progress=False)
    assert not combined
    monkeypatch.setattr(type(find_model("participating")), "cost", lambda *_: Cost(point=100.0))
    assert run_on_many(sweep, progress=False, overwrite=True).equals(light)
    assert combined == [16] * 3


def test_a_model_that_takes_a_mean_over_its_paths_keeps_its_bits(combined):
    sweep = {"model": centred, "axes": {"x": [1, 2]}, "simulation": {"paths": 32000}}
    assert_as_alone(run_on_many(sweep, progress=False), centred, "x", paths=32000)
    assert combined


def test_a_split_point_warns_of_an_undefined_formula(combined):
    sweep = {"model": centred, "axes": {"x": [0, 1]}, "derived": {"inverse": "1 / spread"}}
    with pytest.warns(FairsweepWarning, match="inverse = 1 / spread is undefined"):
        run_on_many(sweep | {"simulation": {"paths": 32000}}, progress=False)
    assert combined


def test_a_part_that_raises_or_hangs_fails_its_point_alone():
    sweep = {"model": faulty, "axes": {"x": [1, 2, 3]}, "simulation": {"paths": 32000}}
    with pytest.warns(FairsweepWarning, match="1 point failed"):
        results = run_on_many(sweep, progress=False, timeout=3)
    assert [each["message"][:23] for each in fairsweep.info("s.zarr")["problems"]] == [
        "AssertionError: not two",
        "it took longer than the",
    ]
    assert_as_alone(results.sel(x=[1]), faulty, "x", paths=32000)


@pytest.mark.parametrize("options", [{}, {"tolerance": {"value": 0.2}}], ids=["fixed", "tolerance"])
def test_value_on_workers_has_the_same_bits(combined, options):
    spread = fairsweep.value("participating", scheme="is", workers=3, **options)
    assert min(combined) > 3
    assert spread == fairsweep.value("participating", scheme="is", **options)


@pytest.mark.parametrize(
    ("model", "fixed", "reason"),
    [
        ("equity_linked", {"product": "arithmetic"}, "fair_participation needs all the paths"),
        (exact, {}, "nothing is simulated"),
    ],
)
def test_value_says_why_a_model_cannot_be_split(model, fixed, reason):
    threads = {"workers": 2, "options": {"processes": False}}
    with pytest.warns(FairsweepWarning, match=f"is valued on one core: {reason}"):
        spread = fairsweep.value(model, cluster=threads, **fixed)
    np.testing.assert_equal(spread, fairsweep.value(model, **fixed))


def test_a_models_own_parameter_may_be_called_workers(cli):
    Path("staff.py").write_text(
        "import fairsweep\n@fairsweep.model(outputs=['cost'])\n"
        "def staff(workers=1.0, cluster=1.0): return {'cost': workers * cluster}"
    )
    assert fairsweep.value("staff.py", workers=7, cluster=3) == {"cost": 21}
    assert "21" in cli("value", "staff.py", "workers=7", "cluster=3").out
    refused = cli("value", "staff.py", "--workers", 2)
    assert (refused.code, "has a parameter called workers" in refused.err) == (2, True)


@given(st.lists(st.integers(0, 2**20), min_size=1, unique=True))
def test_a_request_carries_its_positions(positions):
    assert BlockRequest.of(np.array(positions)).positions.tolist() == positions


@given(st.integers(1, 500), st.integers(1, 20))
def test_blocks_grow_with_the_cluster_so_that_the_driver_keeps_up(workers, each):
    threads = workers * each
    seconds = block_seconds(Size(workers, threads, threads))
    assert threads / seconds <= 120
    assert threads / shortest_seconds(seconds) <= 1000
    assert block_seconds(Size(workers, threads, threads), timeout=3) <= 1
