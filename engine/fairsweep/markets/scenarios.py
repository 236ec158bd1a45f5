"""Simulating a market: its risk-neutral yearly scenarios, one tile of paths at a time."""

import math
from typing import NamedTuple

import numpy as np

from fairsweep.markets import cir, vasicek
from fairsweep.markets.factors import ASSET, RATE
from fairsweep.markets.market import Market, Markets
from fairsweep.numerics.arrays import Floats, Integers
from fairsweep.numerics.simd.jit import allocating, inlined, kernel
from fairsweep.numerics.simd.lanes import TILE, grouped, load, spread, store, zero_lanes
from fairsweep.numerics.simd.memory import zeros
from fairsweep.numerics.simd.vector_math import exp

_KEPT_RETURNS = 256


class Scenarios(NamedTuple):
    """A market's yearly paths: [year, path] in Python, and [group, year, lane] in a kernel."""

    growth: Floats
    """The assets' value at the year's end over that at its start."""
    discount: Floats
    """From the year's end to time 0."""
    rate: Floats
    """The short rate at the year's end."""


class ScenarioCache(NamedTuple):
    """One tile's scenarios, and the parts they are made of, which the next point may use again."""

    scenarios: Scenarios
    accruals: Floats
    """[group, year, lane]: a bank account's growth. The assets' is this x their excess return."""
    excess_returns: Floats
    """[slot, group, year, lane]. They do not depend on the rate, so all rates share them."""
    slots: Integers
    """The asset that each slot holds."""
    shifts: Floats
    """As in Markets."""


def scenario_arrays(markets: Markets, normals: Floats) -> Scenarios:
    """The first market's scenarios, for code outside the kernels, from [factor, year, path]."""
    return Scenarios(*padded_arrays(markets, grouped(normals))[..., : normals.shape[-1]])


def padded_arrays(markets: Markets, groups: Floats) -> Floats:
    """The same as [field, year, path], with a path for each lane of [group, factor, year, lane]."""
    filled = zero_lanes((3, groups.shape[2], len(groups)))
    _fill(markets, groups, filled)
    return filled.reshape(3, groups.shape[2], -1)


@kernel
def _fill(markets: Markets, normals: Floats, filled: Floats) -> None:
    cache = empty_cache(markets)
    for first in range(0, len(normals), TILE):
        tile = normals[first : first + TILE]
        begin_tile(cache)
        update(cache, markets.each[0], tile)
        for kind, values in enumerate(cache.scenarios):
            for year in range(normals.shape[2]):  # outermost, as years lie far apart in `filled`
                for group in range(len(tile)):
                    store(filled, (kind, year, first + group), load(values, (group, year)))


@allocating
def empty_cache(markets: Markets) -> ScenarioCache:
    years, slots = markets.shifts.shape[1], min(len(markets.each), _KEPT_RETURNS)
    arrays, excess_returns = zero_lanes((4, TILE, years)), zero_lanes((slots, TILE, years))
    scenarios = Scenarios(arrays[0], arrays[1], arrays[2])
    assets = zeros((slots,), np.int64)
    return ScenarioCache(scenarios, arrays[3], excess_returns, assets, markets.shifts)


@inlined
def begin_tile(cache: ScenarioCache) -> None:
    for slot in range(len(cache.slots)):
        cache.slots[slot] = -1


@inlined
def update(cache: ScenarioCache, market: Market, normals: Floats) -> None:
    """Bring the previous point's scenarios to `market`, making again only what differs."""
    if market.new_rates:
        _simulate_rates(market, normals, cache)
    if market.new_growth:
        slot = market.asset % len(cache.slots)
        if cache.slots[slot] != market.asset:
            cache.slots[slot] = market.asset
            _simulate_excess_returns(market, normals, cache.excess_returns[slot])
        for group in range(len(normals)):
            for year in range(normals.shape[2]):
                accrual = load(cache.accruals, (group, year))
                excess = load(cache.excess_returns, (slot, group, year))
                store(cache.scenarios.growth, (group, year), accrual * excess)


@inlined
def _simulate_rates(market: Market, normals: Floats, cache: ScenarioCache) -> None:
    accruals, discounts = cache.accruals, cache.scenarios.discount
    if market.is_cir:
        cir.integrate(market, market.r0, normals, accruals, cache.scenarios.rate)
    else:
        vasicek.integrate(market, market.r0, normals, accruals, cache.scenarios.rate)
    for group in range(len(normals)):
        discount = spread(1.0)
        for year in range(normals.shape[2]):
            accrual = exp(load(accruals, (group, year)) + cache.shifts[market.shift, year])
            discount /= accrual
            store(accruals, (group, year), accrual)
            store(discounts, (group, year), discount)


@inlined
def _simulate_excess_returns(market: Market, normals: Floats, returns: Floats) -> None:
    """Zaglauer and Bauer's (2006) equation (7), solved over each year, without its drift."""
    shared = market.sigma_A * market.rho
    own = market.sigma_A * math.sqrt(1 - market.rho * market.rho)
    for group in range(len(normals)):
        for year in range(normals.shape[2]):
            shock = shared * load(normals, (group, RATE, year))
            shock += own * load(normals, (group, ASSET, year))
            store(returns, (group, year), exp(shock - market.sigma_A * market.sigma_A / 2))
