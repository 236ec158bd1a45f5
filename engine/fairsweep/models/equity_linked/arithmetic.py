"""What averaging the index arithmetically pays beyond averaging it geometrically."""

import numpy as np

from fairsweep.models.declarations import Points
from fairsweep.models.equity_linked.policy import Policy, mean_log_return, policies
from fairsweep.models.protocol import subset
from fairsweep.numerics.arrays import Floats, Records, distinct
from fairsweep.numerics.estimates import replicate_means
from fairsweep.numerics.random.normals import Batch, normal_batches
from fairsweep.numerics.random.simulation import Simulation
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import Lanes, larger, load, spread, total
from fairsweep.numerics.simd.vector_math import exp

_MARKET = ("curve", "sigma_S", "rate_shift", "term", "premiums")


def extra_payoff(points: Points, simulation: Simulation) -> Floats:
    """The mean extra payoff as [replicate, point], per unit of premium and of participation.

    The geometric product, whose value is known, thus serves as a control variate.
    """
    kept, same_as = distinct(*(points[name] for name in _MARKET))
    each, forwards = policies(subset(points, kept))

    def add(batch: Batch, sums: Floats) -> None:
        _add_batch(each, forwards, batch.normals, batch.weights, sums)

    batches = normal_batches(simulation, np.arange(points["term"].max()))
    return replicate_means(simulation, batches, add, (len(each),))[:, same_as]


@kernel
def _add_batch(
    policies: Records, forwards: Floats, normals: Floats, weights: Floats, sums: Floats
) -> None:
    for point in range(len(policies)):
        policy, extra = policies[point], spread(0.0)
        for group in range(len(normals)):
            weight = load(weights, (group,))
            extra += weight * _extra(policy, forwards[policy.curve], normals, group)
        sums[point] += total(extra)


@inlined
def _extra(policy: Policy, forwards: Floats, normals: Floats, group: int) -> Lanes:
    """Backwards from maturity: the sums of later quotes, and of their logarithms, over today's."""
    quotes = logarithms = extra = spread(0.0)
    for year in range(policy.term - 1, -1, -1):
        log_return = mean_log_return(policy, forwards[year])
        log_return += policy.sigma_S * load(normals, (group, year))
        later = policy.term - year
        quotes = exp(log_return) * (1 + quotes)
        logarithms += later * log_return
        if year < policy.premiums:
            extra += larger(quotes / later - 1, 0) - larger(exp(logarithms / later) - 1, 0)
    return extra
