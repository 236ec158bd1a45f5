"""The Cox-Ingersoll-Ross (1985) short rate, dr = kappa (theta - r) dt + sigma_r sqrt(r) dW.

Sub-steps follow Andersen's (2008) quadratic-exponential scheme. It matches each step's exact mean
and variance and never goes below zero, even far outside the Feller condition.
"""

import math

from fairsweep.markets.factors import RATE, SUBSTEPS, bridge
from fairsweep.markets.market import Market
from fairsweep.markets.vasicek import mean_decay
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd import lanes
from fairsweep.numerics.simd.jit import inlined
from fairsweep.numerics.simd.lanes import Lanes, if_above, lane, larger, load, smaller, sqrt, store

_STEP = 1 / SUBSTEPS
_SWITCH = 1.5  # the dispersion, variance / mean^2, above which the exponential form takes over
_BRIDGE = bridge(SUBSTEPS)


@inlined
def _quadratic_step(mean: Lanes, dispersion: Lanes, normal: Lanes) -> Lanes:
    """Andersen's a (b + Z)^2, written to hold as the dispersion goes to 0."""
    centre = sqrt(1 - smaller(dispersion, _SWITCH) * 0.5)
    root = sqrt(centre) + sqrt(dispersion / (2 + 2 * centre)) * normal
    return mean * root * root


@inlined
def _exponential_step(mean: float, dispersion: float, normal: float) -> float:
    """A mass at zero and an exponential tail."""
    positive = 2 / (dispersion + 1)
    tail = math.erfc(normal / math.sqrt(2)) / 2
    return mean / positive * math.log(positive / tail) if tail < positive else 0.0


@inlined
def _step(mean: Lanes, variance: Lanes, normal: Lanes) -> Lanes:
    dispersion = variance / larger(mean * mean, 1e-300)
    rate = _quadratic_step(mean, dispersion, normal)
    if lanes.total(if_above(dispersion, _SWITCH, 1, 0)) > 0:  # only for paths close to zero
        for i in range(lanes.WIDTH):
            if lane(dispersion, i) > _SWITCH:
                drawn = _exponential_step(lane(mean, i), lane(dispersion, i), lane(normal, i))
                rate = lanes.with_lane(rate, i, drawn)
    return rate


@inlined
def integrate(
    market: Market, start: float, normals: Floats, integrals: Floats, closing: Floats
) -> None:
    """From r = `start`, fill in each year's integral of r and its closing r, as [group, year]."""
    kept = math.exp(-market.kappa * _STEP)
    pulled = market.theta * (1 - kept)
    span = _STEP * mean_decay(market.kappa * _STEP)
    noise = market.sigma_r * market.sigma_r * span
    weight = span / (1 + kept)  # the trapezoid's half step, adjusted to be exact for the mean
    for group in range(len(normals)):
        now = lanes.spread(start)
        for year in range(integrals.shape[1]):
            integral = lanes.spread(market.theta)
            for step in range(SUBSTEPS):
                normal = lanes.spread(0.0)
                for factor in range(SUBSTEPS):
                    normal += _BRIDGE[step, factor] * load(normals, (group, RATE + factor, year))
                mean = kept * now + pulled
                following = _step(mean, noise * (mean - pulled / 2), normal)
                integral += weight * (now + following - 2 * market.theta)
                now = following
            store(integrals, (group, year), integral)
            store(closing, (group, year), now)
