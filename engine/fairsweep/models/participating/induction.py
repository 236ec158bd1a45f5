"""One year of backward induction, per unit of the account, on (assets / account, short rate)."""

import math

import numpy as np

from fairsweep.markets.transition import Transition
from fairsweep.models.participating.anniversary import Anniversary, Rule, credit_is, credit_must
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.memory import zeros

HELD, FREE = 0, 1
"""The contract held to maturity, and the one that may be surrendered."""


@inlined
def _anniversary(rule: Rule, has_target: bool, ratio: float, growth: float) -> Anniversary:
    if has_target:
        return credit_is(rule, 1.0, ratio, ratio * growth)
    return credit_must(rule, 1.0, ratio, ratio * growth)


@kernel
def next_ratios(rule: Rule, has_target: bool, ratios: Floats, growths: Floats) -> Floats:
    """Assets over account after the anniversary, [ratio, growth]."""
    following = zeros((len(ratios), len(growths)), np.float64)
    for i, ratio in enumerate(ratios):
        for j, growth in enumerate(growths):
            after = _anniversary(rule, has_target, ratio, growth)
            following[i, j] = after.assets / after.account
    return following


def step_back(
    rule: Rule,
    has_target: bool,
    year: Transition,
    shift: float,
    ratios: Floats,
    later_ratios: Floats,
    later: Floats,
) -> Floats:
    """The values of staying, [rate, HELD or FREE, ratio], from those a year `later`.

    `shift` adds to the rate throughout the year. The smooth value of staying is what is
    interpolated; the choice to leave is made afterwards.
    """
    values = np.zeros((len(year.weights), 2 * len(ratios)))
    multiples = year.first_return.min(), year.first_return.max() + year.weights.shape[1]
    by_ratio = np.ascontiguousarray(later.transpose(1, 2, 0))
    _add_returns(rule, has_target, year, shift, multiples, ratios, later_ratios, by_ratio, values)
    return values.reshape(len(values), 2, -1) * math.exp(-shift)


@kernel
def _add_returns(
    rule: Rule,
    has_target: bool,
    year: Transition,
    shift: float,
    multiples: tuple[int, int],
    ratios: Floats,
    later_ratios: Floats,
    by_ratio: Floats,
    values: Floats,
) -> None:
    """Add the part of each log return in `range(*multiples)`. `by_ratio` has the rate last."""
    (starts, returns, _), count, rates = year.weights.shape, len(ratios), by_ratio.shape[2]
    payoffs, staying = zeros((rates, 2 * count), np.float64), zeros((rates,), np.float64)
    for multiple in range(multiples[0], multiples[1]):
        growth = math.exp(multiple * year.return_step + shift)
        for i in range(count):
            after = _anniversary(rule, has_target, ratios[i], growth)
            first, weights = _neighbours(later_ratios, after.assets / after.account)
            for kind in (HELD, FREE):
                _interpolate(by_ratio[kind], first, weights, staying)
                for rate in range(rates):
                    worth = _stay_or_leave(staying, rate) if kind == FREE else staying[rate]
                    payoffs[rate, kind * count + i] = after.account * worth
        for start in range(starts):
            row = multiple - year.first_return[start]
            if 0 <= row < returns:
                window = payoffs[year.first_rate[start] :]
                _add_weighted(values[start], year.weights[start, row], window)


@inlined
def _neighbours(nodes: Floats, x: float) -> tuple[int, tuple[float, float, float, float]]:
    """The first of four uneven nodes around x, and their Lagrange weights. Flat beyond the ends."""
    x = min(max(x, nodes[0]), nodes[-1])
    first, last = 0, len(nodes) - 4
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if nodes[middle + 2] < x else (first, middle)
    a, b, c, d = x - nodes[first], x - nodes[first + 1], x - nodes[first + 2], x - nodes[first + 3]
    return first, (
        b * c * d / ((b - a) * (c - a) * (d - a)),
        a * c * d / ((a - b) * (c - b) * (d - b)),
        a * b * d / ((a - c) * (b - c) * (d - c)),
        a * b * c / ((a - d) * (b - d) * (c - d)),
    )


@inlined
def _interpolate(rows: Floats, first: int, weights: tuple[float, ...], result: Floats) -> None:
    a, b, c, d = rows[first], rows[first + 1], rows[first + 2], rows[first + 3]
    for at in range(len(result)):
        result[at] = (
            weights[0] * a[at] + weights[1] * b[at] + weights[2] * c[at] + weights[3] * d[at]
        )


@inlined
def _stay_or_leave(staying: Floats, rate: int) -> float:
    """max(staying, 1), adjusted beside the kink so that a sum over rates is right wherever between
    two of them it falls: the mean over the cell, less the bias that averaging adds."""
    gain = staying[rate] - 1
    cell = abs(staying[min(rate + 1, len(staying) - 1)] - staying[max(rate - 1, 0)]) / 2
    if abs(gain) >= cell:
        return max(staying[rate], 1.0)
    reach = gain + cell / 2
    mean = reach * reach / (2 * cell) if abs(gain) < cell / 2 else max(gain, 0.0)
    return float(1 + mean - (cell - abs(gain)) / 24)


@inlined
def _add_weighted(total: Floats, weights: Floats, rows: Floats) -> None:
    for row, weight in enumerate(weights):
        if abs(weight) > 1e-13:
            values = rows[row]
            for at in range(len(total)):
                total[at] += weight * values[at]
