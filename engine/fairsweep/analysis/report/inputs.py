"""The page's list of inputs: each with its values and its meaning, and none that had no effect."""

import json
from collections.abc import Collection, Mapping
from typing import TypeAlias

import xarray as xr

from fairsweep.analysis.columns import settings
from fairsweep.analysis.parts import grid_dims
from fairsweep.analysis.report.explorer import axis_labels
from fairsweep.conventions import FRACTION, MONEY

Row: TypeAlias = tuple[str, str, str]
"""A name, its values and its meaning."""

_MOST_LISTED = 8


def swept(dataset: xr.Dataset, unused: Collection[str]) -> list[Row]:
    """An axis without effect stays, since the results have it, and says so."""
    return [
        (
            str(dim),
            _extent(axis) + (" (no effect here)" if dim in unused else ""),
            _meaning(str(dim), axis.attrs.get("long_name", ""), axis.attrs.get("units", "")),
        )
        for dim in grid_dims(dataset)
        if dim != "year" or dataset.sizes[dim] == 1  # years are not swept, but one may be chosen
        for axis in [dataset[dim]]
    ]


def fixed(dataset: xr.Dataset, unused: Collection[str], meanings: Mapping[str, str]) -> list[Row]:
    units = json.loads(dataset.attrs.get("parameter_units", "{}"))
    return [
        (name, text, _meaning(name, meanings.get(name, ""), units.get(name, "")))
        for name, text in settings(dataset).items()
        if name not in unused
    ]


def readings(dataset: xr.Dataset, unused: Collection[str]) -> list[str]:
    """How each table was read. A line starts with its file, which is mostly the table's label."""
    tables = json.loads(dataset.attrs.get("inputs", "[]"))
    idle = {each["label"] for each in tables if each["parameter"] in unused}
    idle -= {each["label"] for each in tables if each["parameter"] not in unused}
    starts = tuple(label + mark for label in idle for mark in ",:")
    lines = json.loads(dataset.attrs.get("readings", "[]"))
    return [line for line in lines if not line.startswith(starts)]


def _meaning(name: str, meaning: str, unit: str) -> str:
    meaning = "" if meaning == name else meaning
    return meaning if unit in ("", FRACTION, MONEY) else f"{meaning} ({unit})".strip()


def _extent(axis: xr.DataArray) -> str:
    if axis.size <= _MOST_LISTED:
        return ", ".join(axis_labels(axis))
    first, last = axis_labels(axis[[0, -1]])
    return f"{axis.size:,} values, from {first} to {last}"
