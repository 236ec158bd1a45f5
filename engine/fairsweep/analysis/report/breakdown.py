"""Where the value comes from, at one point of the sweep."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fairsweep.analysis.parts import finished
from fairsweep.analysis.report.description import Parameters, result_text
from fairsweep.analysis.selection import errors_of, output_names, unit_of
from fairsweep.conventions import MONEY
from fairsweep.portraits import Breakdown


class Step(NamedTuple):
    """A row of the table, with its bar in a waterfall."""

    sign: str
    name: str
    meaning: str
    amount: str
    start: float
    width: float
    """These two in percent of the table's last column."""
    kind: str


def operand(dataset: xr.Dataset, name: str) -> xr.DataArray | None:
    """An output, or a numeric parameter. None if the dataset has neither."""
    if name in dataset.variables:
        return dataset[name]
    return next((xr.DataArray(each) for each in Parameters(dataset)(name)), None)


def waterfall(point: xr.Dataset, breakdown: Breakdown | None) -> list[Step]:
    """Nothing if the sweep left out one of the outputs, or the point has no result."""
    if not breakdown:
        return []
    point, signs = finished(point), {**breakdown.parts, breakdown.whole: 0}
    found = {name: each for name in signs if (each := operand(point, name)) is not None}
    values = np.array([each.item() for each in found.values()], float)
    if len(found) < len(signs) or not np.isfinite(values).all():
        return []
    ends = np.append(np.cumsum(values[:-1] * list(breakdown.parts.values())), values[-1])
    starts = np.concatenate([[0], ends[:-2], [0]])
    low, span = min(ends.min(), 0), np.ptp([0, *ends]) or 1
    steps: list[Step] = []
    for (name, each), value, start, end in zip(found.items(), values, starts, ends, strict=True):
        error = errors_of(point, name).item() if name in point.data_vars else 0
        steps.append(
            Step(
                {1: "+" if steps else "", -1: "\u2212", 0: "="}[signs[name]],
                name,
                each.attrs.get("long_name", ""),
                result_text(value, error, MONEY),
                round(100 * (min(start, end) - low) / span, 2),
                round(100 * abs(end - start) / span, 2),
                "whole" if not signs[name] else "up" if end >= start else "down",
            )
        )
    return steps


def other_results(point: xr.Dataset, steps: list[Step]) -> list[tuple[str, str, str]]:
    """The name, amount and meaning of each output that is one number, and in none of the steps."""
    point, told = finished(point), {step.name for step in steps}
    return [
        (
            name,
            result_text(each.item(), errors_of(point, name).item(), unit_of(each)),
            each.attrs.get("long_name", ""),
        )
        for name in output_names(point)
        if name not in told and (each := point[name]).size == 1 and each.notnull()
    ]
