"""CPU time per point through the whole product, beside plain NumPy at equal paths."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks import plain_numpy
from benchmarks.timing import compare, per_call, per_point, run_afresh, seconds
from fairsweep.sweep.plan import load_plan

_SIDE = 201
# Every z is above every g, so that no two of these points are the same contract.
G_BY_Z = {"g": np.linspace(0, 0.035, _SIDE), "z": np.linspace(0.04, 0.07, _SIDE)}
# MUST ignores z, so its g x z grid would be one line of contracts, valued once.
G_BY_SHARE = {"g": G_BY_Z["g"], "participation": np.linspace(0.5, 1, _SIDE)}
VOLATILITIES = {"sigma_r": np.linspace(0, 0.03, 141), "sigma_A": np.linspace(0.01, 0.09, 141)}
_IS_SWEEP = {"model": "participating", "parameters": {"scheme": "is"}, "axes": VOLATILITIES}


def _wall_seconds(workers: int) -> float:
    return seconds(lambda: run_afresh(_IS_SWEEP, workers), time.perf_counter)


def _bare_seconds(threads: int) -> float:
    """Two equal blocks with no cluster and no store: all that this machine's cores can give."""
    plan = load_plan(_IS_SWEEP)
    blocks = [plan.grid.points(np.arange(5000))] * 2
    with ThreadPoolExecutor(threads) as pool:
        return seconds(lambda: list(pool.map(plan.valuation.evaluate, blocks)), time.perf_counter)


def main() -> None:
    per_point("participating", {"g": [0.01]})  # imports, and compiles if it must
    for title, scheme, axes, target in [
        ("g x z, IS", "is", G_BY_Z, 60),
        ("g x participation, MUST", "must", G_BY_SHARE, None),
        ("sigma_r x sigma_A, IS", "is", VOLATILITIES, 20),
        ("sigma_r x sigma_A, MUST", "must", VOLATILITIES, 20),
    ]:
        compare(
            f"participating, {title}, NumPy over fairsweep",
            lambda scheme=scheme, axes=axes: per_call(plain_numpy.value, axes, 14, scheme=scheme),
            lambda scheme=scheme, axes=axes: per_point("participating", axes, scheme=scheme),
            target,
            rounds=5 if axes is G_BY_Z else 3,
        )
    compare(
        "participating, g x z, IS, keeping replicates over not keeping them",
        lambda: per_point("participating", G_BY_Z, {"keep_replicates": True}, scheme="is"),
        lambda: per_point("participating", G_BY_Z, {"keep_replicates": False}, scheme="is"),
    )
    compare(
        "participating, one worker over two, by the wall clock",
        lambda: _wall_seconds(1),
        lambda: _wall_seconds(2),
        1.8,
    )
    compare(
        "participating, one bare thread over two, by the wall clock",
        lambda: _bare_seconds(1),
        lambda: _bare_seconds(2),
    )
