"""Risk-neutral yearly scenarios of a short rate and a lognormal asset, for one tile of paths."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairsweep.markets import cir, vasicek
from fairsweep.markets.factors import ASSET, MAX_FACTORS, RATE
from fairsweep.numerics.arrays import Floats, Records, changes, records
from fairsweep.numerics.jit import inlined
from fairsweep.numerics.lanes import TILE, WIDTH, larger, load, spread, store
from fairsweep.numerics.vector_math import EXP_LIMIT, exp


class Market(NamedTuple):
    r0: float
    theta: float
    kappa: float
    sigma_r: float
    is_cir: bool
    sigma_A: float
    rho: float
    new_rates: bool
    """Whether the rates differ from those of the point before."""
    new_assets: bool


class Scenarios(NamedTuple):
    """Arrays over [group, year, lane]."""

    integrals: Floats
    """The short rate's integral over the year."""
    discounts: Floats
    """From the year's end to time 0."""
    growth: Floats
    """The assets' value at the year's end over that at its start."""


def markets(points: Mapping[str, NDArray[Any]]) -> Records:
    """A Market for each point. A constant rate is a Vasicek rate that never moves."""
    moves = points["rate_model"] != "constant"
    rates = {name: np.where(moves, points[name], 0.0) for name in ("theta", "kappa", "sigma_r")}
    rates |= {"r0": points["r0"], "is_cir": points["rate_model"] == "cir"}
    assets = {"sigma_A": points["sigma_A"], "rho": points["rho"]}
    new_rates = changes(*rates.values())
    news = {"new_rates": new_rates, "new_assets": new_rates | changes(*assets.values())}
    return records(Market, rates | assets | news)


def factors_needed(markets: Records) -> int:
    return MAX_FACTORS if markets["is_cir"].any() else RATE + 2


@inlined
def empty_scenarios(years: int) -> Scenarios:
    shape = (TILE, years, WIDTH)
    return Scenarios(np.empty(shape), np.empty(shape), np.empty(shape))


@inlined
def update(scenarios: Scenarios, market: Market, normals: Floats) -> None:
    """Bring the previous point's scenarios to `market`, making again only what differs."""
    if market.new_rates:
        _simulate_rates(scenarios, market, normals)
    if market.new_assets:
        _simulate_assets(scenarios, market, normals)


@inlined
def _simulate_rates(scenarios: Scenarios, market: Market, normals: Floats) -> None:
    rate = vasicek.Dynamics(market.r0, market.theta, market.kappa, market.sigma_r)
    integrals, discounts = scenarios.integrals, scenarios.discounts
    if market.is_cir:
        cir.integrate(rate, normals, integrals)
    else:
        vasicek.integrate(rate, normals, integrals)
    for group in range(len(normals)):
        log_discount = spread(0.0)
        for year in range(integrals.shape[1]):
            log_discount -= load(integrals, (group, year))
            store(discounts, (group, year), exp(larger(log_discount, -EXP_LIMIT)))


@inlined
def _simulate_assets(scenarios: Scenarios, market: Market, normals: Floats) -> None:
    """Zaglauer and Bauer's (2006) equation (7), solved over each year."""
    shared = market.sigma_A * market.rho
    own = market.sigma_A * math.sqrt(1 - market.rho**2)
    convexity = market.sigma_A**2 / 2
    integrals, growth = scenarios.integrals, scenarios.growth
    for group in range(len(normals)):
        for year in range(growth.shape[1]):
            log_growth = (
                load(integrals, (group, year))
                - convexity
                + shared * load(normals, (group, RATE, year))
                + own * load(normals, (group, ASSET, year))
            )
            store(growth, (group, year), exp(log_growth))
