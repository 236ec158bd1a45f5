"""Choosing axes, outputs and points of a dataset by the names and values that users type."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from fairsweep.errors import InputError, counted, listed, located, warn
from fairsweep.inputs.names import find_name
from fairsweep.inputs.numbers import read_number, shown

Where: TypeAlias = Mapping[str, Any]

STATUS_NAMES = ("pending", "done", "failed", "invalid")
DONE = STATUS_NAMES.index("done")

_SAME = 1e-9  # relative; tables print ten digits, and a value copied from one must match


def unit_of(array: xr.DataArray) -> str:
    return str(array.attrs.get("units", ""))


def is_numeric(axis: xr.DataArray) -> bool:
    return axis.dtype.kind in "fiu"


def output_names(dataset: xr.Dataset) -> list[str]:
    names = map(str, dataset.data_vars)
    return [name for name in names if name != "status" and not name.endswith("_se")]


def find_output(dataset: xr.Dataset, given: str) -> str:
    return find_name("output", given.removesuffix("_se"), _symbols(dataset, output_names(dataset)))


def find_axis(dataset: xr.Dataset, given: str) -> str:
    fixed = json.loads(dataset.attrs.get("definition", "{}")).get("parameters", {})
    if given in fixed and given not in dataset.dims:
        raise InputError(
            f"{given} is not an axis: it has one value at every point. "
            f"The axes are {listed(dataset.dims) or 'none'}."
        )
    return find_name("axis", given, _symbols(dataset, map(str, dataset.dims)))


def _symbols(dataset: xr.Dataset, names: Iterable[str]) -> dict[str, str]:
    return {name: dataset[name].attrs.get("symbol", "") for name in names}


def select(dataset: xr.Dataset, where: Where | None) -> xr.Dataset:
    """The points with the given value, or one of the given values, on each axis named."""
    indexers: dict[str, list[int]] = {}
    for key, given in (where or {}).items():
        name = find_axis(dataset, key)
        values = [given] if isinstance(given, str) or np.ndim(given) == 0 else list(given)
        with located(name):
            if name in indexers or not values:
                raise InputError("name each axis once, with a value or a list: [0.01, 0.02].")
            indexers[name] = sorted({_position(dataset[name], value) for value in values})
    return dataset.isel(indexers)


def _position(axis: xr.DataArray, given: object) -> int:
    if not is_numeric(axis):
        labels = axis.values.tolist()
        return int(labels.index(find_name("label", given, labels)))
    number, values, unit = read_number(given), axis.values, unit_of(axis)
    nearest = int(np.abs(values - number).argmin())
    if abs(values[nearest] - number) <= max(_SAME * abs(number), 1e-15):
        return nearest
    below, above = values[values < number], values[values > number]
    if len(below) and len(above):
        mend = f"Its neighbours are {_both(below.max(), unit)} and {_both(above.min(), unit)}."
    else:
        mend = f"The axis runs from {_both(values.min(), unit)} to {_both(values.max(), unit)}."
        if unit == "fraction" and values.min() <= number / 100 <= values.max():
            mend += f' Did you mean "{shown(number)}%"?'
    raise InputError(f"{_both(number, unit)} is not on the grid. {mend}")


def _both(number: float, unit: str) -> str:
    return f"{shown(number)} ({shown(number, unit)})" if unit == "fraction" else shown(number)


def load_finished(dataset: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Outputs with their errors and the status, in memory, and NaN wherever a point is not done.

    The status is read first: during a run, a point that is done has its values already.
    """
    arrays = [each for name in names for each in (name, f"{name}_se") if each in dataset]
    if "status" not in dataset:
        return dataset[arrays].compute()
    status = dataset["status"].compute()
    with xr.set_options(keep_attrs=True):
        finished = dataset[arrays].compute().where(status == DONE)
    return finished.assign(status=status)


def warn_if_partial(dataset: xr.Dataset) -> None:
    if "status" not in dataset:
        return
    counts = np.bincount(dataset["status"].values.ravel(), minlength=len(STATUS_NAMES))
    lacking = [
        f"{n:,} {name}"
        for name, n in zip(STATUS_NAMES, counts, strict=True)
        if n and name != "done"
    ]
    if lacking:
        warn(
            f"These results are partial: {listed(lacking)} of {counted(counts.sum(), 'point')}. "
            "`fairsweep info` gives the details."
        )
