"""The market of a short rate and a lognormal asset: its one description, and its limits.

Points give a market by the parameters in MARKET_PARAMETERS, whichever model they belong to.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairsweep.markets.curves import too_short
from fairsweep.markets.factors import dimensions, factors_needed
from fairsweep.numerics.arrays import Floats, Integers, Mask, Records, changes, distinct, records

# The mean of a lognormal whose logarithm has a larger standard deviation than this rests on
# paths rarer than one in 30,000: the estimate and its error would both come out far too low.
_WIDEST = 4.0

RATE_PARAMETERS = ("term", "rate_model", "curve", "r0", "theta", "kappa", "sigma_r")
MARKET_PARAMETERS = (*RATE_PARAMETERS, "rho", "sigma_A")
"""The dearest to change come first."""


class Market(NamedTuple):
    """One point's market, as kernels read it.

    Every rate model is a Vasicek or CIR rate plus a shift. A constant rate is a Vasicek rate that
    never moves, and Hull and White's is one around 0, shifted to fit the curve.
    """

    r0: float
    theta: float
    kappa: float
    sigma_r: float
    is_cir: bool
    shift: int
    """Its row among the shifts."""
    sigma_A: float
    rho: float
    asset: int
    """The same number for points with the same sigma_A and rho."""
    new_rates: bool
    """Whether the rates differ from those of the point before."""


class Markets(NamedTuple):
    """The markets of a block of points that have one term."""

    each: Records
    """A Market for each point."""
    shifts: Floats
    """[row, year]: what is added to the year's integral of the rate."""


def markets_of(points: Mapping[str, NDArray[Any]]) -> Markets:
    from fairsweep.markets import hull_white  # it needs numba, which is slow to import

    years = int(points["term"][0])
    moves, fitted = points["rate_model"] != "constant", points["rate_model"] == "hull_white"
    rates = {name: np.where(moves, points[name], 0.0) for name in ("theta", "kappa", "sigma_r")}
    rates |= {"r0": points["r0"] * ~fitted, "theta": rates["theta"] * ~fitted}
    rates |= {"is_cir": points["rate_model"] == "cir", "shift": np.zeros(len(moves), np.int64)}
    shifts = [np.zeros(years)]
    if fitted.any():
        fits = [points[name][fitted] for name in ("curve", "kappa", "sigma_r")]
        kept, rows = distinct(*fits)
        shifts += [hull_white.shifts(fits[0][at], fits[1][at], fits[2][at], years) for at in kept]
        rates["shift"][fitted] = rows + 1
    _, asset = np.unique(points["sigma_A"] + 1j * points["rho"], return_inverse=True)
    sharing = {"asset": asset, "new_rates": changes(*rates.values())}
    return Markets(records(Market, {**points, **rates, **sharing}), np.array(shifts))


def dimensions_needed(markets: Markets) -> Integers:
    """The sampler's dimensions that drive these markets, as [factor, year]."""
    return dimensions(factors_needed(bool(markets.each["is_cir"].any())), markets.shifts.shape[1])


def invalid_markets(points: Mapping[str, NDArray[Any]]) -> dict[str, Mask]:
    """Why markets cannot be simulated, or only with a wrong result: each reason with its points."""
    cir, fitted = (points["rate_model"] == each for each in ("cir", "hull_white"))
    is_normal = fitted | (points["rate_model"] == "vasicek")
    negative = 'is below 0, which a CIR rate cannot be: use rate_model = "vasicek"'
    return {
        **(too_short(points, fitted) if fitted.any() else {}),
        f"r0 {negative}": cir & (points["r0"] < 0),
        f"theta {negative}": cir & (points["theta"] < 0),
        **too_volatile(points, is_normal),
    }


def too_volatile(
    points: Mapping[str, NDArray[Any]], is_normal: Mask | bool = True, asset: str = "sigma_A"
) -> dict[str, Mask]:
    """Where a normal rate, or the asset with the volatility `asset`, spreads too widely."""
    too_large = "is too large to simulate over this term (was a % sign left out?)"
    return {
        f"sigma_r {too_large}": is_normal & (np.abs(_log_discount_deviation(points)) > _WIDEST),
        f"{asset} {too_large}": np.abs(points[asset]) * np.sqrt(points["term"]) > _WIDEST,
    }


def _log_discount_deviation(points: Mapping[str, NDArray[Any]]) -> Floats:
    """The standard deviation of a Vasicek rate's integral over the term, to a part in 1,000."""
    x = np.maximum(points["kappa"] * points["term"], 1e-3)
    shape = (x + 2 * np.expm1(-x) - np.expm1(-2 * x) / 2) / x**3
    return np.asarray(points["sigma_r"] * np.sqrt(shape * points["term"] ** 3))
