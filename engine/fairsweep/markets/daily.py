"""Risk-neutral daily paths of a CEV index, and of a constant or CKLS (1992) short rate.

The sampler's numbers fix each Brownian motion at five times a year. The days between are filled in
with pseudo-random numbers in antithetic pairs, which cost far less and matter far less.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from fairsweep.markets.factors import ASSET, RATE, bridge, dimensions
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.random.normals import BATCH_PATHS, Batch, normal_batches
from fairsweep.numerics.random.simulation import Simulation
from fairsweep.numerics.simd import lanes
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import Lanes, if_above, larger, load, sqrt, store, zero_lanes
from fairsweep.numerics.simd.vector_math import exp, log

DAYS = 255
DAY = 1 / DAYS

_SPANS = 5
_SPAN_DAYS = DAYS // _SPANS
_BRIDGE = bridge(_SPANS) / math.sqrt(_SPAN_DAYS)
_DRAW = 2 * _SPANS  # the factor that picks a path's parameters


class Draws(NamedTuple):
    """Each path's parameters, [group, lane]."""

    sigma_S: Floats
    elasticity: Floats
    kappa: Floats
    theta: Floats
    sigma_r: Floats
    gamma: Floats
    rho: Floats


class DailyMarket(NamedTuple):
    r0: float
    is_stochastic: bool
    years: int
    parameters: Mapping[str, Floats]
    """Those of Draws, each with one value, or with one for every draw."""


class History(NamedTuple):
    quotes: Floats
    """[day, group, lane], from 1 on day 0."""
    rates: Floats
    """The same; a constant rate has day 0 alone."""
    weights: Floats
    sigma_S: Floats
    elasticity: Floats


def daily_batches(market: DailyMarket, simulation: Simulation) -> Iterable[Batch]:
    return normal_batches(simulation, dimensions(_DRAW + 1, market.years))


def batch_history(market: DailyMarket, batch: Batch, seed: int, spare: History | None) -> History:
    """One batch's paths. They overwrite the `spare` history if that has the right size."""
    if spare is None or len(spare.weights) != len(batch.weights):
        spare = _empty(market, len(batch.weights))
    _fill(spare, 0, market, batch, seed)
    return spare


def whole_history(market: DailyMarket, simulation: Simulation) -> History:
    batches = list(daily_batches(market, simulation))
    firsts = np.cumsum([0, *(len(batch.weights) for batch in batches)])
    history = _empty(market, firsts[-1])
    for first, batch in zip(firsts, batches, strict=False):
        _fill(history, first, market, batch, simulation.seed)
    return history


def _empty(market: DailyMarket, groups: int) -> History:
    days = market.years * DAYS + 1
    quotes = zero_lanes((days, groups))
    rates = zero_lanes((days if market.is_stochastic else 1, groups))
    quotes[0], rates[0] = 1.0, market.r0
    return History(quotes, rates, *zero_lanes((3, groups)))


def _fill(history: History, first: int, market: DailyMarket, batch: Batch, seed: int) -> None:
    share = ndtr(batch.normals[:, _DRAW, 0])
    drawn = {
        name: values[np.minimum(share * len(values), len(values) - 1).astype(int)]
        for name, values in market.parameters.items()
    }
    own = slice(first, first + len(batch.weights))
    history.weights[own] = batch.weights
    history.sigma_S[own], history.elasticity[own] = drawn["sigma_S"], drawn["elasticity"]
    factors = (ASSET, RATE) if market.is_stochastic else (ASSET,)
    seeds = ([factor, batch.number, seed] for factor in factors)
    streams = [np.random.Generator(np.random.SFC64(each)) for each in seeds]
    filling = zero_lanes((len(factors), _SPAN_DAYS, BATCH_PATHS // 2 // lanes.WIDTH))
    for span in range(market.years * _SPANS):
        for stream, numbers in zip(streams, filling, strict=True):
            stream.standard_normal(out=numbers)
        _simulate_span(history, first, Draws(**drawn), batch.normals, filling, span)


@kernel
def _simulate_span(
    history: History, first: int, draws: Draws, normals: Floats, filling: Floats, span: int
) -> None:
    """Euler steps, after Luoma et al. (2008), equations (4) and (5)."""
    is_stochastic, pairs = len(filling) > 1, filling.shape[2]
    year, part = span // _SPANS, span % _SPANS
    offsets = zero_lanes((len(filling), len(normals)))
    for factor in range(len(filling)):
        for group in range(len(normals)):
            wanted = filled = lanes.spread(0.0)
            for wave in range(_SPANS):
                wanted += _BRIDGE[part, wave] * load(normals, (group, 2 * wave + factor, year))
            for day in range(_SPAN_DAYS):
                filled += load(filling, (factor, day, group % pairs))
            sign = 1.0 if group < pairs else -1.0
            store(offsets, (factor, group), wanted - sign / _SPAN_DAYS * filled)

    powers, exponents = zero_lanes((2, len(normals))), zero_lanes((len(normals),))
    for group in range(len(normals)):
        store(exponents, (group,), 1 - load(draws.elasticity, (group,)))
    for step in range(_SPAN_DAYS):
        day = span * _SPAN_DAYS + step
        _raise(history.quotes[day][first:], exponents, powers[ASSET])
        if is_stochastic:
            _raise(history.rates[day][first:], draws.gamma, powers[RATE])
        for group in range(len(normals)):
            at, sign = first + group, 1.0 if group < pairs else -1.0
            pair = group - pairs * (group >= pairs)
            shock = load(offsets, (ASSET, group)) + sign * load(filling, (ASSET, step, pair))
            rate = load(history.rates, (day * is_stochastic, at))
            if is_stochastic:
                for_rate = load(offsets, (RATE, group)) + sign * load(filling, (RATE, step, pair))
                volatility = load(draws.sigma_r, (group,)) * load(powers, (RATE, group))
                following = _next_rate(draws, group, rate, volatility, for_rate)
                store(history.rates, (day + 1, at), following)
                rho = load(draws.rho, (group,))
                shock = rho * for_rate + sqrt(1 - rho * rho) * shock
            index = load(history.quotes, (day, at))
            volatility = load(draws.sigma_S, (group,)) * load(powers, (ASSET, group))
            store(history.quotes, (day + 1, at), _next_index(index, rate, volatility, shock))


@inlined
def _next_rate(draws: Draws, group: int, rate: Lanes, volatility: Lanes, shock: Lanes) -> Lanes:
    """The next day's short rate, floored at 0."""
    drift = load(draws.kappa, (group,)) * (load(draws.theta, (group,)) - rate) * DAY
    return larger(rate + drift + volatility * math.sqrt(DAY) * shock, 0)


@inlined
def _next_index(index: Lanes, rate: Lanes, volatility: Lanes, shock: Lanes) -> Lanes:
    """The next day's index, absorbed at 0."""
    moved = index * (1 + rate * DAY) + volatility * math.sqrt(DAY) * shock
    return if_above(index, 0, larger(moved, 0), 0)


@inlined
def _raise(bases: Floats, exponents: Floats, powers: Floats) -> None:
    """For exponents within ±3. A base of 0 counts as 1e-100. The turns of short loops overlap."""
    for group in range(len(powers)):
        store(powers, (group,), log(larger(load(bases, (group,)), 1e-100)))
    for group in range(len(powers)):
        store(powers, (group,), exp(load(exponents, (group,)) * load(powers, (group,))))
