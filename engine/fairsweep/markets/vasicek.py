"""Vasicek's (1977) short rate, dr = kappa (theta - r) dt + sigma_r dW, in exact yearly steps."""

import math

from fairsweep.markets.factors import RATE
from fairsweep.markets.market import Market
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd.jit import inlined
from fairsweep.numerics.simd.lanes import load, spread, store


@inlined
def mean_decay(x: float) -> float:
    """(1 - e^-x) / x, the average of e^-u over 0 < u < x."""
    return -math.expm1(-x) / x if x > 0 else 1.0


@inlined
def integral_loadings(kappa: float) -> tuple[float, float]:
    """Per unit of sigma_r, the noise in a year's integral of r: on dW, and independent of it."""
    if kappa < 3e-3:  # series, where the closed forms cancel
        along = 1 / 2 - kappa * (1 / 6 - kappa * (1 / 24 - kappa / 120))
        variance = (1 - kappa * (1 - kappa * (17 / 30 - kappa * 7 / 30))) / 12
    else:
        decay = mean_decay(kappa)
        along = (1 - decay) / kappa
        variance = (mean_decay(2 * kappa) - decay * decay) / (kappa * kappa)
    return along, math.sqrt(variance)


@inlined
def integrate(
    market: Market, start: float, normals: Floats, integrals: Floats, closing: Floats
) -> None:
    """From r = `start`, fill in each year's integral of r and its closing r, as [group, year]."""
    decay = mean_decay(market.kappa)
    along, across = integral_loadings(market.kappa)
    for group in range(len(normals)):
        now = spread(start)
        for year in range(integrals.shape[1]):
            increment = load(normals, (group, RATE, year))
            noise = along * increment + across * load(normals, (group, RATE + 1, year))
            excess = (now - market.theta) * decay + market.sigma_r * noise
            store(integrals, (group, year), market.theta + excess)
            now += market.sigma_r * increment - market.kappa * excess  # the equation, integrated
            store(closing, (group, year), now)
