"""A dataset's axes and outputs: finding them by the names that users type, and describing them."""

import json
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from fairsweep.errors import InputError, listed
from fairsweep.inputs.names import find_name
from fairsweep.inputs.numbers import readings
from fairsweep.numerics.arrays import Floats


def unit_of(array: xr.DataArray) -> str:
    return str(array.attrs.get("units", ""))


def title_of(array: xr.DataArray) -> str:
    meaning, unit = array.attrs.get("long_name"), unit_of(array)
    text = f"{array.name}: {meaning}" if meaning and meaning != array.name else str(array.name)
    return text if unit in ("", "fraction", "currency") else f"{text} ({unit})"


def errors_of(dataset: xr.Dataset, output: str) -> xr.DataArray:
    return dataset[f"{output}_se"] if f"{output}_se" in dataset else 0 * dataset[output]


def is_numeric(axis: xr.DataArray) -> bool:
    return axis.dtype.kind in "fiu"


def numbers_in(axis: xr.DataArray) -> Floats | None:
    """A numeric axis's values, or those of labels such as "15%"."""
    if is_numeric(axis):
        return axis.values.astype(float)
    found = [readings(str(each)) for each in axis.values]
    return np.array([min(each.values()) for each in found]) if all(found) else None


def output_names(dataset: xr.Dataset) -> list[str]:
    names = map(str, dataset.data_vars)
    return [name for name in names if name != "status" and not name.endswith("_se")]


def find_output(dataset: xr.Dataset, given: str) -> str:
    return find_name("output", given.removesuffix("_se"), symbols(dataset, output_names(dataset)))


def find_axis(dataset: xr.Dataset, given: str) -> str:
    fixed = json.loads(dataset.attrs.get("definition", "{}")).get("parameters", {})
    if given in fixed and given not in dataset.dims:
        raise InputError(
            f"{given} is not an axis: it has one value at every point. "
            f"The axes are {listed(dataset.dims) or 'none'}."
        )
    return find_name("axis", given, symbols(dataset, map(str, dataset.dims)))


def symbols(dataset: xr.Dataset, names: Iterable[str]) -> dict[str, str]:
    return {name: dataset[name].attrs.get("symbol", "") for name in names}


def chosen_outputs(
    dataset: xr.Dataset, given: Sequence[str] | None, *, yearly: bool = False
) -> list[str]:
    """By default all; but those over time only if `yearly`, or if there are no others."""
    if given:
        names = [given] if isinstance(given, str) else given
        return list(dict.fromkeys(find_output(dataset, name) for name in names))
    names = output_names(dataset)
    return [name for name in names if yearly or "year" not in dataset[name].dims] or names
