"""Where an output equals a level: every root along one axis, with its standard error."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fairsweep.analysis.selection import (
    Where,
    find_axis,
    find_output,
    is_numeric,
    load_finished,
    select,
    unit_of,
)
from fairsweep.errors import InputError, counted, listed, located, unresolved, warn
from fairsweep.inputs.numbers import read_number, shown
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.roots import crossings


@dataclass(frozen=True)
class Contour:
    """A validated question: along `axis`, where does `output` equal `level`?"""

    dataset: xr.Dataset
    output: str
    level: float
    axis: str

    @property
    def subject(self) -> str:
        """What a root is, in words."""
        if (self.output, self.level) == ("net_value", 0):
            return "fair contract"
        return f"point with {self.output} = {self.shown(self.level, 10)}"

    def shown(self, value: float, digits: int = 5) -> str:
        return shown(value, unit_of(self.dataset[self.output]), digits)

    def caveat(self, misses: Floats) -> str:
        """What to add to a note that rests on values which miss the level by `misses`."""
        paths = self.dataset[self.output].attrs.get("paths")
        return f"where it is 0, {unresolved(paths)}" if paths and -self.level in misses else ""

    def loaded(self) -> "Contour":
        dataset = load_finished(self.dataset, [self.output])
        return Contour(dataset, self.output, self.level, self.axis)


def ask(
    dataset: xr.Dataset,
    *,
    solve_for: str,
    fair: bool = False,
    iso_default: Any = None,
    output: str | None = None,
    level: Any = None,
    where: Where | None = None,
) -> Contour:
    """Check the question against the dataset, reading none of its results."""
    if fair + (iso_default is not None) + (output is not None) != 1 or (
        (output is None) != (level is None)
    ):
        raise InputError("ask for one contour: fair, iso_default, or an output with a level.")
    if fair:
        output, level = "net_value", 0
    elif iso_default is not None:
        output, level = "default_probability", _probability(iso_default)
    with located(f"this contour needs {output} among the sweep's outputs"):
        name = find_output(dataset, str(output))
    with located("level"):
        number = read_number(level)
    with located("solve_for"):
        axis = find_axis(dataset, solve_for)
        numeric = [dim for dim in dataset[name].dims if is_numeric(dataset[dim])]
        if axis not in numeric:
            raise InputError(
                f"{name} cannot be solved along {axis}. "
                f"Its numeric axes are {listed(numeric) or 'none'}."
            )
    return Contour(select(dataset, where).sortby(axis), name, number, axis)


def _probability(given: object) -> float:
    with located("iso_default"):
        number = read_number(given)
        if not 0 < number < 1:
            guess = f' Did you mean "{shown(number)}%"?' if 1 <= number < 100 else ""
            raise InputError(f"{shown(number)} is not a probability between 0 and 1.{guess}")
    return number


class _Row(NamedTuple):
    line: int
    root: float
    error: float
    note: str


def solve(contour: Contour) -> pd.DataFrame:
    """A row per root for each combination of the other axes. A row without a root says why."""
    dataset, axis = contour.dataset, contour.axis
    surface = dataset[contour.output].transpose(..., axis)
    x = dataset[axis].values.astype(float)
    y = surface.values.reshape(-1, len(x)) - contour.level
    errors = dataset.get(f"{contour.output}_se", xr.zeros_like(surface))
    se = errors.transpose(*surface.dims).values.reshape(y.shape)

    rows = [*_between_values(contour, x, y, se), *_on_values(contour, x, y, se)]
    holes = np.isnan(y).sum(axis=1)
    rows = [_noting_holes(row, holes[row.line]) for row in rows]
    rootless = set(range(len(y))) - {row.line for row in rows}
    rows += [
        _Row(line, np.nan, np.nan, _why_none(contour, x, y[line], se[line])) for line in rootless
    ]
    lines, roots, root_errors, notes = zip(*sorted(rows), strict=True)

    others = surface.dims[:-1]
    indices = np.unravel_index(lines, surface.shape[:-1]) if others else ()
    table = pd.DataFrame(
        {dim: dataset[dim].values[index] for dim, index in zip(others, indices, strict=True)}
        | {axis: roots, f"{axis}_se": root_errors, "note": notes}
    )
    table.attrs["units"] = {dim: unit_of(dataset[dim]) for dim in surface.dims}
    return table


def _between_values(contour: Contour, x: Floats, y: Floats, se: Floats) -> Iterator[_Row]:
    line, left, t, slope, doubt = crossings(x, y)
    roots = x[left] + t * (x[left + 1] - x[left])
    errors = _delta_method((1 - t) * se[line, left] + t * se[line, left + 1], slope)
    coarse = ~(doubt <= np.maximum(errors, 1e-4 * (x[-1] - x[0])))
    if coarse.any():
        unit, known = unit_of(contour.dataset[contour.axis]), doubt[np.isfinite(doubt) & coarse]
        size = f"up to about {shown(known.max(), unit, 1)}" if len(known) else "an unknown error"
        warn(
            f"The grid is coarse for {coarse.sum():,} of {counted(len(roots), 'root')}: "
            f"interpolation may add {size} to {contour.axis}, which {contour.axis}_se does not "
            f"cover. Give {contour.axis} more values."
        )
    for at, index, root, error in zip(line, left, roots, errors, strict=True):
        caveat = contour.caveat(y[at, index : index + 2])
        yield _Row(
            int(at), root, error, caveat and f"{contour.output} is 0 beside this root; {caveat}"
        )


def _on_values(contour: Contour, x: Floats, y: Floats, se: Floats) -> Iterator[_Row]:
    """Roots that lie on the grid. A stretch of them is given by its two ends."""
    edges = np.diff(y == 0, axis=1, prepend=False, append=False)
    unit = unit_of(contour.dataset[contour.axis])
    for (line, first), (_, after) in np.argwhere(edges).reshape(-1, 2, 2).tolist():
        if after == first + 1:
            known = [
                at
                for at in (first - 1, first, after)
                if 0 <= at < len(x) and np.isfinite(y[line, at])
            ]
            slope = np.diff(y[line, known]).sum() / (np.ptp(x[known]) or 1)
            yield _Row(line, x[first], float(_delta_method(se[line, first], slope)), "")
        else:
            span = f"from {shown(x[first], unit)} to {shown(x[after - 1], unit)}"
            note = f"{contour.output} stays at the level {span}"
            note = "; ".join(filter(None, [note, contour.caveat(y[line, first:after])]))
            yield from (_Row(line, x[at], np.nan, note) for at in (first, after - 1))


def _delta_method(output_error: Floats, slope: Floats) -> Floats:
    """An error in the output moves the root by that error over the slope."""
    return np.asarray(output_error / np.where(slope == 0, np.nan, np.abs(slope)))


def _noting_holes(row: _Row, holes: int) -> _Row:
    if not holes:
        return row
    note = f"{counted(holes, 'point')} without a result may hide further roots"
    return row._replace(note="; ".join(filter(None, [row.note, note])))


def _why_none(contour: Contour, x: Floats, y: Floats, se: Floats) -> str:
    axis, unit = contour.axis, unit_of(contour.dataset[contour.axis])
    known = np.isfinite(y)
    if not known.any():
        return f"unknown: no point along {axis} has a result"
    x, y, se = x[known], y[known], se[known]
    if len(gaps := np.flatnonzero(np.diff(y > 0))):
        span = f"{shown(x[gaps[0]], unit)} and {shown(x[gaps[0] + 1], unit)}"
        return f"unknown: the level is crossed between {span}, where points have no result"
    nearest = np.abs(y).argmin()
    side, closest = "above" if y[0] > 0 else "below", contour.shown(y[nearest] + contour.level)
    span = f"from {shown(x[0], unit)} to {shown(x[-1], unit)}"
    level = contour.shown(contour.level, 10)
    note = (
        f"no {contour.subject} here: {contour.output} stays {side} {level} "
        f"for {axis} {span} (closest {closest}"
    )
    note += ", within two standard errors)" if abs(y[nearest]) < 2 * se[nearest] else ")"
    note = "; ".join(filter(None, [note, contour.caveat(y)]))
    return note if known.all() else f"{note}, but {counted((~known).sum(), 'point')} had no result"
