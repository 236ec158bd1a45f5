"""A dataset's points as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fairsweep.analysis.selection import (
    STATUS_NAMES,
    Where,
    find_axis,
    find_output,
    load_finished,
    output_names,
    select,
    unit_of,
    warn_if_partial,
)
from fairsweep.errors import unresolved, warn


def query(
    dataset: xr.Dataset, where: Where | None = None, outputs: Sequence[str] | None = None
) -> pd.DataFrame:
    """A row for each point: its axes, its outputs with their errors, and its status."""
    chosen = select(dataset, where)
    if outputs:
        names = list(dict.fromkeys(find_output(dataset, name) for name in outputs))
    else:
        names = output_names(dataset)
        if "year" not in [find_axis(dataset, key) for key in where or {}]:
            names = [name for name in names if "year" not in dataset[name].dims] or names
    loaded = load_finished(chosen, names)
    warn_if_partial(loaded)
    for name in names:
        if (paths := dataset[name].attrs.get("paths")) and (loaded[name] == 0).any():
            warn(f"Where {name} is 0, {unresolved(paths)}.")

    dims = list(dict.fromkeys(dim for array in loaded.data_vars.values() for dim in array.dims))
    columns = [*dims, *loaded.data_vars]
    sizes = {dim: loaded.sizes[dim] for dim in dims}
    table = pd.DataFrame(
        {name: loaded[name].variable.set_dims(sizes).values.ravel() for name in columns}
    )
    if "status" in table:
        table["status"] = np.array(STATUS_NAMES)[table["status"]]
    table.attrs["units"] = {name: unit_of(chosen[name]) for name in columns}
    return table
