"""The lattice on which the surrender option is valued: where its nodes lie, year by year.

The value is proportional to (assets, account), so their ratio and the short rate are the whole
state. Nodes are spaced by each year's volatility, so that accuracy holds as that goes to 0.
"""

import math
from typing import NamedTuple

import numpy as np

from fairsweep.markets.market import Market, Markets, markets_of
from fairsweep.markets.transition import Rates, Transition, one_year
from fairsweep.markets.vasicek import integral_loadings, mean_decay
from fairsweep.models.declarations import Points
from fairsweep.models.participating.anniversary import Rule
from fairsweep.models.participating.induction import FREE, HELD, next_ratios, step_back
from fairsweep.models.protocol import first_point
from fairsweep.numerics.arrays import Floats

_RATIOS = 80
_RATES_PER_DEVIATION = 2
_RETURNS_PER_DEVIATION = 16
_ROUNDING = 1e-13  # an option worth less than this share of the contract is worth nothing
_FIRST_YEAR_FINER = 4  # the greeks are differences within that year
_REACH = 5.0  # standard deviations
_LEAST_STEP = 1e-5


class Valued(NamedTuple):
    """Per unit of premium. The derivatives are those of `free`."""

    held: float
    free: float
    delta: float
    gamma: float
    rate_sensitivity: float


class _RateLattice:
    """Where the short rate's nodes lie each year, and the transitions between them.

    A Vasicek or Hull-White rate is its mean, a shift, plus a deviation that moves alike in every
    year, so one transition serves all years. A CIR rate needs one for each.
    """

    def __init__(self, markets: Markets, fineness: float) -> None:
        market = Market(*markets.each[0].item())
        self.sigma_A, self.rho, self.is_cir = market.sigma_A, market.rho, market.is_cir
        kappa, sigma_r, theta = market.kappa, market.sigma_r, market.theta
        self.fineness, term = fineness, markets.shifts.shape[1]
        self.deviation = market._replace(theta=theta * self.is_cir)
        times = np.arange(term + 1)
        self.means = theta + (market.r0 - theta) * np.exp(-kappa * times)
        self.drifts = theta + (self.means[:-1] - theta) * mean_decay(kappa)
        self.drifts += markets.shifts[market.shift]
        self.shifts = self.drifts * (not self.is_cir)

        local = sigma_r * math.sqrt(self.means.max()) if self.is_cir else sigma_r
        self.yearly = local * math.sqrt(mean_decay(2 * kappa))
        self.final = local * math.sqrt(term * mean_decay(2 * kappa * term))
        from_rate = local * math.hypot(*integral_loadings(kappa))
        self.return_deviation = math.hypot(self.sigma_A, from_rate)
        memory = times * [mean_decay(kappa * each) for each in times]
        self.discount_deviations = local * np.sqrt(np.cumsum(memory**2))
        self._tail = 8 * sigma_r**2 * memory[-1] * self.is_cir  # it is exponential, not normal

    def nodes(self, time: int) -> Rates:
        # Discounting weights low rates more, and the bonus those that go with high returns.
        tilt = abs(self.rho) * self.sigma_A * math.sqrt(len(self.means)) / 2
        below = max((_REACH + tilt + self.discount_deviations[-1]) * self.final, 4 * _LEAST_STEP)
        above = max((_REACH + tilt) * self.final, self._tail, 4 * _LEAST_STEP)
        step = max(self.yearly / _RATES_PER_DEVIATION / self.fineness, _LEAST_STEP)
        centre = self.means[time] * self.is_cir
        first = max(centre - below, 0.0) if self.is_cir else -below
        step = max(step, (centre + above - first) / (300 * self.fineness))
        return Rates(first, step, max(5, math.ceil((centre + above - first) / step) + 1))

    def transition(self, starts: Floats, ends: Rates, finer: float = 1) -> Transition:
        fineness = self.fineness * finer
        step = max(self.return_deviation / _RETURNS_PER_DEVIATION, _LEAST_STEP) / fineness
        widest = float(np.ptp(starts)) * mean_decay(self.deviation.kappa)
        step = max(step, widest / (2000 * fineness))
        return one_year(self.deviation, starts, ends, return_step=step, fineness=fineness)


def value_on_lattice(point: Points) -> Valued:
    """Value a block of one point, by backward induction from maturity."""
    at = first_point(point)
    rates, term = _RateLattice(markets_of(point), at["resolution"]), at["term"]
    rule, has_target = Rule(*(at[name] for name in Rule._fields)), at["scheme"] == "is"
    bump = max(0.15 * rates.return_deviation, 1e-4)
    opening = 1 + at["initial_reserve"] + bump * np.array([-1, 0, 1])
    ratios = _ratios(rule, has_target, rates, opening)

    ends, made_for = rates.nodes(term), None
    values = np.ones((ends.size, 2, len(ratios[term])))
    for time in range(term - 1, 0, -1):
        starts = rates.nodes(time)
        if made_for != (starts, ends):
            year = rates.transition(starts.first + starts.step * np.arange(starts.size), ends)
            made_for = starts, ends
        values = step_back(
            rule, has_target, year, rates.shifts[time], ratios[time], ratios[time + 1], values
        )
        ends = starts

    # There is no leaving at time 0. The rate is bumped upwards only, as CIR's may start at 0.
    nudge = max(0.05 * rates.yearly, _LEAST_STEP)
    first_rates = at["r0"] * rates.is_cir + nudge * np.arange(3.0)
    year = rates.transition(first_rates, ends, _FIRST_YEAR_FINER)
    values = step_back(rule, has_target, year, rates.shifts[0], ratios[0], ratios[1], values)
    (down, free, up), by_rate = values[0, FREE], values[:, FREE, 1]
    held = values[0, HELD, 1]
    return Valued(
        held,
        free if free > held * (1 + _ROUNDING) else held,
        (up - down) / (2 * bump),
        (up - 2 * free + down) / bump**2,
        (4 * by_rate[1] - 3 * by_rate[0] - by_rate[2]) / (2 * nudge),
    )


def _ratios(rule: Rule, has_target: bool, rates: _RateLattice, first: Floats) -> list[Floats]:
    """Each time's nodes of assets / account: out to extreme years, densest on the central path."""
    reach = _REACH * (rates.return_deviation + rates.final) + 4 * _LEAST_STEP
    ratios, (low, central, high) = [first], first
    for time, drift in enumerate(rates.drifts, 1):
        growths = np.exp(drift + np.linspace(-reach, reach, 21))
        probes = np.array([central, *np.geomspace(low, high, 5)])
        following = next_ratios(rule, has_target, probes, growths)
        low, central, high = following.min(), following[0, 10], min(following.max(), 1e30)
        high = max(high, low * (1 + _LEAST_STEP))
        from_returns = rates.return_deviation * math.sqrt(time)
        spread = math.hypot(from_returns, rates.discount_deviations[time])
        scale = min(max(spread, _LEAST_STEP), 0.3)
        stretched = np.arcsinh(np.log(np.array([low, high]) / central) / scale)
        nodes = np.linspace(stretched[0], stretched[1], round(_RATIOS * rates.fineness))
        ratios.append(central * np.exp(scale * np.sinh(nodes)))
    return ratios
