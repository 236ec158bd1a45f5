"""What a policy credits, and what each of its parts is worth, per unit of one premium.

Years count from 0 here: premium i is paid at the start of year i, and `forwards[j]` is year j's.
"""

import math
from typing import NamedTuple

from fairsweep.markets.curves import forward_table
from fairsweep.models.declarations import Points
from fairsweep.numerics.arrays import Floats, Records, records
from fairsweep.numerics.black import call
from fairsweep.numerics.simd.jit import inlined
from fairsweep.numerics.simd.lanes import WIDTH, Lanes, larger, smaller


class Policy(NamedTuple):
    is_collar: bool
    g: float
    cap: float
    term: int
    premiums: int
    participation: float
    sigma_S: float
    rate_shift: float
    curve: int
    """Its row in the table of forward rates."""


def policies(points: Points) -> tuple[Records, Floats]:
    """A Policy for each point, and the forward rates as [curve, year], in whole groups of lanes."""
    forwards, rows = forward_table(points["curve"], WIDTH * math.ceil(points["term"].max() / WIDTH))
    known = {"is_collar": points["product"] == "collar", "curve": rows}
    return records(Policy, {**points, **known}), forwards


@inlined
def mean_log_return(policy: Policy, forward: Lanes) -> Lanes:
    """The index's, without a risk premium, in a year with this forward rate."""
    return forward + policy.rate_shift - policy.sigma_S * policy.sigma_S / 2


@inlined
def collar_credit(policy: Policy, index_return: Lanes) -> Lanes:
    """The factor by which a collar's account grows in a year: the paper's v."""
    return 1 + smaller(larger(policy.participation * index_return, policy.g), policy.cap)


@inlined
def expected_credit(policy: Policy, participation: float, forward: Lanes) -> tuple[Lanes, Lanes]:
    """The paper's w, a spread of two calls; and its derivative to the participation."""
    x, mean = max(participation, 1e-30), mean_log_return(policy, forward)
    floor = call(mean, policy.sigma_S, 1 + policy.g / x)
    ceiling = call(mean, policy.sigma_S, 1 + policy.cap / x)
    return 1 + policy.g + x * (floor.price - ceiling.price), floor.gain - ceiling.gain


@inlined
def average_weight(policy: Policy, premium: int, year: int) -> float:
    """The weight of a year's log return in the log of the average that a premium earns."""
    return (policy.term - year) / (policy.term - premium)


@inlined
def average_to_come(
    policy: Policy, forwards: Floats, premium: int, now: int
) -> tuple[float, float]:
    """The mean and the deviation that the years from `now` on add to that logarithm."""
    mean = variance = 0.0
    for year in range(max(premium, now), policy.term):
        weight = average_weight(policy, premium, year)
        mean += weight * mean_log_return(policy, forwards[year])
        variance += weight * weight
    return mean, policy.sigma_S * math.sqrt(variance)


@inlined
def guaranteed_sum(policy: Policy) -> float:
    """The premiums with the guaranteed rate, at maturity: the paper's G."""
    total = 0.0
    for year in range(policy.term):
        total = (total + (year < policy.premiums)) * (1 + policy.g)
    return total
