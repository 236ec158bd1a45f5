"""From series as they were read to the steps that a fit uses: windows, calendars and gaps."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairsweep.errors import InputError, counted, listed, located, warn
from fairsweep.inputs.dates import read_dates
from fairsweep.inputs.numbers import shown
from fairsweep.inputs.series import SWAPPED, Series
from fairsweep.numerics.arrays import Floats

TRADING_DAYS = 255

_HOLIDAY = 10  # days; no exchange closes for longer in the ordinary course
_LONG_WEEKEND = 4  # days
_INDEX_LEAP, _RATE_LEAP = 1 / 0.6, 50  # factors between two quotes that are likelier mistakes


class Window(NamedTuple):
    first: np.datetime64
    last: np.datetime64


class Steps(NamedTuple):
    """Each series' values before and after each step, as [series, step]."""

    before: Floats
    after: Floats
    years: Floats
    """Each step's length."""
    first: str
    last: str


def read_window(start: object, end: object) -> Window:
    """A year or a month counts whole, at either end."""
    first, last = _period("--from", start, "1700")[0], _period("--to", end, "2200")[1]
    if first > last:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    return Window(first, last)


def _period(flag: str, given: object, default: str) -> tuple[np.datetime64, np.datetime64]:
    text = default if given is None else str(given).strip()
    try:
        if re.fullmatch(r"\d{4}(-\d\d)?", text):
            whole: Any = np.datetime64(text)
        elif len(re.findall(r"\d+|[A-Za-z]+", text)) < 3:
            raise ValueError
        else:
            whole = np.datetime64(read_dates([text], [1])[0])
    except ValueError:
        raise InputError(f'{flag}: write "{text}" like 1996, 1996-01 or 1996-01-31.') from None
    unit: Any = np.datetime_data(whole.dtype)[0]
    following = whole + np.timedelta64(1, unit)
    return whole.astype("M8[D]"), following.astype("M8[D]") - np.timedelta64(1, "D")


def within(series: Series, window: Window) -> tuple[Series, dict[str, Any]]:
    """The window's values, each date once, and an account of what was read."""
    with located(series.name):
        inside = series.take((window.first <= series.dates) & (series.dates <= window.last))
        kept = inside.take(~np.isnan(inside.values))
        if not len(kept.dates):
            raise InputError(
                f"it runs from {series.dates[0]} to {series.dates[-1]}, and has no value in the "
                "window. Change --from and --to."
            )
        kept = _without_repeats(kept)
        _warn_of_leaps(kept)
        if len(kept.values) > 2 and np.ptp(kept.values) == 0:
            raise InputError(
                f'"{kept.column}" is constant from {kept.dates[0]} to {kept.dates[-1]}, so '
                "there is nothing to fit. Choose another column or window."
            )
    return kept, {
        "file": series.name,
        "column": series.column,
        "unit": series.unit,
        "first": str(kept.dates[0]),
        "last": str(kept.dates[-1]),
        "values": len(kept.values),
        "rows_skipped": len(inside.values) - len(kept.values) + series.other_rows,
    }


def _without_repeats(series: Series) -> Series:
    repeats = np.flatnonzero(series.dates[1:] == series.dates[:-1])
    for at in repeats[series.values[repeats] != series.values[repeats + 1]][:1]:
        raise InputError(
            f"rows {series.rows[at]} and {series.rows[at + 1]} have the duplicate date "
            f"{series.dates[at]}, with different values. Keep one."
        )
    if len(repeats):
        warn(f"{series.name}: duplicate dates count once: {listed(series.dates[repeats], most=4)}.")
    return series.take(np.delete(np.arange(len(series.dates)), repeats))


def _warn_of_leaps(series: Series) -> None:
    least, most = np.sort(np.abs([series.values[:-1], series.values[1:]]), axis=0)
    is_price = series.unit == "price"
    if is_price:  # one at or below zero is refused later
        leaps = (most > _INDEX_LEAP * least) & (series.values > 0).all()
    else:
        leaps = (most > _RATE_LEAP * least) & (most > 0.01)
    leaps &= np.diff(series.dates).astype(int) <= 35
    if len(found := np.flatnonzero(leaps)):
        at, unit = found[0], "" if is_price else "fraction"
        before, after = (shown(each, unit, 7) for each in series.values[at : at + 2])
        warn(
            f"{series.name}: row {series.rows[at + 1]}: the value leaps from {before} to {after} "
            f"on {series.dates[at + 1]} ({counted(len(found), 'leap')} in all). A typing error, a "
            "split or a change of unit would spoil the fit."
        )


def require_positive(series: Series, reason: str) -> None:
    for at in np.flatnonzero(series.values <= 0)[:1]:
        hint = f" {SWAPPED}" * (series.unit == "price")
        raise InputError(
            f"{series.name}: row {series.rows[at]}: the value on {series.dates[at]} is at or below "
            f"zero, which {reason} cannot be. Leave it out with --from and --to, or use other data."
            f"{hint}"
        )


def monthly_steps(*several: Series, least: int) -> Steps:
    """Between consecutive months that all series have, at each month's last quote."""
    _require_spacing(several, 45, "monthly")
    months, values = [], []
    for series in several:
        month = series.dates.astype("M8[M]")
        is_last = np.append(month[1:] != month[:-1], True)
        if _spacing(series) < 20:  # a month whose quotes break off early has no closing one
            following = (month + np.timedelta64(1, "M")).astype("M8[D]")
            is_last &= (following - series.dates).astype(int) <= _HOLIDAY
        months.append(month[is_last])
        values.append(series.values[is_last])
    shared, table = _shared(several, months, values)
    return _steps(
        several, shared, table, np.diff(shared).astype(int) == 1, 1 / 12, least, "monthly"
    )


def daily_steps(*several: Series, least: int) -> Steps:
    """Between the dates that all have. A step lasts as many days as the first series quotes."""
    _require_spacing(several, _LONG_WEEKEND, "daily")
    shared, table = _shared(
        several, [each.dates for each in several], [each.values for each in several]
    )
    has_weekends = np.mean(~np.is_busday(several[0].dates)) > 0.25
    places = np.searchsorted(several[0].dates, shared)
    years = np.diff(places) / (365.25 if has_weekends else TRADING_DAYS)
    sparse_before = np.append(0, np.cumsum(_is_sparse(several[0])))
    usable = (np.diff(shared).astype(int) <= _HOLIDAY) & (np.diff(sparse_before[places]) == 0)
    return _steps(several, shared, table, usable, years, least, "daily")


def _is_sparse(series: Series) -> NDArray[np.bool_]:
    """For each step, whether it is among three long ones in a row: weekly quotes, not holidays."""
    is_long = np.pad(np.diff(series.dates).astype(int) > _LONG_WEEKEND, 2)
    threes = is_long[:-2] & is_long[1:-1] & is_long[2:]
    return np.asarray(threes[:-2] | threes[1:-1] | threes[2:])


def _require_spacing(several: tuple[Series, ...], most: int, kind: str) -> None:
    for series in several:
        if (spacing := _spacing(series)) > most:
            raise InputError(
                f"{series.name}: this fit needs {kind} quotes, and these lie {spacing:.0f} days "
                f"apart. Download the {kind} series."
            )


def _spacing(series: Series) -> float:
    return float(np.median(np.diff(series.dates).astype(int))) if len(series.dates) > 1 else 1.0


def _shared(
    several: tuple[Series, ...], dates: list[NDArray[np.datetime64]], values: list[Floats]
) -> tuple[NDArray[np.datetime64], Floats]:
    shared = np.intersect1d(dates[0], dates[-1])
    if not len(shared) and all(map(len, dates)):
        spans = (f"{each.name} runs from {each.dates[0]} to {each.dates[-1]}" for each in several)
        raise InputError(f"the series do not overlap: {', and '.join(spans)}.")
    pairs = zip(dates, values, strict=True)
    return shared, np.array([each[np.searchsorted(own, shared)] for own, each in pairs])


def _steps(
    several: tuple[Series, ...],
    dates: NDArray[np.datetime64],
    values: Floats,
    usable: NDArray[np.bool_],
    years: Floats | float,
    least: int,
    kind: str,
) -> Steps:
    names = " and ".join(dict.fromkeys(each.name for each in several))
    months = min(len(np.unique(each.dates.astype("M8[M]"))) for each in several)
    years_covered = min(np.ptp(each.dates).astype(int) for each in several) / 365
    if usable.sum() < least and years_covered > 2 and months < 2 * years_covered:
        raise InputError(
            f"{names}: the quotes fall in about one month of each year. Check --date-order."
        )
    if usable.sum() < least:
        raise InputError(
            f"{names}: the window is too short, with {counted(usable.sum(), f'{kind} step')} where "
            f"the fit needs {least}. Widen --from and --to, or use longer {kind} histories."
        )
    stretches = np.flatnonzero(np.diff(~usable, prepend=False, append=False)).reshape(-1, 2)
    if gaps := [f"{dates[first]} to {dates[last]}" for first, last in stretches]:
        count = counted(len(gaps), "long gap")
        warn(f"{names}: in the {kind} quotes, passed over {count}: {listed(gaps, most=4)}.")
    before, after = values[:, :-1][:, usable], values[:, 1:][:, usable]
    for series, moved in zip(several, (before != after).any(axis=1), strict=True):
        if not moved:
            raise InputError(f"{series.name} is constant on the dates used. Choose another window.")
    return Steps(
        before, after, np.broadcast_to(years, len(usable))[usable], str(dates[0]), str(dates[-1])
    )
