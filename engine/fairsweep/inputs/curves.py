"""Yield curves: from quotes as they were written, to continuous zero rates."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairsweep.errors import InputError, listed, located, warn
from fairsweep.inputs.cells import Cell
from fairsweep.inputs.names import find_name
from fairsweep.inputs.numbers import canonical, read_number, readings, shown
from fairsweep.inputs.units import UNITS, rate_unit

_PERIOD = re.compile(r"(?i)(.+?)\s*(?:(y|yrs?|years?|j|jahre?)|(m|mo|months?|monate?)|(w|weeks?))?")
CONVERT = "Give zero rates: that for t years is the discount factor to the power -1/t, less 1."
_PLAUSIBLE = (-0.2, 1.0)
_SAY_UNIT = '{ ..., unit = "percent" } or unit = "fraction".'


class Quotes(NamedTuple):
    """A curve as it was written."""

    maturities: list[float]
    rates: list[float]
    is_bare: list[bool]
    """Whether a rate's unit is still open."""
    places: list[str]
    compounding: str = "annual"
    """Unless the user says otherwise."""


def listed_quotes(rates: Any, maturities: Any) -> Quotes:
    if np.ndim(rates) != 1 or not len(rates):
        raise InputError('rates is a list, with a rate for each year: rates = ["3.2%", "3.49%"].')
    given = range(1, len(rates) + 1) if maturities is None else maturities
    if np.ndim(given) != 1 or len(given) != len(rates):
        raise InputError(f"maturities must list {len(rates)} maturities, one for each rate.")
    quotes = Quotes([], [], [], [])
    for number, (maturity, rate) in enumerate(zip(given, rates, strict=True), 1):
        with located(place := f"rate number {number}"):
            if (years := years_in(shown(maturity))) is None:
                raise InputError(f'"{maturity}" is no maturity. Write years, or "6M".')
            quotes.maturities.append(years)
            quotes.rates.append(read_number(rate))
        quotes.is_bare.append(not re.search("[%‰]", str(rate)))
        quotes.places.append(place)
    return quotes


def zero_curve(
    quotes: Quotes, *, unit: object, compounding: object, name: object
) -> dict[str, NDArray[np.float64]]:
    """Ascending maturities in years, and their continuously compounded zero rates."""
    maturities, rates, is_bare = map(np.array, quotes[:3])
    order = np.argsort(maturities)
    if unit is None and is_bare.all() and _are_discount_factors(rates[order]):
        raise InputError(
            f"these look like discount factors. {CONVERT} If they are rates: {_SAY_UNIT}"
        )
    rates[is_bare] *= UNITS[rate_unit(rates[is_bare], unit, name=name, mend=_SAY_UNIT)]
    rates = np.array([canonical(rate) for rate in rates])
    for index, (rate, place) in enumerate(zip(rates, quotes.places, strict=True)):
        if not _PLAUSIBLE[0] <= rate <= _PLAUSIBLE[1]:
            raise InputError(f"{place}: {rate:.2%} is no interest rate. Mend it, or its unit.")
        if maturities[index] in maturities[:index]:
            raise InputError(f"{place}: maturity {shown(maturities[index])} is repeated. Keep one.")
    if (
        find_name("compounding", compounding or quotes.compounding, ("annual", "continuous"))
        == "annual"
    ):
        rates = np.log1p(rates)
    if len(between := np.setdiff1d(np.arange(1, int(maturities.max()) + 1), maturities)):
        warn(
            f"{name} has no rate for year {listed(between, most=6)}: "
            "forward rates are taken as constant between its maturities."
        )
    return {"maturity": maturities[order].astype(float), "zero_rate": rates[order]}


def _are_discount_factors(values: NDArray[np.float64]) -> bool:
    """They start near 1, and stay above 0 and not far above 1."""
    return bool(0.85 <= values[0] <= 1.02 and values.min() > 0 and values.max() <= 1.1)


def years_in(cell: Cell) -> float | None:
    """From 10, "10Y" or "6 months"."""
    match = _PERIOD.fullmatch(shown(cell))
    if not match or "%" in match[1] or not (numbers := readings(match[1])):
        return None
    years = min(numbers.values()) / (12 if match[3] else 52 if match[4] else 1)
    return years if 0 <= years <= 1000 else None
