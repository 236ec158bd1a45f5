"""Normal volatilities of swaptions: a row for each, or expiries down and tenors across."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairsweep.errors import InputError, located, warn
from fairsweep.formatting import counted, listed, shown
from fairsweep.inputs.curves.maturities import read_maturity, unit_in, years_in
from fairsweep.inputs.formats.sheets import Cell, Row, Sheet
from fairsweep.inputs.names import find_name
from fairsweep.inputs.numbers import scale_signs
from fairsweep.inputs.tables.cell_values import Found
from fairsweep.inputs.tables.headers import NO_ROWS, Header, names_found, texts, unit_scale
from fairsweep.inputs.tables.search import data_rows, find_sheet, find_table
from fairsweep.inputs.tables.sources import Source, read_keys, read_source
from fairsweep.tabular import Column

MOST_QUOTES = 5_000

_UNITS = {"bp": 1e-4, "percent": 1e-2, "fraction": 1.0}
_HIGHEST = 0.05  # no market has seen such a normal volatility, and Black's all lie above it
_VOLATILITY = Column(
    "volatility",
    aliases=("vol", "normal vol", "normal volatility", "implied vol", "atm vol", "quote", "value"),
)
_COLUMNS = (
    Column("expiry", aliases=("option expiry", "option tenor", "option term", "maturity", "exp")),
    Column("tenor", aliases=("swap tenor", "swap term", "swap length", "term", "length")),
    _VOLATILITY,
)
_NO_QUOTE = ("", "-", "NA", "N/A", "n/a", "#N/A")
_NO_LAYOUT = (
    "it needs the columns expiry, tenor and volatility: rename them, or choose them with "
    "{ file = ..., columns = { expiry = ..., tenor = ..., volatility = ... } }. Or give a matrix: "
    "expiries down the first column, and beside it nothing but the tenors, in ascending order."
)
_BLACK = "Give normal (Bachelier) volatilities, which are near 0.8% or 80 bp, and not Black's."


class Quotes(NamedTuple):
    expiries: NDArray[np.float64]
    tenors: NDArray[np.float64]
    volatilities: NDArray[np.float64]
    file: str
    unit: str
    """That in which the file was read."""


class _Written(NamedTuple):
    """One quote, as its cells stand in the file."""

    place: str
    expiry: float
    tenor: float
    volatility: Row

    @property
    def is_gap(self) -> bool:
        return self.volatility.cells[0] in _NO_QUOTE

    @property
    def text(self) -> str:
        return f"expiry {self.expiry:.4g} with tenor {self.tenor:.4g} ({self.place})"


def read_swaptions(given: Any, unit: str | None) -> Quotes:
    """From a file, a DataFrame, or keys such as `file` and `sheet`."""
    with located(source := read_source(read_keys(given), Path())):
        sheet = find_sheet(source, lambda each: _fit(source, each))
        is_long = source.columns or names_found(sheet, _COLUMNS, {}) > 1
        if not is_long and not _tenor_row(sheet):
            raise InputError(_NO_LAYOUT)
        title, written = _long(source) if is_long else _matrix(source, sheet)
        if re.search(r"(?i)\bblack\b|log-?\s?normal", title):
            raise InputError(f'"{title}" speaks of lognormal volatilities. {_BLACK}')
        gaps = [each for each in written if each.is_gap]
        written = [each for each in written if not each.is_gap]
        _check_terms(written)
        values, unit = _volatilities(source, sheet, title, written, unit)
    if gaps:
        warn(
            f"{source}: {counted(len(written), 'quote')} read, and {counted(len(gaps), 'cell')} "
            f"left out for lack of a volatility: {listed((each.text for each in gaps), most=6)}."
        )
    expiries, tenors = np.array([(each.expiry, each.tenor) for each in written]).T
    return Quotes(expiries, tenors, values, source.name, unit)


def _fit(source: Source, sheet: Sheet) -> int:
    return max(names_found(sheet, _COLUMNS, source.columns), 2 * bool(_tenor_row(sheet)))


def _tenor_row(sheet: Sheet) -> Row | None:
    """The first row that has, after its corner, nothing but ascending maturities."""
    for row in sheet.rows[:100]:
        years = [years_in(cell) for cell in row.cells[_indent(sheet) + 1 :]]
        if years and all(years) and years == sorted(set(filter(None, years))):
            return row
    return None


def _indent(sheet: Sheet) -> int:
    """The column of a matrix's expiries: that before the first volatility of a middle row."""
    cells = sheet.rows[len(sheet.rows) * 3 // 4].cells
    return next((at for at, cell in enumerate(cells) if years_in(cell)), 0)


def _long(source: Source) -> tuple[str, list[_Written]]:
    found = find_table(source, _COLUMNS)
    at, names, written = found.positions, found.header.names, []
    for row in found.rows:
        with located(place := f"row {row.number}"):
            expiry, tenor = (
                read_maturity(row.at(at[name]), unit_in(names[at[name]]))
                for name in ("expiry", "tenor")
            )
        written.append(_Written(place, expiry, tenor, Row(row.number, [row.at(at["volatility"])])))
    return found.header.titles[at["volatility"]], written


def _matrix(source: Source, sheet: Sheet) -> tuple[str, list[_Written]]:
    top, side = _tenor_row(sheet) or sheet.rows[0], _indent(sheet)
    above = [name for row in sheet.rows if row.number < top.number for name in texts(row)]
    corner = shown(top.at(side))
    if re.match(r"(?i)(swap )?tenor\W+.*expir", corner):
        raise InputError(f'"{corner}" puts tenors down. Turn it: expiries down, tenors across.')
    body = [row for row in sheet.rows if row.number > top.number]

    def quotes() -> Iterator[_Written]:
        for row in data_rows(Header.flat(texts(top), body), source):
            with located(f"row {row.number}"):
                expiry = read_maturity(row.at(side), unit_in(re.split(r"[/\\]", corner)[0]))
            for at in range(side + 1, len(top.cells)):
                place, tenor = f"row {row.number}, column {at + 1}", read_maturity(top.cells[at])
                yield _Written(place, expiry, tenor, Row(row.number, [row.at(at)]))

    return " ".join(filter(None, [sheet.name, *above, corner])), list(quotes())


def _check_terms(written: list[_Written]) -> None:
    if not written:
        raise InputError(NO_ROWS)
    if len(written) > MOST_QUOTES:
        raise InputError(f"it has more than the limit of {MOST_QUOTES:,} quotes. Keep one day's.")
    seen: dict[tuple[float, float], str] = {}
    for place, expiry, tenor, _ in written:
        if expiry <= 0 or tenor < 1 or tenor % 1:
            raise InputError(
                f"{place}: the expiry must be above 0, and the tenor whole years, as the fixed "
                f"payments are yearly. They are {expiry:.4g} and {tenor:.4g}."
            )
        if (first := seen.setdefault((expiry, tenor), place)) != place:
            raise InputError(
                f"{place}: expiry {expiry:.4g} with tenor {tenor:g} is also in {first}. "
                "Keep one quote, that at the money."
            )


def _volatilities(
    source: Source, sheet: Sheet, title: str, written: list[_Written], unit: str | None
) -> tuple[NDArray[np.float64], str]:
    """As fractions. A cell's own unit comes first, then the user's, the title's, and the size."""
    cells: list[Cell] = [each.volatility.cells[0] for each in written]
    bare = [re.sub(r"(?i)\s*bps?$", "", cell) if isinstance(cell, str) else cell for cell in cells]
    rows = [Row(each.volatility.number, [cell]) for each, cell in zip(written, bare, strict=True)]
    found = Found(source, Header.flat([""]), {"volatility": 0}, rows, sheet.separator)
    values = found.values([Column("volatility", (0, 10_000))])["volatility"]
    is_percent = np.array([bool(scale_signs(cell)) for cell in cells])
    is_bp = np.array([one != other for one, other in zip(cells, bare, strict=True)])
    if (is_bare := ~is_percent & ~is_bp).any():
        unit = _unit(values[is_bare], title, unit)
    else:
        unit = "percent" if is_percent.any() else "bp"
    values = values * np.where(is_bare, _UNITS[unit], np.where(is_bp, _UNITS["bp"], 1))
    usual = float(np.median(values))
    for each, value in zip(written, values, strict=True):
        if value > _HIGHEST or value <= max(usual / 30, 1e-5):
            mend = _BLACK if usual > _HIGHEST else "Check its unit, or leave the cell empty."
            raise InputError(f"{each.place}: the volatility is {value * 1e4:,.4g} bp. {mend}")
    return values, unit


def _unit(bare: NDArray[np.float64], title: str, given: str | None) -> str:
    if given is not None:
        return find_name("unit", given, {"bp": "bps", "percent": "%", "fraction": ""})
    if titled := {-4: "bp", -2: "percent"}.get(unit_scale(title)):
        return titled
    if _HIGHEST <= (usual := float(np.median(bare))) < 5:
        raise InputError(
            f"volatilities near {usual:.3g} could be normal ones in percent, or Black's as "
            'fractions, which cannot be used. If they are normal, add `volatility_unit="percent"`.'
        )
    return "fraction" if usual < _HIGHEST else "bp"
