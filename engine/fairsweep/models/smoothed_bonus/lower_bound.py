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
from fairsweep.numerics.lanes import (
    TILE,
    WIDTH,
    if_above,
    larger,
    load,
    smaller,
    store,
)
from fairsweep.numerics.regression import factorise, fit, predict
from fairsweep.numerics.vector_math import exp, log

_FEATURES, _RATE_FEATURES = 8, 2
_SAMPLED_DAYS = 8
_INDEX, _LEVEL, _CALMNESS, _NOISE, _DRIFT, _RISES, _CORNERS = range(7)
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
    scratch, samples = np.empty((TILE, 7, WIDTH)), np.empty((_SAMPLED_DAYS, 3))
    payoffs = np.ones((len(contracts), groups, WIDTH))  # per unit of the day's savings
    for day in range(rules.shape[1] - 1, -1, -1):
        go_back(history, terms, day, today)
        add_day(today, drifts, excesses)
        _describe(history, terms, day, today, features, scratch, samples)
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
def _sample_days(history: History, terms: Terms, day: int, samples: Floats) -> int:
    """A few of the days on which today's quotes leave the average, and how many lie in the term.

    Each row gets the days ahead, and the width and the height of a parabola that rounds the corner
    of max(x, 0) about as that many days' noise would.
    """
    for sample in range(_SAMPLED_DAYS):
        ahead = int((sample + 0.3) * (terms.lag + 1) / _SAMPLED_DAYS)
        if day + ahead >= len(history.quotes) - 1:
            return sample
        width = 1.6 * math.sqrt(ahead + 1)
        samples[sample, 0], samples[sample, 1], samples[sample, 2] = ahead, width, 0.25 / width
    return _SAMPLED_DAYS


@inlined
def _add_rise(leaving: Floats, sample: Floats, scratch: Floats) -> None:
    """Roughly, the mean of max(the index on a sampled day - the quote that leaves then, 0)."""
    ahead, width, height = sample[0], sample[1], sample[2]
    for group in range(len(scratch)):
        lead = (
            load(scratch, (group, _INDEX))
            + ahead * load(scratch, (group, _DRIFT))
            - load(leaving, (group,))
        )
        rise = larger(lead, 0)
        corner = larger(width * load(scratch, (group, _NOISE)) - (rise + rise - lead), 0)
        store(scratch, (group, _RISES), load(scratch, (group, _RISES)) + rise)
        store(
            scratch, (group, _CORNERS), load(scratch, (group, _CORNERS)) + height * corner * corner
        )


@inlined
def _describe(
    history: History,
    terms: Terms,
    day: int,
    today: Day,
    features: Floats,
    scratch: Floats,
    samples: Floats,
) -> None:
    """In short loops over a few groups, whose turns overlap and whose numbers stay in the cache."""
    sampled = _sample_days(history, terms, day, samples)
    for first in range(0, len(features), len(scratch)):
        own = scratch[: len(features) - first]
        for at in range(len(own)):
            index = smaller(
                larger(quote(history, day, first + at), _INDEX_RANGE[0]), _INDEX_RANGE[1]
            )
            store(own, (at, _INDEX), index)
            store(own, (at, _LEVEL), log(index))
        for at in range(len(own)):
            store(
                own,
                (at, _CALMNESS),
                exp(load(own, (at, _LEVEL)) * load(history.elasticity, (first + at,))),
            )
        for at in range(len(own)):
            index, sigma_S = load(own, (at, _INDEX)), load(history.sigma_S, (first + at,))
            store(own, (at, _NOISE), math.sqrt(DAY) * sigma_S * index / load(own, (at, _CALMNESS)))
            store(own, (at, _DRIFT), DAY * index * short_rate(history, day, first + at))
            store(own, (at, _RISES), 0.0)
            store(own, (at, _CORNERS), 0.0)
        for sample in range(sampled):
            then = max(day - terms.lag + int(samples[sample, 0]), 0)
            _add_rise(history.quotes[then][first:], samples[sample], own)
        _regressors(history, terms, day, today, first, own, features)


@inlined
def _regressors(
    history: History,
    terms: Terms,
    day: int,
    today: Day,
    first: int,
    scratch: Floats,
    features: Floats,
) -> None:
    """The bonus to come depends on how far the index stands above the quotes that will leave its
    average, and later on its volatility. Each row is divided by that, to tame low paths."""
    reset = day // DAYS * DAYS
    for own in range(len(scratch)):
        group, index, level = (
            first + own,
            load(scratch, (own, _INDEX)),
            load(scratch, (own, _LEVEL)),
        )
        present, calmness = load(history.weights, (group,)), load(scratch, (own, _CALMNESS))
        scale = 1 / larger(load(today.average, (group,)), _INDEX_RANGE[0])
        rounding = load(scratch, (own, _CORNERS)) / larger(load(scratch, (own, _NOISE)), 1e-9)
        rise = scale * (load(scratch, (own, _RISES)) + rounding) * (1 / _SAMPLED_DAYS)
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
