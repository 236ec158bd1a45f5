"""Totals over an axis and differences from a base, as lazy datasets with their own errors."""

import json
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
import xarray as xr

from fairsweep.analysis.lazy import Window, lazily, read
from fairsweep.analysis.replicates import require_replicates, with_replicates
from fairsweep.analysis.selection import find_axis, listed_names, output_names, unit_of
from fairsweep.analysis.where import Where, select, selected_axis
from fairsweep.contract_ends import has_ended, is_amount, last_years
from fairsweep.conventions import PATHS_USED, REPLICATE, Status, error_name, weight_name
from fairsweep.errors import InputError, located, warn
from fairsweep.formatting import point_text, quoted, shown
from fairsweep.numerics.arrays import Floats

SUMS = "sums"
"""In a dataset's attributes, what was summed, in words; in its encoding, the steps for `terms`."""
UNSUMMED = "unsummed"
"""In a sum's encoding, a function that gives the dataset before its first step."""
FACTOR = "factor of the term"

_PIECE_NUMBERS = 2**22
_WORST_FIRST = (Status.PENDING, Status.FAILED, Status.INVALID, Status.DONE)
_RANKS = np.argsort(_WORST_FIRST)

Ended: TypeAlias = xr.Variable | None
"""For an amount by year, where the contract has ended. None for any other output."""


@dataclass(frozen=True)
class _Total:
    axis: str
    labels: Any
    weights: Floats

    @property
    def axes(self) -> list[str]:
        return [self.axis]

    @property
    def text(self) -> str:
        return f"total over {self.axis}"

    def terms(self) -> pd.DataFrame:
        return pd.DataFrame({self.axis: self.labels, FACTOR: self.weights})

    def sizes(self, source: xr.Variable) -> dict[Hashable, int]:
        return {dim: size for dim, size in source.sizes.items() if dim != self.axis}

    def values(self, source: xr.Variable, ended: Ended, window: Window) -> xr.Variable:
        size = math.prod(source.isel(window).shape) // len(self.weights)
        step = max(1, _PIECE_NUMBERS // max(size, 1))
        total, any_known = xr.Variable((), 0.0), xr.Variable((), False)
        for piece in (slice(at, at + step) for at in range(0, len(self.weights), step)):
            found, known = _term(source, ended, window | {self.axis: piece})
            weighted = found * xr.Variable(self.axis, self.weights[piece])
            total = weighted.sum(self.axis, skipna=False) + total
            any_known = known.any(self.axis) | any_known
        return cast(xr.Variable, total.where(any_known))

    def status(self, source: xr.Variable, window: Window) -> xr.Variable:
        return _worst(_ranks(source, window).min(self.axis))


@dataclass(frozen=True)
class _Difference:
    labels: dict[str, Any]
    positions: dict[Hashable, int]
    text: str

    @property
    def axes(self) -> list[str]:
        return list(self.labels)

    def terms(self) -> pd.DataFrame:
        columns = {axis: pd.Series([None, at], dtype=object) for axis, at in self.labels.items()}
        return pd.DataFrame(columns | {FACTOR: [1.0, -1.0]})

    def sizes(self, source: xr.Variable) -> dict[Hashable, int]:
        return dict(source.sizes)

    def values(self, source: xr.Variable, ended: Ended, window: Window) -> xr.Variable:
        own, has_own = _term(source, ended, window)
        base, has_base = _term(source, ended, window | self.positions)
        return cast(xr.Variable, (own - base).where(has_own | has_base))

    def status(self, source: xr.Variable, window: Window) -> xr.Variable:
        own, base = _ranks(source, window), _ranks(source, window | self.positions)
        return _worst(own.where(own < base, base))


def _term(source: xr.Variable, ended: Ended, window: Window) -> tuple[xr.Variable, xr.Variable]:
    """A window's values, with 0 after a contract's end; and where the source has one."""
    found = read(source, window)
    known = found.notnull()
    if ended is None or known.all():
        return found, known
    return found.where(known | ~read(ended, window), 0), known


def _with_all_years(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset as it was before years or outputs were selected, if there is a way to that."""
    has_way = "year" in dataset.coords and REPLICATE in dataset.encoding
    if not has_way or (whole := dataset.encoding[REPLICATE]()) is None:
        return dataset
    axes = [dim for dim in whole.dims if dim in dataset.coords and dim != "year"]
    return cast(xr.Dataset, whole.sel({dim: dataset[dim].variable for dim in axes}))


def _ended(dataset: xr.Dataset, whole: xr.Dataset, name: str) -> Ended:
    output = dataset[name]
    if name not in whole or {*whole[name].dims} != {*output.dims, "year"}:
        whole = dataset
    if "year" not in whole[name].dims or not is_amount(unit_of(output)):
        return None
    compute = partial(_has_ended, whole, name, dataset["year"].variable)
    return lazily(output.sizes, compute, dtype=bool)


def _witnesses(dataset: xr.Dataset, name: str) -> list[str]:
    """The outputs whose last year shows where this one ends.

    A model's output shows that itself. A derived one may be undefined before the contract's end.
    """
    definition = json.loads(dataset.attrs.get("definition", "{}"))
    if name not in (derived := definition.get("derived", {})):
        return [name]
    own = (dataset[each] for each in {*definition["outputs"]} - {*derived} if each in dataset)
    dims = {*dataset[name].dims}
    return [str(each.name) for each in own if {*each.dims} == dims and is_amount(unit_of(each))]


def _has_ended(dataset: xr.Dataset, name: str, year: xr.Variable, window: Window) -> xr.Variable:
    years = dataset["year"].values
    points = {dim: at for dim, at in window.items() if dim != "year"}
    last = xr.zeros_like(read(dataset[name].variable, points | {"year": 0}), int)
    if not (witnesses := _witnesses(dataset, name)):
        warn(
            f"where {name} is empty, so is its sum: only one of the model's own amounts by year "
            "shows whether a contract has ended. Add one to the outputs, with `extend=True`."
        )
    for each in witnesses:
        found = read(dataset[each].variable, points).transpose(*last.dims, "year")
        last.data = np.maximum(last.values, last_years(found.values, years))
    if witnesses and years.min() > 1 and "status" in dataset:  # it may have ended before these
        is_done = read(dataset["status"].variable, points) == Status.DONE
        last = last.where((last > 0) | ~is_done, years.min() - 1)
    return cast(xr.Variable, xr.apply_ufunc(has_ended, read(year, window), last))


def _ranks(status: xr.Variable, window: Window) -> xr.Variable:
    found = read(status, window)
    return found.copy(data=_RANKS[found.values])


def _worst(ranks: xr.Variable) -> xr.Variable:
    return ranks.copy(data=np.take(_WORST_FIRST, ranks.values))


def total(dataset: xr.Dataset, given: str | Sequence[str]) -> xr.Dataset:
    """The sum over one axis or several, with the weights of any cases."""
    with located("total"):
        if not isinstance(given, str | Sequence) or not listed_names(given):
            raise InputError(f"name an axis, and not {quoted(given)}.")
        for axis in dict.fromkeys(find_axis(dataset, name) for name in listed_names(given)):
            weights = dataset.coords.get(weight_name(axis), np.ones(dataset.sizes[axis]))
            dataset = _summed(dataset, _Total(axis, dataset[axis].values, np.asarray(weights)))
    return dataset


def difference(dataset: xr.Dataset, base: Where) -> xr.Dataset:
    """Each point less the one that has these values on these axes, and its own on the others."""
    with located("difference"):
        if not isinstance(base, Mapping) or not base:
            raise InputError('name an axis and its base, as in `difference={"curve": "base"}`.')
        chosen, labels = select(dataset, base), {}
        for axis in (find_axis(dataset, key) for key in base):
            if chosen.sizes[axis] != 1:
                raise InputError(f"give one value of {axis} as the base.")
            labels[axis] = chosen[axis].values.item()
        positions: dict[Hashable, int] = {
            axis: dataset[axis].values.tolist().index(at) for axis, at in labels.items()
        }
        texts = {axis: shown(at, unit_of(dataset[axis])) for axis, at in labels.items()}
        return _summed(dataset, _Difference(labels, positions, f"change from {point_text(texts)}"))


def as_asked(
    dataset: xr.Dataset, where: Where | None, over: str | Sequence[str] | None, base: Where | None
) -> tuple[xr.Dataset, Where | None]:
    """The dataset that a question with `total` or `difference` is about, and its remaining `where`.

    A total is over the part of its axis that `where` chooses. A base need not be among those.
    """
    dataset = difference(dataset, base) if base else dataset
    if not over:
        return dataset, where
    with located("total"):
        axes = [find_axis(dataset, name) for name in listed_names(over)]
    before = {key: at for key, at in (where or {}).items() if selected_axis(dataset, key) in axes}
    rest = {key: at for key, at in (where or {}).items() if key not in before}
    return total(select(dataset, before), axes), rest


def _summed(dataset: xr.Dataset, step: _Total | _Difference) -> xr.Dataset:
    """Outputs that lack the step's axes, as most lack `year`, are left out."""
    names = [
        name
        for name in output_names(dataset)
        if {*step.axes} <= {*dataset[name].dims} and name != PATHS_USED
    ]
    replicates = require_replicates(dataset)
    whole = _with_all_years(dataset)
    arrays, summed = {}, {}
    for name in names:
        source, attrs = dataset[name].variable, dict(dataset[name].attrs)
        ended = _ended(dataset, whole, name)
        attrs.pop("paths", None)  # it is no longer a share of them
        attrs["long_name"] = f"{attrs.get('long_name', name)}, {step.text}"
        arrays[name] = lazily(step.sizes(source), partial(step.values, source, ended), attrs)
        if name in replicates:
            each = replicates[name]
            summed[name] = lazily(step.sizes(each), partial(step.values, each, ended))
        elif error_name(name) in dataset:
            errors = dataset[error_name(name)].variable
            flags = lazily(source.sizes, partial(_flag_inexact, source, errors))
            flagged = lazily(step.sizes(source), partial(step.values, flags, ended))
            warned_of = None if SUMS in dataset.encoding else name  # the first step warns
            error = partial(_error_if_exact, warned_of, arrays[name], flagged)
            arrays[error_name(name)] = lazily(
                flagged.sizes, error, {"units": unit_of(dataset[name])}
            )
    if "status" in dataset:
        status = arrays["status"] = dataset["status"].variable
        if {*step.axes} <= {*status.dims}:
            compute = partial(step.status, status)
            arrays["status"] = lazily(step.sizes(status), compute, status.attrs, np.uint8)
    dims = {dim for each in arrays.values() for dim in each.dims}
    coords = {name: each.variable for name, each in dataset.coords.items() if {*each.dims} <= dims}
    said = [*json.loads(dataset.attrs.get(SUMS, "[]")), step.text]
    result = xr.Dataset(arrays, coords, dataset.attrs | {SUMS: json.dumps(said)})
    result.encoding = dataset.encoding | {SUMS: (*dataset.encoding.get(SUMS, ()), step)}
    result.encoding.setdefault(UNSUMMED, dataset.copy)
    return with_replicates(result, summed)


def _flag_inexact(values: xr.Variable, errors: xr.Variable, window: Window) -> xr.Variable:
    """0 for an exact value, and infinity, which no sum cancels, for one with an error."""
    found = read(errors, window)
    flags = found.where(found == 0, np.inf)
    return cast(xr.Variable, flags.where(read(values, window).notnull()))


def _error_if_exact(
    name: str | None, sums: xr.Variable, flags: xr.Variable, window: Window
) -> xr.Variable:
    """Without replicates, a sum's error is known only where all its terms are exact."""
    with np.errstate(invalid="ignore"):
        errors = abs(found := read(flags, window)).where(found == 0)
    if name and (errors.isnull() & read(sums, window).notnull()).any():
        warn(
            f"{name} is no plain mean and has no replicates, so the error of its sum is left empty."
        )
    return cast(xr.Variable, errors)


def terms(dataset: xr.Dataset) -> pd.DataFrame:
    """Each of the dataset's points as a sum of its store's points, for refining.

    A row is a term: its FACTOR, and its value on each axis where that is not the point's own.
    """
    found = pd.DataFrame({FACTOR: [1.0]})
    for step in dataset.encoding.get(SUMS, ()):
        outer = step.terms()
        inner = found.loc[found.index.repeat(len(outer))].reset_index(drop=True)
        outer = pd.concat([outer] * len(found), ignore_index=True).astype(object)
        found = inner.astype(object).combine_first(outer)
        found[FACTOR] = (inner[FACTOR] * outer[FACTOR]).astype(float)
    return found
