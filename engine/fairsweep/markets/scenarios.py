"""Simulating a market: its risk-neutral yearly scenarios, one tile of paths at a time."""

import math
from typing import NamedTuple

import numpy as np

from fairsweep.markets import cir, vasicek
from fairsweep.markets.factors import ASSET, RATE
from fairsweep.markets.market import Market, Markets
from fairsweep.numerics.arrays import Floats, Integers
from fairsweep.numerics.simd.jit import allocating, inlined, kernel
from fairsweep.numerics.simd.lanes import TILE, WIDTH, grouped, load, spread, store, zero_lanes
from fairsweep.numerics.simd.memory import aligned, zeros
from fairsweep.numerics.simd.vector_math import exp

_KEPT_RETURNS = 256


class Scenarios(NamedTuple):
    """A market's yearly paths, as [year, path]."""

    growth: Floats
    """The assets' value at the year's end over that at its start."""
    discount: Floats
    """From the year's end to time 0."""
    rate: Floats
    """The short rate at the year's end."""


class ScenarioCache(NamedTuple):
    """The parts of one tile's scenarios, which the next point may use again."""

    accruals: Floats
    """[group, year, lane]: a bank account's growth. The assets' is this x their excess return."""
    rates: Floats
    """The same: the short rate at the year's end."""
    discounts: Floats
    """[year, group, lane]: over one year, so 1 / `accruals`."""
    excess_returns: Floats
    """[slot, year, group, lane]. They do not depend on the rate, so all rates share them."""
    slots: Integers
    """The asset that each slot holds."""
    shifts: Floats
    """As in Markets."""


def scenario_arrays(markets: Markets, normals: Floats) -> Scenarios:
    """The first market's scenarios, for code outside the kernels, from [factor, year, path]."""
    return Scenarios(*padded_arrays(markets, grouped(normals))[..., : normals.shape[-1]])


def padded_arrays(markets: Markets, groups: Floats) -> Floats:
    """The same as [field, year, path], with a path for each lane of [group, factor, year, lane]."""
    filled = aligned((3, groups.shape[2], len(groups), WIDTH), np.float64, np.empty)
    _fill(markets, groups, filled)
    return filled.reshape(3, groups.shape[2], -1)


@kernel
def _fill(markets: Markets, normals: Floats, filled: Floats) -> None:
    cache = empty_cache(markets)
    for first in range(0, len(normals), TILE):
        tile = normals[first : first + TILE]
        begin_tile(cache)
        excess_returns = cache.excess_returns[update(cache, markets.each[0], tile)]
        for year in range(normals.shape[2]):  # outermost, as years lie far apart in `filled`
            for group in range(len(tile)):
                at, accrual = first + group, load(cache.accruals, (group, year))
                earlier = load(filled, (1, year - 1, at)) if year else spread(1.0)
                store(filled, (0, year, at), accrual * load(excess_returns, (year, group)))
                store(filled, (1, year, at), earlier / accrual)
                store(filled, (2, year, at), load(cache.rates, (group, year)))


@allocating
def empty_cache(markets: Markets) -> ScenarioCache:
    years, slots = markets.shifts.shape[1], min(len(markets.each), _KEPT_RETURNS)
    return ScenarioCache(
        zero_lanes((TILE, years)),
        zero_lanes((TILE, years)),
        zero_lanes((years, TILE)),
        zero_lanes((slots, years, TILE)),
        zeros((slots,), np.int64),
        markets.shifts,
    )


@inlined
def begin_tile(cache: ScenarioCache) -> None:
    for slot in range(len(cache.slots)):
        cache.slots[slot] = -1


@inlined
def update(cache: ScenarioCache, market: Market, normals: Floats) -> int:
    """Bring the cache to `market`, making again only what differs. Returns the asset's slot."""
    if market.new_rates:
        _simulate_rates(market, normals, cache)
    slot = market.asset % _KEPT_RETURNS
    if cache.slots[slot] != market.asset:
        cache.slots[slot] = market.asset
        _simulate_excess_returns(market, normals, cache.excess_returns[slot])
    return slot


@inlined
def _simulate_rates(market: Market, normals: Floats, cache: ScenarioCache) -> None:
    if market.is_cir:
        cir.integrate(market, market.r0, normals, cache.accruals, cache.rates)
    else:
        vasicek.integrate(market, market.r0, normals, cache.accruals, cache.rates)
    for group in range(len(normals)):
        for year in range(normals.shape[2]):
            accrual = exp(load(cache.accruals, (group, year)) + cache.shifts[market.shift, year])
            store(cache.accruals, (group, year), accrual)
            store(cache.discounts, (year, group), 1 / accrual)


@inlined
def _simulate_excess_returns(market: Market, normals: Floats, returns: Floats) -> None:
    """Zaglauer and Bauer's (2006) equation (7), solved over each year, without its drift."""
    shared = market.sigma_A * market.rho
    own = market.sigma_A * math.sqrt(1 - market.rho * market.rho)
    for year in range(normals.shape[2]):
        for group in range(len(normals)):
            shock = shared * load(normals, (group, RATE, year))
            shock += own * load(normals, (group, ASSET, year))
            store(returns, (year, group), exp(shock - market.sigma_A * market.sigma_A / 2))
