"""The page's part on what matters: shares of the variance, and outputs against drawn parameters."""

import warnings
from typing import NamedTuple

import pandas as pd
import xarray as xr

from fairsweep.analysis.parts import thinned
from fairsweep.analysis.plots.bars import draw_shares
from fairsweep.analysis.plots.scatter import draw_scatter
from fairsweep.analysis.report.pictures import data_url
from fairsweep.analysis.selection import chosen_outputs, drawn_names
from fairsweep.analysis.sobol_indices import is_saltelli, whole_groups
from fairsweep.analysis.variance import variance_shares
from fairsweep.conventions import PATHS_USED
from fairsweep.errors import FairsweepWarning
from fairsweep.formatting import for_reading, listed

_MOST_OUTPUTS = 8
_MANY_AXES = 4
_MOST_POINTS = 1_000_000


class Picture(NamedTuple):
    heading: str
    url: str
    text: str = ""
    is_printed: bool = True


def sample_pictures(dataset: xr.Dataset, leading: str) -> list[Picture]:
    """Any shares of the variance, and scatter plots for each axis of samples. The output `leading`
    comes first, and paper gets the scatter plots of no other."""
    axes = [dim for dim, size in dataset.sizes.items() if size > 1 and drawn_names(dataset, dim)]
    outputs = [name for name in chosen_outputs(dataset, None) if name not in (PATHS_USED, leading)]
    outputs, pictures = [leading, *outputs][:_MOST_OUTPUTS], []
    if any(is_saltelli(dataset[axis]) and len(whole_groups(dataset[axis])) > 1 for axis in axes):
        shares = variance_shares(dataset, None, outputs)
        pictures.append(_shares("Shares of the variance", shares, leading))
    elif not axes and (wide := sum(size > 1 for size in dataset[leading].shape)) >= _MANY_AXES:
        with warnings.catch_warnings(action="ignore", category=FairsweepWarning):  # said already
            shares = variance_shares(thinned(dataset, _MOST_POINTS, ["year"]), None, [leading])
        pictures.append(_shares(f"Which of the {wide} axes matter", shares, leading))
    return pictures + [
        Picture(
            f"{name} against each parameter of {axis}",
            data_url(draw_scatter, dataset, [name], drawn_names(dataset, axis), form="png"),
            is_printed=name == leading,
        )
        for axis in axes
        for name in outputs
    ]


def _shares(heading: str, shares: pd.DataFrame, output: str) -> Picture:
    rows = shares[shares["output"] == output].dropna(subset="total_share")
    largest = [
        f"{row['axis']} ({row['total_share']})"
        for row in for_reading(rows.nlargest(3, "total_share"), 2)
    ]
    text = (
        f"Over the ranges swept, the largest shares of the variance of {output}, with their "
        f"interactions, are those of {listed(largest)}."
    )
    return Picture(heading, data_url(draw_shares, shares, ""), text if largest else "")
