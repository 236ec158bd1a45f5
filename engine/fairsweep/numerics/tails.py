"""A low quantile, and the mean below it, with their standard errors."""

import numpy as np

from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.estimates import Estimate, estimate
from fairsweep.numerics.simulation import Simulation


def lower_tail(values: Floats, share: float, simulation: Simulation) -> tuple[Estimate, Estimate]:
    """From one value a path, with each replicate's paths together.

    Both use all paths at once, since a replicate's own tail is too thin to be unbiased.
    """
    replicates = np.split(values, np.cumsum(simulation.replicate_sizes)[:-1])
    ordered = np.sort(values)

    def quantile(level: float) -> Floats:
        position = np.clip(level * len(values) - 0.5, 0, len(values) - 1)
        pair = ordered[int(position) : int(position) + 2]
        return np.asarray(pair[0] + position % 1 * (pair[-1] - pair[0]))

    edge = quantile(share)
    # Woodruff (1952): carry the error of the share below the quantile through the distribution.
    below = estimate(np.array([np.sum(each <= edge) for each in replicates]), simulation)
    reach = 2 * float(below.error)
    error = (quantile(share + reach) - quantile(share - reach)) / 4
    # To first order, the tail's mean does not depend on the error in its edge.
    gaps = estimate(np.array([np.maximum(edge - each, 0).sum() for each in replicates]), simulation)
    return Estimate(edge, error), Estimate(edge - gaps.mean / share, gaps.error / share)
