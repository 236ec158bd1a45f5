"""Closed-form values at the sale, and the fair participation, for a whole block of policies."""

import math
from typing import Any, NamedTuple

import numpy as np

from fairsweep.models.declarations import Points
from fairsweep.models.equity_linked.policy import (
    Policy,
    average_to_come,
    expected_credit,
    guaranteed_sum,
    policies,
)
from fairsweep.numerics.arrays import Floats, Records, record_type
from fairsweep.numerics.black import call
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import WIDTH, load, store, zero_lanes
from fairsweep.numerics.simd.vector_math import exp

_LEAST, _MOST = 1e-9, 1e4  # participations sought
_LADDER_START, _LADDER_STEP = 0.01, 1.1


class Priced(NamedTuple):
    """Per unit of one premium. The arithmetic product is priced as the geometric one."""

    discount: float
    """From maturity."""
    premiums: float
    """Their value."""
    guarantee: float
    """The value without any participation."""
    options: float
    """Averages only: the value that each unit of participation adds."""
    fair: float
    """NaN if no participation is fair."""
    value: float
    """At the participation given; NaN without one."""


def price(points: Points) -> Records:
    each, forwards = policies(points)
    priced = np.empty(len(each), record_type(Priced))
    _price_all(each, forwards, forwards.reshape(len(forwards), -1, WIDTH), priced)
    return priced


@kernel
def _price_all(policies: Records, forwards: Floats, grouped: Floats, priced: Records) -> None:
    scratch = zero_lanes((2, grouped.shape[1]))
    for point in range(len(policies)):
        policy, result = policies[point], priced[point]
        exponent = result.premiums = 0.0
        for year in range(policy.term):
            if year < policy.premiums:
                result.premiums += exp(-exponent)
            exponent += forwards[policy.curve, year] + policy.rate_shift
        result.discount = exp(-exponent)
        if policy.is_collar:
            _price_collar(policy, grouped[policy.curve], scratch, result)
        else:
            _price_average(policy, forwards[policy.curve], result)


@inlined
def _price_average(policy: Policy, forwards: Floats, result: Any) -> None:
    """Price the geometric product, whose value is linear in the participation."""
    result.guarantee, result.options = result.discount * guaranteed_sum(policy), 0.0
    for premium in range(policy.premiums):
        mean, deviation = average_to_come(policy, forwards, premium, 0)
        result.options += result.discount * call(mean, deviation, 1.0).price
    fair = (result.premiums - result.guarantee) / result.options
    result.fair = fair if 0 <= fair <= _MOST else math.nan
    result.value = result.guarantee + policy.participation * result.options


@inlined
def _price_collar(policy: Policy, forwards: Floats, scratch: Floats, result: Any) -> None:
    result.guarantee, result.options = 0.0, math.nan
    for year in range(policy.term):
        credit = 1 + min(max(policy.g, 0), policy.cap)
        result.guarantee = (result.guarantee + (year < policy.premiums) * result.discount) * credit
    result.fair = _fair_collar(policy, forwards, scratch, result)
    result.value = math.nan
    if not math.isnan(policy.participation):
        result.value = result.discount * _payoff(policy, policy.participation, forwards, scratch)[0]


@inlined
def _payoff(policy: Policy, x: float, forwards: Floats, scratch: Floats) -> tuple[float, float]:
    """The collar's mean payoff at the participation x, and its derivative to x."""
    for group in range((policy.term + WIDTH - 1) // WIDTH):
        credit, slope = expected_credit(policy, x, load(forwards, (group,)))
        store(scratch, (0, group), credit)
        store(scratch, (1, group), slope)
    account = change = 0.0
    for year in range(policy.term):
        group, lane = year // WIDTH, year % WIDTH
        credit, slope = scratch[0, group, lane], scratch[1, group, lane]
        account += year < policy.premiums
        account, change = account * credit, change * credit + account * slope
    return account, change


@inlined
def _fair_collar(policy: Policy, forwards: Floats, scratch: Floats, known: Any) -> float:
    """The lowest fair participation: Newton's steps in its logarithm, kept within a bracket."""
    goal, starts_below = known.premiums / known.discount, known.guarantee < known.premiums
    low, high = _LEAST, _MOST
    if policy.g < 0:  # the value may then rise and fall, so climb to its first crossing
        high = _LADDER_START
        while high < _MOST and (_payoff(policy, high, forwards, scratch)[0] < goal) == starts_below:
            low, high = high, high * _LADDER_STEP
    if (_payoff(policy, high, forwards, scratch)[0] < goal) == starts_below:
        return math.nan
    x = min(max(0.8, low), high)
    for _ in range(100):
        payoff, slope = _payoff(policy, x, forwards, scratch)
        low, high = (x, high) if (payoff < goal) == starts_below else (low, x)
        step: float = (goal - payoff) / (x * slope)
        if abs(step) < 1e-7:  # the error left is about its square
            return x * (1 + step)
        x = x * exp(step) if abs(step) < 20 else math.nan
        x = x if low < x < high else math.sqrt(low * high)
    return x
