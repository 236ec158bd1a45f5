"""One year of the market as weights on a lattice, for any rate model that can be simulated.

From each starting rate, a quadrature rule runs through the simulation's own yearly step. Each node
is shared among the lattice points around its log return and closing rate by cubic interpolation,
which stays sound as volatilities go to 0 and the correlation to ±1.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fairsweep.markets import cir, vasicek
from fairsweep.markets.factors import MAX_FACTORS, RATE
from fairsweep.markets.market import Market
from fairsweep.numerics.arrays import Floats, Integers
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import WIDTH, grouped
from fairsweep.numerics.simd.memory import zeros

_REACH = 5.5  # standard deviations


class Rates(NamedTuple):
    """A lattice's short rates, evenly spaced."""

    first: float
    step: float
    size: int


class Transition(NamedTuple):
    """Discounted probabilities. Log returns lie at whole multiples of `return_step`."""

    weights: Floats
    """[starting rate, log return, closing rate], each start in a window of its own."""
    first_return: Integers
    first_rate: Integers
    return_step: float


def one_year(
    market: Market, starts: Floats, ends: Rates, *, return_step: float, fineness: float
) -> Transition:
    sigma_A, rho = market.sigma_A, market.rho
    normals, mass = _quadrature(market.is_cir, round(48 * fineness))
    outcomes = np.empty((2, len(starts), len(normals), 1, WIDTH))
    _step_rates(market, starts, normals, outcomes)
    integrals, closing = outcomes.reshape(2, len(starts), -1)[..., : len(mass)]
    increments = normals[:, RATE, 0].ravel()[: len(mass)]
    returns = (integrals + sigma_A * rho * increments - sigma_A**2 / 2) / return_step
    closing = np.clip((closing - ends.first) / ends.step, 0, ends.size - 1)

    first_return = np.floor(returns.min(axis=1)).astype(np.int64) - 1
    returns -= first_return[:, None]
    rate_span = min(int(np.ptp(closing, axis=1).max()) + 5, ends.size)
    first_rate = np.clip(closing.min(axis=1).astype(np.int64) - 1, 0, ends.size - rate_span)
    own = _normal_weights(sigma_A * math.sqrt(1 - rho**2) / return_step)
    weights = np.zeros((len(starts), int(returns.max()) + 2 + len(own), rate_span))
    _scatter(mass * np.exp(-integrals), returns, closing - first_rate[:, None], own, weights)
    return Transition(weights, first_return - len(own) // 2, first_rate, return_step)


@functools.lru_cache(maxsize=8)
def _quadrature(is_cir: bool, half: int) -> tuple[Floats, Floats]:
    """A fine even rule in the year's increment. The rate's course within the year matters less,
    and takes a few fixed nodes at each, with the normal's moments up to the third."""
    factors, pairs = (MAX_FACTORS - RATE - 1, 2 * min(half, 96)) if is_cir else (1, 3)
    increments = np.linspace(-_REACH, _REACH, 2 * half + 1)
    drawn = np.random.default_rng(0).standard_normal((len(increments), pairs, factors))
    course = np.linalg.qr(drawn).Q * math.sqrt(pairs)
    nodes = np.zeros((RATE + 1 + factors, len(increments), 2 * pairs))
    nodes[RATE] = increments[:, None]
    nodes[RATE + 1 :] = np.concatenate([course, -course], axis=1).transpose(2, 0, 1)
    mass = np.exp(-(nodes[RATE].ravel() ** 2) / 2)
    return grouped(nodes.reshape(len(nodes), 1, -1)), mass / mass.sum()


def _normal_weights(deviation: float) -> Floats:
    """A normal distribution on the whole numbers around 0, with this standard deviation."""
    if deviation < 0.9:  # too narrow for its density's values to have the right variance
        second, fourth = deviation**2, 3 * deviation**4
        far, near = (fourth - second) / 24, (4 * second - fourth) / 6
        return np.array([far, near, 1 - 2 * (far + near), near, far])
    reach = math.ceil(_REACH * deviation)
    density = np.exp(-((np.arange(-reach, reach + 1) / deviation) ** 2) / 2)
    return np.asarray(density / density.sum())


@kernel
def _step_rates(market: Market, starts: Floats, normals: Floats, outcomes: Floats) -> None:
    for index, start in enumerate(starts):
        if market.is_cir:
            cir.integrate(market, start, normals, outcomes[0, index], outcomes[1, index])
        else:
            vasicek.integrate(market, start, normals, outcomes[0, index], outcomes[1, index])


@kernel
def _scatter(
    masses: Floats, returns: Floats, closing: Floats, own: Floats, weights: Floats
) -> None:
    """Share each node's mass among its lattice points, then blur by the assets' `own` noise."""
    span = weights.shape[2]
    for start in range(len(weights)):
        shared = zeros((weights.shape[1] - len(own) + 1, span), np.float64)
        for node in range(masses.shape[1]):
            row, by_return = _cubic(returns[start, node], len(shared))
            column, by_rate = _cubic(closing[start, node], span)
            for i in range(4):
                for j in range(4):
                    shared[row + i, column + j] += masses[start, node] * by_return[i] * by_rate[j]
        flat, spread = shared.ravel(), weights[start].ravel()
        for offset, weight in enumerate(own):
            target = spread[offset * span :]
            for at in range(len(flat)):
                target[at] += weight * flat[at]


@inlined
def _cubic(position: float, size: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of four neighbours among 0 to size - 1, and their Lagrange weights."""
    first = min(max(int(position) - 1, 0), size - 4)
    t = position - first
    a, b, c = t - 1, t - 2, t - 3
    return first, (-a * b * c / 6, t * b * c / 2, -t * a * c / 2, t * a * b / 6)
