"""Zero-coupon bond prices under a CIR short rate, by months to run."""

import numpy as np

from fairsweep.numerics.arrays import Floats


def bond_curve(months: int, pull: float, kappa: float, sigma_r: float) -> tuple[Floats, Floats]:
    """a and b for 0 to `months` months, such that the price at the rate r is exp(a - b r).

    The risk-neutral drift is pull - kappa r, where kappa may be 0 or negative.
    """
    root = np.hypot(kappa, np.sqrt(2) * sigma_r)

    def slope(years: Floats) -> Floats:
        span = -np.expm1(-root * years) / root if root > 0 else years
        return np.asarray(2 * span / (2 + (kappa - root) * span))

    # a = -pull x the integral of b. The closed form divides by sigma_r^2; quadrature is as exact.
    nodes, weights = np.polynomial.legendre.leggauss(8)
    monthly = (slope((np.arange(months)[:, None] + (nodes + 1) / 2) / 12) * weights).sum(
        axis=1
    ) / 24
    return -pull * np.append(0.0, np.cumsum(monthly)), slope(np.arange(months + 1) / 12)
