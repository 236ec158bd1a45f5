"""A dataset's points as a table, in parts of bounded size."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fairsweep.analysis.columns import described
from fairsweep.analysis.interpolation import around, interpolated
from fairsweep.analysis.loading import STATUS_NAMES, grid_dims, only, parts
from fairsweep.analysis.selection import chosen_outputs, find_axis, find_output, unit_of
from fairsweep.analysis.where import Where, off_grid, select, split_conditions
from fairsweep.errors import InputError, listed, unresolved, warn
from fairsweep.inputs.names import find_name
from fairsweep.inputs.numbers import shown
from fairsweep.numerics.arrays import Floats


def query(
    dataset: xr.Dataset,
    *,
    where: Where | None = None,
    outputs: Sequence[str] | None = None,
    interpolate: bool = False,
    maximise: str | None = None,
    minimise: str | None = None,
) -> Iterator[pd.DataFrame]:
    """A row for each point: its axes, its outputs with their errors, and its status.

    The question is checked at once; the results are read as the parts are taken.
    """
    if maximise and minimise:
        raise InputError("maximise one output or minimise one, not both.")
    on_axes, conditions = split_conditions(dataset, where)
    if "status" in conditions:
        conditions["status"] = [
            find_name("status", each, STATUS_NAMES) for each in conditions["status"]
        ]
    goal = [find_output(dataset, name) for name in (maximise, minimise) if name]
    names = chosen_outputs(
        dataset, outputs, yearly="year" in [find_axis(dataset, key) for key in on_axes]
    )
    names += [*goal, *(find_output(dataset, name) for name in conditions if name != "status")]
    on_axes, between = off_grid(dataset, on_axes) if interpolate else (on_axes, {})
    chosen = only(around(select(dataset, on_axes), between), names)
    between = {axis: values for axis, values in between.items() if axis in chosen.dims}
    tables = _meeting(_tables(chosen, between), conditions)
    return _best(tables, goal[0], 1 if maximise else -1, conditions) if goal else tables


def _tables(dataset: xr.Dataset, between: Mapping[str, Floats]) -> Iterator[pd.DataFrame]:
    dims, doubts, zeros = grid_dims(dataset), dict[str, float](), set[str]()
    counting = [str(name) for name, array in dataset.data_vars.items() if "paths" in array.attrs]
    for loaded in parts(dataset, between):
        part, its_doubts = interpolated(loaded, between)
        doubts |= {name: max(each, doubts.get(name, 0)) for name, each in its_doubts.items()}
        zeros |= {name for name in counting if (part[name].values == 0).any()}
        sizes = {dim: part.sizes[dim] for dim in dims}
        columns = {
            name: part[name].variable.set_dims(sizes).values.ravel()
            for name in [*dims, *dataset.data_vars]
        }
        if "status" in columns:
            names = [
                "interpolated" if between and each == "done" else each for each in STATUS_NAMES
            ]
            columns["status"] = np.array(names, object)[columns["status"]]
        yield described(pd.DataFrame(columns), dataset)
    for name in sorted(zeros):
        warn(f"Where {name} is 0, {unresolved(dataset[name].attrs['paths'])}.")
    if doubts:
        sizes_ = (
            f"{shown(each, unit_of(dataset[name]), 1)} to {name}" for name, each in doubts.items()
        )
        warn(f"Interpolation may add about {listed(sizes_, most=4)}, beyond the standard error.")


def _meeting(
    tables: Iterable[pd.DataFrame], conditions: Mapping[str, Any]
) -> Iterator[pd.DataFrame]:
    count = 0
    for table in tables:
        for name, wanted in conditions.items():
            table = table[
                table[name].isin(wanted)
                if name == "status"
                else wanted.holds(table[name].to_numpy())
            ]
        count += len(table)
        yield table
    if not count:
        warn(f"No point meets the condition on {listed(conditions)}.")


def _best(
    tables: Iterable[pd.DataFrame], goal: str, sign: int, conditions: Mapping[str, Any]
) -> Iterator[pd.DataFrame]:
    def top(table: pd.DataFrame) -> pd.DataFrame:
        known = table.dropna(subset=goal)
        return known.iloc[np.argsort(-sign * known[goal].to_numpy(), kind="stable")[:1]]

    best = top(pd.concat([top(table) for table in tables]))
    for name, wanted in conditions.items():
        if len(best) and f"{name}_se" in best:
            value, error = best.iloc[0][[name, f"{name}_se"]]
            if not wanted.holds(value + np.array([-2, 2]) * error).all():
                warn(f"At the best point, {name} is within two standard errors of its limit.")
    yield best
