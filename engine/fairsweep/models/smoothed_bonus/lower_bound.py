"""After Longstaff and Schwartz (2001): fit a rule for leaving, and value it on fresh paths."""

import numpy as np

from fairsweep.markets.daily import History
from fairsweep.models.smoothed_bonus.regressors import (
    count_regressors,
    describe,
    empty_workspace,
    sample_days,
)
from fairsweep.models.smoothed_bonus.savings import Day, Terms, add_day, at_maturity, go_back
from fairsweep.numerics.arrays import Floats, Records
from fairsweep.numerics.regression import add_products, add_target, factorise, predict, solve
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import TILE, if_above, load, store, zero_lanes
from fairsweep.numerics.simd.memory import zeros
from fairsweep.numerics.simd.vector_math import exp

_TILE = 2 * TILE  # groups whose regressors stay in the nearest cache for all contracts


def empty_rules(history: History, contracts: int) -> Floats:
    """The rules' coefficients before fitting, as [contract, day, regressor]."""
    return np.zeros((contracts, len(history.quotes) - 1, count_regressors(history)))


@kernel
def follow_rules(
    history: History, terms: Terms, contracts: Records, rules: Floats, fitting: bool
) -> tuple[Floats, Floats, Floats]:
    """Each contract's discounted payoff per unit of premium, [contract, group, lane], and the sums
    of the days' drifts and excesses. With `fitting`, the empty rules are fitted on the way back."""
    groups, (_, days, size) = len(history.weights), rules.shape
    today, workspace = at_maturity(history, terms), empty_workspace(_TILE)
    drifts, excesses, target = zero_lanes((groups,)), zero_lanes((groups,)), zero_lanes((_TILE,))
    features = zero_lanes((groups if fitting else _TILE, size))
    payoffs = zero_lanes((len(contracts), groups))  # per unit of the day's savings
    for point in range(len(contracts)):
        for group in range(groups):
            store(payoffs, (point, group), 1.0)
    for day in range(days - 1, -1, -1):
        sampled = sample_days(history, terms, day, workspace)
        factor = zeros((size, size), np.float64)
        for first in range(0, groups, _TILE):
            tile = range(first, min(first + _TILE, groups))
            rows = features[first if fitting else 0 :][: tile.stop - first]
            if fitting and day + 1 < days:  # a rule is known only once all tiles have been summed
                _leave_where_better(today, rows, contracts, rules, day + 1, payoffs, tile)
            go_back(history, terms, day, today, tile)
            add_day(today, drifts, excesses, tile)
            describe(history, terms, day, today, first, rows, workspace, sampled)
            _stay(today, contracts, payoffs, tile)
            if fitting:
                add_products(rows, factor)
                for point in range(len(contracts)):
                    _weighted_gains(payoffs[point][first:], rows, target)
                    add_target(rows, target, rules[point, day])
            elif day > 0:
                _leave_where_better(today, rows, contracts, rules, day, payoffs, tile)
        if fitting:
            factorise(factor)
            for point in range(len(contracts)):
                solve(factor, rules[point, day])
    return payoffs, drifts, excesses


@inlined
def _stay(today: Day, contracts: Records, payoffs: Floats, tile: range) -> None:
    for point in range(len(contracts)):
        bonus_rate = contracts[point].bonus_rate
        for group in tile:
            growth = exp(load(today.drift, (group,)) + bonus_rate * load(today.excess, (group,)))
            store(payoffs, (point, group), growth * load(payoffs, (point, group)))


@inlined
def _weighted_gains(payoff: Floats, rows: Floats, target: Floats) -> None:
    for at in range(len(rows)):
        store(target, (at,), (load(payoff, (at,)) - 1) * load(rows, (at, 0)))


@inlined
def _leave_where_better(
    today: Day,
    rows: Floats,
    contracts: Records,
    rules: Floats,
    day: int,
    payoffs: Floats,
    tile: range,
) -> None:
    """Surrender where the rule says so, but never while the guarantee beats the short rate."""
    for point in range(len(contracts)):
        fee, rule, payoff = contracts[point].surrender_fee, rules[point, day], payoffs[point]
        for group in tile:
            at = group - tile.start
            leaving, staying = -fee * load(rows, (at, 0)), predict(rows, at, rule)
            staying = if_above(0, load(today.drift, (group,)), staying, leaving)
            store(payoff, (group,), if_above(leaving, staying, 1 - fee, load(payoff, (group,))))
