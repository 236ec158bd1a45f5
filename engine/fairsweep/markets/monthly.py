"""Real-world monthly scenarios of a CIR short rate and a stock, for one group of paths."""

import math
from typing import NamedTuple

from fairsweep.markets.factors import RATE, bridge
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd.jit import inlined
from fairsweep.numerics.simd.lanes import larger, load, prefetch, spread, sqrt, store
from fairsweep.numerics.simd.vector_math import exp

FACTORS = 24
"""A year's factors: the stock's and the rate's in turn, from the yearly increment to the finest."""

_BRIDGE = bridge(12) / math.sqrt(12)


class MonthlyMarket(NamedTuple):
    r0: float
    theta: float
    kappa: float
    sigma_r: float
    mu: float
    sigma_S: float
    rho: float


@inlined
def fill_increments(normals: Floats, group: int, for_rate: Floats, for_stock: Floats) -> None:
    """Each month's independent Brownian increments, from `normals[group, factor, year]`."""
    for year in range(len(for_stock) // 12):
        for factor in range(FACTORS):
            prefetch(normals, (group + 1, factor, year))
        for factor in range(2):
            increments = for_rate if factor == RATE else for_stock
            for month in range(6):  # and its mirror image, where the odd waves change sign
                even = odd = spread(0.0)
                for wave in range(0, 12, 2):
                    at = 2 * wave + factor
                    even += _BRIDGE[month, wave] * load(normals, (group, at, year))
                    odd += _BRIDGE[month, wave + 1] * load(normals, (group, at + 2, year))
                store(increments, (12 * year + month,), even + odd)
                store(increments, (12 * year + 11 - month,), even - odd)


@inlined
def simulate(
    market: MonthlyMarket, normals: Floats, group: int, rates: Floats, stock_returns: Floats
) -> None:
    """Gerstner et al. (2007), Figure 1: an Euler step for the rate, which has no floor.

    Fill one group's `stock_returns[month]` and `rates[month]`, at its start.
    """
    fill_increments(normals, group, rates[1:], stock_returns)
    drift = (market.mu - market.sigma_S * market.sigma_S / 2) / 12
    own = math.sqrt(1 - market.rho * market.rho)
    rate = spread(market.r0)
    store(rates, (0,), rate)
    for month in range(len(stock_returns)):
        for_rate, for_stock = load(rates, (month + 1,)), load(stock_returns, (month,))
        pulled = rate + market.kappa / 12 * (market.theta - rate)
        rate = pulled + sqrt(larger(rate, 0 - rate)) * (market.sigma_r * for_rate)
        store(rates, (month + 1,), rate)
        shock = market.sigma_S * (market.rho * for_rate + own * for_stock)
        store(stock_returns, (month,), exp(drift + shock) - 1)
