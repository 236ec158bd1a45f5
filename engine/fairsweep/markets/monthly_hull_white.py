"""Risk-neutral monthly scenarios on today's curve: Hull and White's (1990) short rate and a stock.

The rate is a Vasicek rate x around 0, plus a shift that fits the curve. Each month's x and its
integral are drawn from their exact joint law, so the bank account has no error of discretisation.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fairsweep.markets import monthly
from fairsweep.markets.curves import exponents
from fairsweep.markets.hull_white import convexities, slopes
from fairsweep.markets.vasicek import integral_loadings, mean_decay
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd.jit import inlined
from fairsweep.numerics.simd.lanes import load, spread, store
from fairsweep.numerics.simd.vector_math import exp
from fairsweep.tabular import Table

FACTORS = monthly.FACTORS + 12
"""After a year's increments comes, for each month, the rate's course within it."""


class HullWhiteMarket(NamedTuple):
    kappa: float
    sigma_r: float
    sigma_S: float
    rho: float
    exponents: Floats
    """[time in months]: minus the logarithm of today's discount factor."""
    shifts: Floats
    """[month]: the shift's integral over it."""
    premia: Floats
    """[time]: the short rate less today's forward rate for that time, where x is 0."""


@functools.lru_cache(maxsize=64)
def fitted_market(
    curve: Table, kappa: float, sigma_r: float, sigma_S: float, rho: float, months: int
) -> HullWhiteMarket:
    times = np.arange(months + 1) / 12
    today = exponents(curve, times)
    shifts = np.diff(today) + convexities(kappa / 12, sigma_r / 12**1.5, months)  # in months
    premia = (sigma_r * slopes(kappa, times)) ** 2 / 2
    return HullWhiteMarket(kappa, sigma_r, sigma_S, rho, today, shifts, premia)


def variances(market: HullWhiteMarket, months: int) -> Floats:
    """[time]: the short rate's variance.

    A bond's price is its forward price times exp(-B (excess rate) - B^2 variance / 2).
    """
    return market.sigma_r**2 * slopes(2 * market.kappa, np.arange(months + 1) / 12)


@inlined
def simulate(
    market: HullWhiteMarket,
    normals: Floats,
    group: int,
    rates: Floats,
    stock_returns: Floats,
    discount: Floats,
) -> None:
    """Fill one group's `stock_returns[month]`, and the others as [time].

    `rates` are excess rates: the short rate less today's forward rate for that time.
    """
    monthly.fill_increments(normals, group, rates[1:], stock_returns)
    decay, own = mean_decay(market.kappa / 12), math.sqrt(1 - market.rho * market.rho)
    along, across = integral_loadings(market.kappa / 12)
    across, drag = across / math.sqrt(12), market.sigma_S * market.sigma_S / 24
    x, so_far = spread(0.0), spread(0.0)
    store(rates, (0,), 0.0)
    store(discount, (0,), 1.0)
    for at in range(len(stock_returns)):
        year, month = divmod(at, 12)
        for_rate, for_stock = load(rates, (at + 1,)), load(stock_returns, (at,))
        noise = along * for_rate + across * load(normals, (group, monthly.FACTORS + month, year))
        integral = (x * decay + market.sigma_r * noise) * (1 / 12)
        x += market.sigma_r * for_rate - market.kappa * integral  # the equation, integrated
        interest = integral + market.shifts[at]
        so_far += interest
        shock = market.sigma_S * (market.rho * for_rate + own * for_stock)
        store(rates, (at + 1,), x + market.premia[at + 1])
        store(discount, (at + 1,), exp(0 - so_far))
        store(stock_returns, (at,), exp(interest + shock - drag) - 1)
