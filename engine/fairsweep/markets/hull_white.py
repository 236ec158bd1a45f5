"""Hull and White's (1990) short rate: a Vasicek rate around 0, plus a shift that fits a curve."""

import numpy as np

from fairsweep.markets.curves import forwards
from fairsweep.markets.vasicek import integral_loadings, mean_decay
from fairsweep.numerics.arrays import Floats
from fairsweep.tabular import Table


def shifts(curve: Table, kappa: float, sigma_r: float, years: int) -> Floats:
    """The shift's integral over each year: the forward rate, and half of what that year adds to
    the variance of the rate's integral, which would otherwise make bonds too dear."""
    along, across = integral_loadings(kappa)
    # A year's noise enters its own integral, and through the closing rate all later ones.
    later = np.append(0.0, np.cumsum(mean_decay(kappa) * np.exp(-kappa * np.arange(years - 1))))
    added = (along + (1 - kappa * along) * later) ** 2 + (across * (1 - kappa * later)) ** 2
    return np.asarray(forwards(curve, years) + sigma_r**2 * added / 2)
