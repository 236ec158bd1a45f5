"""After Longstaff and Schwartz (2001): fit a rule for leaving, and value it on fresh paths."""

import math

import numpy as np

from fairsweep.markets.daily import DAY, DAYS, History
from fairsweep.models.smoothed_bonus.savings import (
    Day,
    Terms,
    add_day,
    at_maturity,
    go_back,
    quote,
    short_rate,
)
from fairsweep.numerics.arrays import Floats, Records
from fairsweep.numerics.jit import inlined, kernel
from fairsweep.numerics.lanes import WIDTH, Lanes, if_above, larger, load, smaller, spread, store
from fairsweep.numerics.regression import factorise, fit, predict
from fairsweep.numerics.vector_math import exp, log

_FEATURES, _RATE_FEATURES = 8, 2
_SAMPLED_DAYS = 8
_INDEX_RANGE = 0.05, 20.0  # beyond this the local volatility says nothing more


def empty_rules(history: History, contracts: int) -> Floats:
    """[contract, day, regressor]"""
    size = _FEATURES + _RATE_FEATURES * (len(history.rates) > 1)
    return np.zeros((contracts, len(history.quotes) - 1, size))


@kernel
def follow_rules(
    history: History, terms: Terms, contracts: Records, rules: Floats, fitting: bool
) -> tuple[Floats, Floats, Floats]:
    """Each contract's discounted payoff per unit of premium, [contract, group, lane], and the sums
    of the days' drifts and excesses. With `fitting`, the rules are fitted on the way back."""
    groups, size = len(history.weights), rules.shape[2]
    today = at_maturity(history, terms)
    shape = (groups, WIDTH)
    drifts, excesses, target = np.zeros(shape), np.zeros(shape), np.empty(shape)
    features, factor = np.empty((groups, size, WIDTH)), np.empty((size, size))
    payoffs = np.ones((len(contracts), groups, WIDTH))  # per unit of the day's savings
    for day in range(rules.shape[1] - 1, -1, -1):
        go_back(history, terms, day, today)
        add_day(today, drifts, excesses)
        _describe(history, terms, day, today, features)
        if fitting:
            factorise(features, factor)
        for point in range(len(contracts)):
            payoff, rule = payoffs[point], rules[point, day]
            _stay(today, contracts[point].bonus_rate, payoff)
            if day > 0:
                if fitting:
                    _weighted_gains(payoff, features, target)
                    fit(features, factor, target, rule)
                _leave_where_better(today, features, rule, contracts[point].surrender_fee, payoff)
    return payoffs, drifts, excesses


@inlined
def _expected_rise(
    history: History, terms: Terms, day: int, group: int, index: Lanes, noise: Lanes
) -> Lanes:
    """Roughly, the rises of the average while today's quotes leave it: on a few of those days, the
    mean of max(the index then - the quote that leaves, 0). `noise` is a day's deviation."""
    rise, per_noise, span = spread(0.0), 1 / larger(noise, 1e-9), (terms.lag + 1) / _SAMPLED_DAYS
    rate = DAY * short_rate(history, day, group)
    for sample in range(_SAMPLED_DAYS):
        ahead = int((sample + 0.3) * span)
        if day + ahead < len(history.quotes) - 1:
            lead = index * (1 + rate * ahead) - quote(history, day - terms.lag + ahead, group)
            # max(lead, 0), with its corner rounded by a parabola about as a normal would round it.
            width = 1.6 * math.sqrt(ahead + 1)
            corner = larger(width * noise - larger(lead, 0 - lead), 0)
            rise += larger(lead, 0) + corner * corner * per_noise * (0.25 / width)
    return rise * (1 / _SAMPLED_DAYS)


@inlined
def _describe(history: History, terms: Terms, day: int, today: Day, features: Floats) -> None:
    """The bonus to come depends on how far the index stands above the quotes that will leave its
    average, and later on its volatility. Each row is divided by that, to tame low paths."""
    reset = day // DAYS * DAYS
    for group in range(len(features)):
        index = smaller(larger(quote(history, day, group), _INDEX_RANGE[0]), _INDEX_RANGE[1])
        level, present = log(index), load(history.weights, (group,))
        calmness = exp(level * load(history.elasticity, (group,)))
        noise = math.sqrt(DAY) * load(history.sigma_S, (group,)) * index / calmness
        scale = 1 / larger(load(today.average, (group,)), _INDEX_RANGE[0])
        rise = scale * _expected_rise(history, terms, day, group, index, noise)
        lead = scale * (index - quote(history, day - terms.lag, group))
        calm = present * calmness
        row = (
            calm,
            present,
            calm * level,
            calm * rise,
            calm * rise * level,
            calm * rise * rise,
            calm * lead,
            calm * larger(lead, 0),
        )
        for at in range(_FEATURES):
            store(features, (group, at), row[at])
        if features.shape[1] > _FEATURES:
            store(features, (group, _FEATURES), calm * short_rate(history, day, group))
            store(features, (group, _FEATURES + 1), calm * short_rate(history, reset, group))


@inlined
def _stay(today: Day, bonus_rate: float, payoff: Floats) -> None:
    for group in range(len(payoff)):
        growth = exp(load(today.drift, (group,)) + bonus_rate * load(today.excess, (group,)))
        store(payoff, (group,), growth * load(payoff, (group,)))


@inlined
def _weighted_gains(payoff: Floats, features: Floats, target: Floats) -> None:
    for group in range(len(payoff)):
        store(target, (group,), (load(payoff, (group,)) - 1) * load(features, (group, 0)))


@inlined
def _leave_where_better(
    today: Day, features: Floats, rule: Floats, fee: float, payoff: Floats
) -> None:
    """Whatever the fit says, nobody leaves while the guarantee alone beats the short rate."""
    for group in range(len(payoff)):
        leaving, staying = -fee * load(features, (group, 0)), predict(features, group, rule)
        staying = if_above(0, load(today.drift, (group,)), staying, leaving)
        store(payoff, (group,), if_above(leaving, staying, 1 - fee, load(payoff, (group,))))
