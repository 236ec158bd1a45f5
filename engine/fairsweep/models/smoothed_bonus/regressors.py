"""What the lower bound's rule for leaving knows of a path on a day.

The bonus to come depends on how far the index stands above the quotes that will leave its average,
and later on its volatility. Each row is divided by that volatility, to tame low paths.
"""

import math
from typing import NamedTuple

import numpy as np

from fairsweep.markets.daily import DAY, DAYS, History
from fairsweep.models.smoothed_bonus.savings import Day, Terms, quote, short_rate
from fairsweep.numerics.arrays import Floats, Integers
from fairsweep.numerics.simd.jit import allocating, inlined
from fairsweep.numerics.simd.lanes import Lanes, larger, load, smaller, spread, store, zero_lanes
from fairsweep.numerics.simd.memory import zeros
from fairsweep.numerics.simd.vector_math import exp, log

_OF_INDEX, _OF_RATE = 8, 2  # regressors
_SAMPLED_DAYS = 8
_LOWEST, _HIGHEST = 0.05, 20.0  # of the index; beyond them its local volatility says nothing more


class Workspace(NamedTuple):
    clipped: Floats
    """The index, within its range: [group, lane], as are the next three."""
    level: Floats
    calmness: Floats
    """The volatility at the start over today's."""
    rises: Floats
    leaving: Integers
    """[sample], as are the rest: the day of the quote that leaves the average."""
    ahead: Floats
    width: Floats
    height: Floats


def count_regressors(history: History) -> int:
    return _OF_INDEX + _OF_RATE * (len(history.rates) > 1)


@allocating
def empty_workspace(groups: int) -> Workspace:
    paths, days = zero_lanes((4, groups)), zeros((3, _SAMPLED_DAYS), np.float64)
    leaving = zeros((_SAMPLED_DAYS,), np.int64)
    return Workspace(paths[0], paths[1], paths[2], paths[3], leaving, days[0], days[1], days[2])


@inlined
def sample_days(history: History, terms: Terms, day: int, work: Workspace) -> int:
    """Note a few of the days on which today's quotes leave the average; count those in the term.

    Each gets the width and the height of a parabola that rounds the corner of max(x, 0), about as
    the noise until that day would.
    """
    for sample in range(_SAMPLED_DAYS):
        ahead = int((sample + 0.3) * (terms.lag + 1) / _SAMPLED_DAYS)
        if day + ahead >= len(history.quotes) - 1:
            return sample
        width = 1.6 * math.sqrt(ahead + 1)
        work.leaving[sample], work.ahead[sample] = max(day - terms.lag + ahead, 0), ahead
        work.width[sample], work.height[sample] = width, 0.25 / width
    return _SAMPLED_DAYS


@inlined
def describe(
    history: History,
    terms: Terms,
    day: int,
    today: Day,
    first: int,
    rows: Floats,
    work: Workspace,
    sampled: int,
) -> None:
    """Fill `rows` for the groups from `first` on. The turns of short loops overlap."""
    for at in range(len(rows)):
        index = smaller(larger(quote(history, day, first + at), _LOWEST), _HIGHEST)
        store(work.clipped, (at,), index)
        store(work.level, (at,), log(index))
    for at in range(len(rows)):
        elasticity = load(history.elasticity, (first + at,))
        store(work.calmness, (at,), exp(load(work.level, (at,)) * elasticity))
    for at in range(len(rows)):
        store(work.rises, (at,), _expected_rise(history, day, first + at, at, work, sampled))
    for at in range(len(rows)):
        _fill_row(history, terms, day, today, first + at, at, work, rows)


@inlined
def _expected_rise(
    history: History, day: int, group: int, at: int, work: Workspace, sampled: int
) -> Lanes:
    """Roughly, the mean of max(the index on a sampled day - the quote that leaves then, 0)."""
    index, sigma_S = load(work.clipped, (at,)), load(history.sigma_S, (group,))
    noise = math.sqrt(DAY) * sigma_S * index / load(work.calmness, (at,))
    drift = DAY * index * short_rate(history, day, group)
    rises = corners = spread(0.0)
    for sample in range(sampled):
        leaving = load(history.quotes, (work.leaving[sample], group))
        lead = index + work.ahead[sample] * drift - leaving
        rise = larger(lead, 0)
        corner = larger(work.width[sample] * noise - (rise + rise - lead), 0)
        rises += rise
        corners += work.height[sample] * corner * corner
    return (rises + corners / larger(noise, 1e-9)) * (1 / _SAMPLED_DAYS)


@inlined
def _fill_row(
    history: History,
    terms: Terms,
    day: int,
    today: Day,
    group: int,
    at: int,
    work: Workspace,
    rows: Floats,
) -> None:
    scale = 1 / larger(load(today.average, (group,)), _LOWEST)
    level, rise = load(work.level, (at,)), scale * load(work.rises, (at,))
    lead = scale * (load(work.clipped, (at,)) - quote(history, day - terms.lag, group))
    present = load(history.weights, (group,))
    calm = present * load(work.calmness, (at,))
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
    for regressor in range(_OF_INDEX):
        store(rows, (at, regressor), row[regressor])
    if rows.shape[1] > _OF_INDEX:
        store(rows, (at, _OF_INDEX), calm * short_rate(history, day, group))
        store(rows, (at, _OF_INDEX + 1), calm * short_rate(history, day // DAYS * DAYS, group))
