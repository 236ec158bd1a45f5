"""Users' models: beside the built-in one, the first release, and plain NumPy.

Each side is the CPU time of a worker's blocks, so that processes starting play no part.
"""

import math
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any
from unittest import mock

import numpy as np

import fairsweep
from benchmarks.timing import ROOT, compare, first_release, peak_of, seconds
from fairsweep.models.registry import find_model
from fairsweep.models.user.compiler import dispatch
from fairsweep.models.user.transport import pickled
from fairsweep.sweep.plan import load_plan

EXAMPLES = ROOT / "examples"
_OUTPUTS = ["value", "net_value", "guarantee", "dividends", "reserve_change", "default_probability"]


@fairsweep.model(outputs=_OUTPUTS)
def target_rate(paths, g="3.5%", z="5%", sigma_r="1%", sigma_A="7.5%", term=10):
    """The IS rule of `participating`, as a user would write it from the paper."""
    delta, y, a, b, x0, alpha, premium = 0.9, 0.5, 0.05, 0.3, 0.1, 0.05, 10_000.0
    market = paths.market(
        term, rate_model="vasicek", r0=0.04, kappa=0.14, sigma_r=sigma_r, sigma_A=sigma_A, rho=0.05
    )
    account, assets = np.full(len(paths), premium), np.full(len(paths), premium * (1 + x0))
    guarantee, dividends = np.zeros(len(paths)), np.zeros(len(paths))
    for growth, discount in zip(market.growth, market.discount, strict=True):
        closing = assets * growth
        earnings, promised = y * (closing - assets), g * account
        bonus = np.maximum(delta * earnings - promised, 0)
        floor = (closing - (1 + g) * (1 + a) * account) / (1 + a + alpha)
        ceiling = (closing - (1 + g) * (1 + b) * account) / (1 + b + alpha)
        bonus = np.maximum(np.maximum(bonus, ceiling), np.minimum(floor, (z - g) * account))
        dividend = alpha * bonus
        account += promised + bonus
        remaining = closing - dividend
        assets = np.maximum(remaining, account)
        guarantee += discount * (assets - remaining)
        dividends += discount * dividend
    value = discount * account
    return {
        "value": value,
        "net_value": value - premium,
        "guarantee": guarantee,
        "dividends": dividends,
        "reserve_change": discount * (assets - account) - x0 * premium,
        "default_probability": guarantee > 0,
    }


def _worker(model: Any, axes: Mapping[str, Any], **fixed: Any) -> Callable[[], float]:
    """Seconds a point for the grid as one block, on a worker that has valued a block before."""
    plan = load_plan({"model": model, "axes": axes, "parameters": fixed})
    valuation = pickle.loads(pickled(plan.valuation, plan.model))
    points = plan.grid.points(np.arange(plan.grid.size))
    assert not valuation.evaluate(points).messages
    return lambda: seconds(lambda: valuation.evaluate(points)) / plan.grid.size


def _plain(model: Any, axes: Mapping[str, Any], **fixed: Any) -> Callable[[], float]:
    """The same with nothing compiled, on a few points: their time does not depend on which."""
    never = mock.patch.object(dispatch, "FEWEST_PATHS", math.inf)
    return never(never(_worker)(model, {name: each[:5] for name, each in axes.items()}, **fixed))


def _released(folder: str, axes: Mapping[str, Any]) -> float:
    """Seconds a point for Grosen and Jørgensen's policy with the first release, from its source."""
    sweep = {
        "model": "examples/grosen_jorgensen.py",
        "axes": {k: v[::4].tolist() for k, v in axes.items()},
    }
    code = f"""
import time, numpy
from fairsweep.sweep.plan import load_plan
plan = load_plan({sweep!r})
points = plan.grid.points(numpy.arange(plan.grid.size))
for _ in range(2):
    start = time.process_time()
    plan.valuation.evaluate(points)
print((time.process_time() - start) / plan.grid.size)
"""
    environment = os.environ | {"PYTHONPATH": f"{folder}/engine"}
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment))


def _beside_the_release(axes: Mapping[str, Any]) -> None:
    title = "own models, Grosen and Jørgensen, the first release over today"
    with first_release() as folder:
        if folder:
            today = _worker(f"{EXAMPLES}/grosen_jorgensen.py", axes)
            compare(title, lambda: _released(folder, axes), today, 5)


def _grid(side: int, **ranges: tuple[float, float]) -> dict[str, Any]:
    return {name: np.linspace(*ends, side) for name, ends in ranges.items()}


def main() -> None:
    g_by_z = _grid(45, g=(0, 0.035), z=(0.04, 0.07))
    volatilities = _grid(20, sigma_r=(0, 0.03), sigma_A=(0.01, 0.09))
    for title, axes in ("g x z (at most 3x)", g_by_z), ("sigma_r x sigma_A", volatilities):
        compare(
            f"own models, the IS rule over the built-in one, {title}",
            _worker(target_rate, axes),
            _worker("participating", axes, scheme="is"),
        )
    policies = _grid(45, g=(0, 0.09), alpha=(0, 1))
    _beside_the_release(policies)
    unit_linked, fees = f"{EXAMPLES}/unit_linked.py", _grid(6, fee=(0, 0.02), guaranteed=(0.8, 1))
    means_only = fairsweep.model(outputs=["net_value"])(find_model(unit_linked).function)
    for title, model, axes, fixed in [
        ("the IS rule, g x z", target_rate, g_by_z, {}),
        ("the IS rule, sigma_r x sigma_A", target_rate, volatilities, {}),
        ("unit-linked, 360 months, its net value", means_only, fees, {"term": 30}),
        ("unit-linked, 360 months, with 32 tails", unit_linked, fees, {"term": 30}),
        ("surrender", f"{EXAMPLES}/surrender.py", _grid(4, g=(0, 0.05), alpha=(0, 1)), {}),
    ]:
        plain, compiled = _plain(model, axes, **fixed), _worker(model, axes, **fixed)
        compare(f"own models, {title}, NumPy over compiled", plain, compiled, rounds=3)
    if sys.platform == "linux":
        call = f"fairsweep.value({str(EXAMPLES / 'unit_linked.py')!r}, paths={{}})"
        peaks = (f"{peak_of(call.format(2**n)):.0f} MB with {2**n:,} paths" for n in (17, 20))
        print(f"own models, unit-linked with its quantiles: a peak of {', and '.join(peaks)}")
