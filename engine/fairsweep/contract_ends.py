"""Which gaps in an output by year count as 0 in a total or a difference.

An output is NaN after its contract's end, but also where its formula is undefined, where it does
not apply, and at a point without a result. Only the first is an amount of nothing.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairsweep.conventions import FRACTION


def is_amount(unit: str) -> bool:
    """A rate or a share is unknown once its contract has ended, and not 0."""
    return unit != FRACTION


def last_years(values: NDArray[Any], years: NDArray[Any]) -> NDArray[Any]:
    """The last of `years` in which `values`, as [..., year], has a number; 0 if there is none."""
    return np.asarray(np.where(np.isnan(values), 0, years).max(axis=-1))


def has_ended(year: NDArray[Any], last_year: NDArray[Any]) -> NDArray[np.bool_]:
    """A contract lasts a year at least, so a `last_year` of 0 means that its end is not known."""
    return (last_year > 0) & (year > last_year)
