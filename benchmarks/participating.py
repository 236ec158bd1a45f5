"""CPU time per point through the whole product, beside plain NumPy at equal paths."""

import itertools
import math
import time
from typing import Any

import numpy as np

from benchmarks import plain_numpy
from benchmarks.timing import compare, run_afresh, seconds

_SIDE = 201
# Every z is above every g, so that no two of these points are the same contract.
G_BY_Z = {"g": np.linspace(0, 0.035, _SIDE), "z": np.linspace(0.04, 0.07, _SIDE)}
# MUST ignores z, so its g x z grid would be one line of contracts, valued once.
G_BY_SHARE = {"g": G_BY_Z["g"], "participation": np.linspace(0.5, 1, _SIDE)}
VOLATILITIES = {"sigma_r": np.linspace(0, 0.03, 141), "sigma_A": np.linspace(0.01, 0.09, 141)}


def _product(scheme: str, axes: dict[str, Any], workers: int = 1, **clock: Any) -> float:
    sweep = {"model": "participating", "parameters": {"scheme": scheme}, "axes": axes}
    return seconds(lambda: run_afresh(sweep, workers), **clock) / math.prod(map(len, axes.values()))


def _numpy(scheme: str, axes: dict[str, Any]) -> float:
    """Its time does not depend on the point, so an even sample of the grid will do."""
    sample = itertools.product(*(values[::14] for values in axes.values()))
    points = [dict(zip(axes, each, strict=True)) for each in sample]
    return seconds(lambda: [plain_numpy.value(scheme=scheme, **at) for at in points]) / len(points)


def main() -> None:
    _product("is", {"g": [0.01]})  # imports, and compiles if it must
    for title, scheme, axes, target in [
        ("g x z, IS", "is", G_BY_Z, 60),
        ("g x participation, MUST", "must", G_BY_SHARE, None),
        ("sigma_r x sigma_A, IS", "is", VOLATILITIES, 20),
        ("sigma_r x sigma_A, MUST", "must", VOLATILITIES, 20),
    ]:
        compare(
            f"participating, {title}, NumPy over fairsweep",
            lambda scheme=scheme, axes=axes: _numpy(scheme, axes),
            lambda scheme=scheme, axes=axes: _product(scheme, axes),
            target,
            rounds=5 if scheme == "is" else 3,
        )
    compare(
        "participating, one worker over two, by the wall clock",
        lambda: _product("is", VOLATILITIES, 1, clock=time.perf_counter),
        lambda: _product("is", VOLATILITIES, 2, clock=time.perf_counter),
        1.7,
    )
