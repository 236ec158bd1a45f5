"""What needs a store and no model: opening it, and asking it questions."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from fairsweep.analysis import contours
from fairsweep.analysis import query as queries
from fairsweep.analysis.saving import PLOT_SUFFIXES, TABLE_SUFFIXES, checked_path, save_table
from fairsweep.analysis.selection import warn_if_partial
from fairsweep.store.reader import open_store, summarise

Location: TypeAlias = str | os.PathLike[str]


def open(store: Location) -> xr.Dataset:
    """A store as a lazy dataset, with a dimension for each axis. It may be open during a run."""
    return open_store(store)


def info(store: Location) -> dict[str, Any]:
    """A store's provenance, its count of points by status, and why points have no result."""
    return summarise(store)


def query(
    results: xr.Dataset | Location,
    *,
    where: Mapping[str, Any] | None = None,
    outputs: Sequence[str] | None = None,
    out: Location | None = None,
) -> pd.DataFrame:
    """A row for each point: its axes, outputs, standard errors and status.

    `where` keeps a value, or a list of values, on each axis that it names. `out` also writes
    the table to a .csv or .json file.
    """
    path = None if out is None else checked_path(out, TABLE_SUFFIXES)
    names = [outputs] if isinstance(outputs, str) else outputs
    table = queries.query(_dataset(results), where, names)
    if path:
        save_table(table, path)
    return table


def contour(
    results: xr.Dataset | Location,
    *,
    solve_for: str,
    fair: bool = False,
    iso_default: float | str | None = None,
    output: str | None = None,
    level: float | str | None = None,
    where: Mapping[str, Any] | None = None,
    plot: Location | None = None,
) -> pd.DataFrame:
    """Every root along the axis `solve_for`, for each combination of the other axes.

    Ask for one of: `fair=True` (net_value = 0), `iso_default=p` (default_probability = p), or
    an `output` with a `level`. Columns are the other axes, the root, its standard error and
    `note`. Where there is no root, the row stays, with NaN and the reason in `note`. `plot`
    also draws the contour to a .png, .svg or .pdf file.
    """
    path = None if plot is None else checked_path(plot, PLOT_SUFFIXES)
    question = contours.ask(
        _dataset(results),
        solve_for=solve_for,
        fair=fair,
        iso_default=iso_default,
        output=output,
        level=level,
        where=where,
    ).loaded()
    warn_if_partial(question.dataset)
    roots = contours.solve(question)
    if path:
        from fairsweep.analysis.contour_plot import save_plot  # matplotlib is slow to import

        save_plot(question, roots, path)
    return roots


def _dataset(results: xr.Dataset | Location) -> xr.Dataset:
    return results if isinstance(results, xr.Dataset) else open(results)
