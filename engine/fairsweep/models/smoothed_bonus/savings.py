"""How the savings grow, read from the paths one day at a time, from maturity backwards."""

from typing import NamedTuple

from fairsweep.markets.daily import DAY, DAYS, History
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd.jit import allocating, inlined
from fairsweep.numerics.simd.lanes import Lanes, larger, load, store, zero_lanes
from fairsweep.numerics.simd.vector_math import log

LEAST_AVERAGE = 1e-6  # long after the index is absorbed, its average is rounding error


class Terms(NamedTuple):
    """What the contracts on one simulation have in common."""

    lag: int
    guarantee_share: float


class Contract(NamedTuple):
    bonus_rate: float
    surrender_fee: float


class Day(NamedTuple):
    """[group, lane]. Discounted savings grow by exp(drift + bonus_rate x excess) over the day."""

    average: Floats
    """Of the index, at the day's start."""
    drift: Floats
    excess: Floats


@allocating
def at_maturity(history: History, terms: Terms) -> Day:
    last = len(history.quotes) - 1
    shape = (len(history.weights),)
    average = zero_lanes(shape)
    for back in range(terms.lag + 1):
        for group in range(len(average)):
            store(average, (group,), load(average, (group,)) + quote(history, last - back, group))
    for group in range(len(average)):
        store(average, (group,), load(average, (group,)) / (terms.lag + 1))
    return Day(average, zero_lanes(shape), zero_lanes(shape))


@inlined
def quote(history: History, day: int, group: int) -> Lanes:
    """The index on a day. Quotes before day 0 equal that day's."""
    return load(history.quotes, (max(day, 0), group))


@inlined
def short_rate(history: History, day: int, group: int) -> Lanes:
    return load(history.rates, (min(day, len(history.rates) - 1), group))


@inlined
def go_back(history: History, terms: Terms, day: int, today: Day, groups: range) -> None:
    """Step `today` back from the next day to `day`. Luoma et al. (2008), equation (1)."""
    reset, share = day // DAYS * DAYS, 1 / (terms.lag + 1)
    for group in groups:
        later = load(today.average, (group,))
        newest, oldest = quote(history, day + 1, group), quote(history, day - terms.lag, group)
        average = later - share * (newest - oldest)
        guaranteed = terms.guarantee_share * DAY * short_rate(history, reset, group)
        earned = log(larger(later, LEAST_AVERAGE) / larger(average, LEAST_AVERAGE))
        store(today.average, (group,), average)
        store(today.drift, (group,), guaranteed - DAY * short_rate(history, day, group))
        store(today.excess, (group,), larger(earned - guaranteed, 0))


@inlined
def add_day(today: Day, drifts: Floats, excesses: Floats, groups: range) -> None:
    for group in groups:
        store(drifts, (group,), load(drifts, (group,)) + load(today.drift, (group,)))
        store(excesses, (group,), load(excesses, (group,)) + load(today.excess, (group,)))
