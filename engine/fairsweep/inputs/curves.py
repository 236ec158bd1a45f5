"""Yield curves: from a list of rates, a small table, or EIOPA's workbook as it is published."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairsweep.errors import InputError, listed, located, warn
from fairsweep.inputs.cells import Cell, Row, Sheet
from fairsweep.inputs.headers import Header, chosen_column, header_at
from fairsweep.inputs.names import find_name
from fairsweep.inputs.numbers import canonical, read_number, readings, shown
from fairsweep.inputs.sources import Source
from fairsweep.inputs.tables import Found, data_rows, find_sheet
from fairsweep.inputs.units import UNITS, rate_unit
from fairsweep.tabular import Column

_MATURITY = Column(
    "maturity",
    aliases=("term", "tenor", "year", "years", "t", "Laufzeit", "Restlaufzeit", "Jahr", "Country"),
)
_RATE = Column("rate", aliases=("zero rate", "spot rate", "spot", "zero", "yield", "Zins", "z"))
_PERIOD = re.compile(r"(?i)(.+?)\s*(?:(y|yrs?|years?|j|jahre?)|(m|mo|months?|monate?)|(w|weeks?))?")
_PLAUSIBLE = (-0.2, 1.0)
_SAY_UNIT = 'Say which: { ..., unit = "percent" } or unit = "fraction".'


class Quotes(NamedTuple):
    """A curve as it was written."""

    maturities: list[float]
    rates: list[float]
    is_bare: list[bool]
    """Whether a rate's unit is still open."""
    places: list[str]


def listed_quotes(rates: Any, maturities: Any) -> Quotes:
    if np.ndim(rates) != 1 or not len(rates):
        raise InputError('rates is a list, with a rate for each year: rates = ["3.2%", "3.49%"].')
    given = range(1, len(rates) + 1) if maturities is None else maturities
    if np.ndim(given) != 1 or len(given) != len(rates):
        raise InputError(f"maturities must list {len(rates)} maturities, one for each rate.")
    quotes = Quotes([], [], [], [])
    for number, (maturity, rate) in enumerate(zip(given, rates, strict=True), 1):
        with located(place := f"rate number {number}"):
            if (years := _years(shown(maturity))) is None:
                raise InputError(f'"{maturity}" is no maturity. Write years, or "6M".')
            quotes.maturities.append(years)
            quotes.rates.append(read_number(rate))
        quotes.is_bare.append(not re.search("[%‰]", str(rate)))
        quotes.places.append(place)
    return quotes


def filed_quotes(source: Source, column: object) -> Quotes:
    """Call it within `located(source)`."""
    sheet = _upright(find_sheet(source, lambda each: _has_curve(each, column)))
    header = _header(sheet)
    filled = [at for at in range(len(header.names)) if any(_is_rate(r.at(at)) for r in header.body)]
    across = _maturity_column(header, filled)
    position = _rate_column(header, [at for at in filled if at != across], column)
    rows = data_rows(header, source)
    while rows and rows[-1].at(position) == "":  # a curve that ends before those beside it
        rows.pop()
    found = Found(source, header, {"rate": position}, rows, sheet.separator)
    maturities = []
    for number, row in enumerate(rows, 1):
        if (years := number if across is None else _years(row.at(across))) is None:
            raise InputError(
                f'row {row.number}: "{row.at(across or 0)}" is no maturity. Write years, or "6M".'
            )
        in_months = across is not None and re.search("(?i)month|monat", header.names[across])
        maturities.append(years / 12 if in_months and _is_rate(row.at(across or 0)) else years)
    if not rows:
        raise InputError(f'column "{header.names[position]}" holds no rates. Choose another.')
    return Quotes(
        maturities,
        found.values([Column("rate", (-100, 100))])["rate"].tolist(),
        found.lacks_unit("rate"),
        [f"row {row.number}" for row in rows],
    )


def zero_curve(
    quotes: Quotes, *, unit: object, compounding: object, name: object
) -> dict[str, NDArray[np.float64]]:
    """Ascending maturities in years, and their continuously compounded zero rates."""
    maturities, rates, is_bare = map(np.array, quotes[:3])
    rates[is_bare] *= UNITS[rate_unit(rates[is_bare], unit, name=name, mend=_SAY_UNIT)]
    rates = np.array([canonical(rate) for rate in rates])
    for index, (rate, place) in enumerate(zip(rates, quotes.places, strict=True)):
        if not _PLAUSIBLE[0] <= rate <= _PLAUSIBLE[1]:
            raise InputError(f"{place}: {rate:.2%} is no interest rate. Mend it, or its unit.")
        if maturities[index] in maturities[:index]:
            raise InputError(f"{place}: maturity {shown(maturities[index])} is repeated. Keep one.")
    if find_name("compounding", compounding, ("annual", "continuous")) == "annual":
        rates = np.log1p(rates)
    if len(between := np.setdiff1d(np.arange(1, int(maturities.max()) + 1), maturities)):
        warn(
            f"{name} has no rate for year {listed(between, most=6)}: "
            "forward rates are taken as constant between its maturities."
        )
    order = np.argsort(maturities)
    return {"maturity": maturities[order].astype(float), "zero_rate": rates[order]}


def _years(cell: Cell) -> float | None:
    """From 10, "10Y" or "6 months"."""
    match = _PERIOD.fullmatch(shown(cell))
    if not match or "%" in match[1] or not (numbers := readings(match[1])):
        return None
    years = min(numbers.values()) / (12 if match[3] else 52 if match[4] else 1)
    return years if 0 <= years <= 1000 else None


def _is_rate(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(readings(cell))


def _starts_curve(row: Row) -> bool:
    """A maturity and then a rate, or a rate alone. EIOPA's rows of settings start with a word."""
    first, *rest = (cell for cell in row.cells if cell != "")
    return _is_rate(first) or (_years(first) is not None and any(map(_is_rate, rest)))


def _upright(sheet: Sheet) -> Sheet:
    """A table with its maturities along the top, and a curve in each row, is turned."""
    top = sheet.rows[0].cells
    if len(top) < 4 or None in (maturities := [_years(cell) for cell in top[1:]]):
        return sheet
    if (_is_rate(top[0]) and len(sheet.rows) > 2) or (np.diff(np.array(maturities)) <= 0).any():
        return sheet
    turned = ([row.at(at) for row in sheet.rows] for at in range(len(top)))
    return Sheet(sheet.name, [Row(at, each) for at, each in enumerate(turned, 1) if any(each)], "")


def _header(sheet: Sheet) -> Header:
    """The names are in the first of the widest rows above the curve."""
    start = next((at for at, row in enumerate(sheet.rows) if _starts_curve(row)), None)
    if start is None:
        raise InputError("no row holds a maturity and a rate. Write the two side by side.")
    widths = [sum(cell != "" for cell in row.cells) for row in sheet.rows[:start]]
    if not widths or (max(widths) < 2 and len(sheet.rows[start].cells) > 1):
        names = [""] * max(len(row.cells) for row in sheet.rows[start:])
        return Header(names, names, sheet.rows[start:])
    at = widths.index(max(widths)) if max(widths) > 1 else start - 1
    header = header_at(sheet, at)
    return Header(header.names, header.names, sheet.rows[start:])


def _has_curve(sheet: Sheet, column: object) -> bool:
    try:
        header = _header(_upright(sheet))
    except InputError:
        return False
    return len(header.body) > 1 and (
        not isinstance(column, str) or bool(header.matching(Column(column)))
    )


def _maturity_column(header: Header, filled: Sequence[int]) -> int | None:
    """By its name; else the first, if it holds periods, or numbers that can only be years."""
    if named := header.matching(_MATURITY):
        return named[0]
    first = next(at for at, cell in enumerate(header.body[0].cells) if cell != "")
    if first not in filled:
        return first
    years = [_years(row.at(first)) for row in header.body if _starts_curve(row)]
    whole = [each for each in years if each and each >= 1 and each.is_integer()]
    is_ordered = whole in (sorted(whole), sorted(whole, reverse=True))
    return first if len(filled) > 1 and 2 * len(whole) >= len(years) and is_ordered else None


def _rate_column(header: Header, candidates: list[int], column: object) -> int:
    if column is not None:
        with located("column"):
            return chosen_column(header, column)
    named = [at for at in header.matching(_RATE) if at in candidates]
    if len(fitting := named or candidates) == 1:
        return fitting[0]
    if not fitting:
        raise InputError("no column holds rates. Write a rate beside each maturity.")
    example = f'"{name}"' if (name := header.names[fitting[0]]) else fitting[0] + 1
    raise InputError(
        f"several columns hold rates: {header.choices(fitting)}. "
        f"Choose one: {{ file = ..., column = {example} }}."
    )
