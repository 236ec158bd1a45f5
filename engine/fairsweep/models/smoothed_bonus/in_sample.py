"""Luoma et al.'s (2008) own estimator, Section 3.2: fitted values, on the paths that fit them."""

import numpy as np

from fairsweep.markets.daily import History
from fairsweep.models.smoothed_bonus.savings import Day, Terms, add_day, at_maturity, go_back, quote
from fairsweep.numerics.arrays import Floats, Records
from fairsweep.numerics.regression import add_products, add_target, factorise, predict, solve
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import Lanes, larger, load, smaller, store, zero_lanes
from fairsweep.numerics.simd.memory import zeros
from fairsweep.numerics.simd.vector_math import exp


@kernel
def iterate_values(
    history: History, terms: Terms, contracts: Records
) -> tuple[Floats, Floats, Floats]:
    """Each contract's fitted value on day 1 per unit of premium, [contract, group, lane], and the
    sums of the days' drifts and excesses. Values are discounted to day 0."""
    groups, days = len(history.weights), len(history.quotes) - 1
    shape = (groups,)
    drifts, excesses, target = zero_lanes(shape), zero_lanes(shape), zero_lanes(shape)
    today = at_maturity(history, terms)
    for day in range(days - 1, -1, -1):
        go_back(history, terms, day, today, range(groups))
        add_day(today, drifts, excesses, range(groups))
    savings, values = zero_lanes((len(contracts), groups)), zero_lanes((len(contracts), groups))
    for point in range(len(contracts)):
        for group in range(groups):
            grown = load(drifts, (group,)) + contracts[point].bonus_rate * load(excesses, (group,))
            store(savings, (point, group), exp(grown))
            store(values, (point, group), load(savings, (point, group)))

    today, features = at_maturity(history, terms), zero_lanes((groups, 12))
    for day in range(days - 1, 0, -1):
        go_back(history, terms, day, today, range(groups))
        _describe(history, terms, day, today, features)
        size = 3 if 2 * day < terms.lag else 8 if 2 * day < 3 * terms.lag else 12
        factor = zeros((size, size), np.float64)
        add_products(features, factor)
        factorise(factor)
        for point in range(len(contracts)):
            bonus_rate, kept = contracts[point].bonus_rate, 1 - contracts[point].surrender_fee
            for group in range(groups):
                grown = load(today.drift, (group,)) + bonus_rate * load(today.excess, (group,))
                saved = load(savings, (point, group)) * exp(0 - grown)
                store(savings, (point, group), saved)
                store(target, (group,), load(values, (point, group)) - saved)
            rule = zeros((size,), np.float64)
            add_target(features, target, rule)
            solve(factor, rule)
            for group in range(groups):
                saved = load(savings, (point, group))
                staying = saved + predict(features, group, rule)
                store(values, (point, group), larger(staying, kept * saved))
    return values, drifts, excesses


@inlined
def _describe(history: History, terms: Terms, day: int, today: Day, features: Floats) -> None:
    """An intercept, then the regressors of the index, of its average, and of its oldest quote."""
    for group in range(len(features)):
        a0, a1 = _laguerre(quote(history, day, group))
        b0, b1 = _laguerre(load(today.average, (group,)))
        c0, c1 = _laguerre(quote(history, day - terms.lag, group))
        present = load(history.weights, (group,))
        row = (a0, a1, b0, b1, a0 * b0, a0 * b1, a1 * b0, c0, c1, a0 * c0, b0 * c0)
        store(features, (group, 0), present)
        for at in range(len(row)):
            store(features, (group, at + 1), present * row[at])


@inlined
def _laguerre(x: Lanes) -> tuple[Lanes, Lanes]:
    first = exp(-0.5 * smaller(x, 1000))
    return first, first * (1 - x)
