"""Fair participation rates and reserve tables beside plain NumPy, and Hull-White beside Vasicek."""

import itertools
import math
from typing import Any

import numpy as np

from benchmarks.timing import compare, run_afresh, seconds
from tests.plain_equity_linked import Policy, reserve_table

_COLLARS = {"g": np.linspace(0, 0.04, 700), "cap": np.linspace(0.12, 0.2, 700)}
_SHOCKS = {"g": np.linspace(0.01, 0.03, 40), "rate_shock": np.linspace(0, 0.01, 40)}
_MARKETS = {"sigma_r": np.linspace(0, 0.02, 71), "sigma_A": np.linspace(0.01, 0.09, 71)}


def _product(model: str, axes: dict[str, Any], **parameters: Any) -> float:
    sweep = {"model": model, "parameters": parameters, "axes": axes}
    return seconds(lambda: run_afresh(sweep)) / math.prod(map(len, axes.values()))


def _plain(function: Any, axes: dict[str, Any], every: int, **parameters: Any) -> float:
    sample = itertools.product(*(values[::every] for values in axes.values()))
    points = [dict(zip(axes, each, strict=True)) for each in sample]
    return seconds(lambda: [function(**at, **parameters) for at in points]) / len(points)


def main() -> None:
    for model in "equity_linked_reserves", "participating":
        _product(model, {"g": [0.01]})  # imports, and compiles if it must
    compare(
        "equity_linked, fair collars, a loop of brentq over fairsweep",
        lambda: _plain(lambda **at: Policy(**at).fair(), _COLLARS, 18),
        lambda: _product("equity_linked", _COLLARS),
        50,
    )
    for product in "collar", "geometric":
        compare(
            f"equity_linked_reserves, {product}, NumPy over fairsweep",
            lambda product=product: _plain(reserve_table, _SHOCKS, 6, product=product),
            lambda product=product: _product("equity_linked_reserves", _SHOCKS, product=product),
            5,
            rounds=3,
        )
    compare(
        "participating, Vasicek over Hull-White",
        lambda: _product("participating", _MARKETS),
        lambda: _product("participating", _MARKETS, rate_model="hull_white"),
        rounds=7,
    )
