"""CPU time per scenario through the whole product, beside NumPy over the model points."""

import itertools
import sys
from typing import Any

import numpy as np

import fairsweep
from benchmarks.timing import compare, peak_of_sweep, run_afresh, seconds
from fairsweep.models.alm.book import book_of, summed_book
from fairsweep.sweep.plan import load_plan
from tests import plain_alm

_PATHS = 16384
_SEEDS = (range(first, first + 24) for first in itertools.count(0, 24))
STRATEGIES = {
    "stock_proportion": np.linspace(0, 0.3, 16),
    "initial_reserve": np.linspace(0.05, 0.2, 12),
}
_LARGEST = {
    "model": "alm",
    "parameters": {"years": 30},
    "axes": {"stock_proportion": [0.1, 0.2]},
    "simulation": {"paths": 1_000_000},
}


def _numpy(portfolio: Any, bond_months: int) -> float:
    """In batches of the size that suits it best, and without its set-up."""
    book, rng = plain_alm.set_up(portfolio, bond_months=bond_months), np.random.default_rng(1)

    def per_scenario(size: int) -> float:
        return seconds(lambda: plain_alm.project(book, *rng.standard_normal((2, 120, size)))) / size

    return min(per_scenario(size) for size in (100, 250, 500, 1000))


def _sweep(**parameters: Any) -> float:
    summed_book.cache_clear()
    sweep = {"model": "alm", "parameters": parameters, "axes": STRATEGIES}
    return seconds(lambda: run_afresh(sweep)) / (_PATHS * 16 * 12)


def _one_point(**parameters: Any) -> float:
    """Random numbers, scenarios and set-up included, with no other point to share them."""
    summed_book.cache_clear()
    return seconds(lambda: fairsweep.value("alm", paths=4 * _PATHS, **parameters)) / (4 * _PATHS)


def _table(size: int) -> Any:
    sweep = {"model": "alm", "parameters": {"portfolio": fairsweep.sample_portfolio(size)}}
    return load_plan(sweep).grid.fixed


def _set_up(tables: Any) -> float:
    summed_book.cache_clear()
    return seconds(lambda: book_of(tables))


def _after_set_up(tables: Any) -> float:
    fairsweep.value("alm", portfolio=tables["portfolio"])
    return seconds(lambda: fairsweep.value("alm", portfolio=tables["portfolio"])) / _PATHS


def _to_equal_error(sampling: str) -> float:
    """Time x variance of a default probability near 0.5%, from its spread over 24 seeds."""
    found: list[float] = []
    at = {"stock_proportion": 0.08, "sampling": sampling}
    spent = seconds(
        lambda: found.extend(
            fairsweep.value("alm", **at, seed=seed)["default_probability"] for seed in next(_SEEDS)
        )
    )
    return spent * float(np.var(found, ddof=1))


def main() -> None:
    portfolio = fairsweep.sample_portfolio(500)
    _sweep()  # imports, and compiles if it must
    for months, target in (3, 100), (48, 60):
        for title, ours, goal in (
            ("in a sweep", _sweep, target),
            ("one point alone", _one_point, 40),
        ):
            compare(
                f"alm, {months}-month bonds, {title}, NumPy over fairsweep",
                lambda months=months: _numpy(portfolio, months),
                lambda months=months, ours=ours: ours(portfolio=portfolio, bond_months=months),
                goal,
                rounds=9,
            )
    compare(
        "alm, time to equal error at a default probability of 0.5%, plain over tilted",
        lambda: _to_equal_error("plain"),
        lambda: _to_equal_error("tilted"),
        5,
        rounds=3,
    )
    small, middle, large = map(_table, (500, 5000, 50_000))
    compare(
        "alm, a scenario, 50,000 model points over 500",
        lambda: _after_set_up(large),
        lambda: _after_set_up(small),
        rounds=15,
    )
    compare(
        "alm, set-up, 50,000 model points over 5,000",
        lambda: _set_up(large),
        lambda: _set_up(middle),
    )
    if sys.platform == "linux":
        peak = peak_of_sweep(_LARGEST)
        print(f"alm, a million paths of 360 months: driver and worker peak at {peak:.0f} MB")
