"""The data behind the page's heat map, which `page.js` draws."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from fairsweep.analysis.parts import finished, grid_dims, thinned
from fairsweep.analysis.plots.figures import Labels
from fairsweep.analysis.question import Contour
from fairsweep.analysis.selection import (
    is_numeric,
    output_names,
    parameter_names,
    title_of,
    unit_of,
)
from fairsweep.analysis.sums import SUMS
from fairsweep.conventions import error_name
from fairsweep.formatting import shown

_MOST_NUMBERS = 500_000  # 5 MB in the page
_MOST_VALUES = 500  # on one axis


def small_enough(dataset: xr.Dataset) -> xr.Dataset:
    """The results, loaded, and thinned if they would swell the page."""
    for dim in dataset.dims:
        dataset = thinned(dataset, _MOST_VALUES, set(dataset.dims) - {dim})
    per_point = sum(each.sizes.get("year", 1) for each in dataset.data_vars.values())
    per_point += sum(dataset[name].ndim > 1 for name in parameter_names(dataset))
    return finished(thinned(dataset, _MOST_NUMBERS // per_point, ["year"]))


def explorer_data(
    dataset: xr.Dataset, contours: list[Contour], first: str, start: Labels
) -> dict[str, Any]:
    """The map opens on the output `first`, and at those of the labels `start` that it has."""

    def packed(name: str) -> dict[str, Any] | None:
        return _packed(dataset[name]) if name in dataset else None

    levels = {"net_value": 0.0} | {
        each.output: each.level for each in reversed(contours) if SUMS not in each.dataset.attrs
    }
    outputs = output_names(dataset)
    return {
        "axes": [
            {
                "name": dim,
                "title": title_of(dataset[dim]),
                "labels": axis_labels(dataset[dim]),
                "isNumeric": is_numeric(dataset[dim]),
                "start": _place(dataset[dim], start.get(dim)),
            }
            for dim in grid_dims(dataset)
        ],
        "outputs": [
            {
                "name": name,
                "title": title_of(dataset[name]),
                "unit": unit_of(dataset[name]),
                "level": levels.get(name),
                "values": packed(name),
                "errors": packed(error_name(name)),
            }
            for name in outputs
        ],
        "parameters": [_parameter_data(dataset[name]) for name in parameter_names(dataset)],
        "status": packed("status"),
        "first": outputs.index(first),
        "solved": contours[0].axis if contours else None,
    }


def _place(axis: xr.DataArray, label: object) -> int:
    labels = axis.values.tolist()
    return labels.index(label) if label in labels else (len(labels) - 1) // 2


def _packed(array: xr.DataArray) -> dict[str, Any]:
    numbers = array.values.astype("<f8").tobytes()
    return {"dims": array.dims, "bytes": base64.b64encode(numbers).decode()}


def _parameter_data(array: xr.DataArray) -> dict[str, Any]:
    """What a case, a draw or a link sets: its numbers, or each point's place among its texts."""
    data = {"name": array.name, "unit": unit_of(array)}
    if is_numeric(array):
        return data | {"values": _packed(array)}
    texts, places = np.unique(np.array(array.values.tolist(), str), return_inverse=True)
    return data | {
        "texts": texts.tolist(),
        "values": _packed(array.copy(data=places.reshape(array.shape))),
    }


def axis_labels(axis: xr.DataArray) -> list[str]:
    return [shown(each, unit_of(axis), 6) for each in axis.values.tolist()]
