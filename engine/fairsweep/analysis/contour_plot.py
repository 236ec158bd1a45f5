"""A contour's pictures: over a heat map, as curves with error bands, or along its one axis."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fairsweep.analysis.figures import (
    MAX_LINES,
    MAX_PANELS,
    Labels,
    caption,
    combinations,
    label,
    legend,
    panels,
    say,
    set_title,
)
from fairsweep.analysis.heat_maps import bold_line, heat_maps
from fairsweep.analysis.lines import banded, output_line
from fairsweep.analysis.loading import finished
from fairsweep.analysis.question import Contour
from fairsweep.analysis.selection import is_numeric
from fairsweep.inputs.numbers import shown

_COARSE = 8  # values


def draw_contour(contour: Contour, roots: pd.DataFrame) -> Figure:
    figure = _with_output(contour, roots)
    set_title(figure, contour.dataset.attrs.get("description") or contour.subject.capitalize())
    return figure


def draw_roots(contour: Contour, roots: pd.DataFrame) -> Figure:
    """The roots alone, against the longest other numeric axis, if there is one and any root."""
    (across, others), axis = _layout(contour), contour.axis
    if not across or roots[axis].isna().all():
        return _with_output(contour, roots)
    surface, (figure, (axes,)) = contour.dataset[contour.output], panels(1)
    handles, captions = [], []
    for number, labels in enumerate(combinations(surface, others, MAX_LINES)):
        found = _rows_at(roots, labels)
        for _, branch in found.groupby(found.groupby(across).cumcount()):
            x, y, error = (branch[name].to_numpy(float) for name in (across, axis, f"{axis}_se"))
            handle = banded(axes, x, y, error, f"C{number}")
        handles.append(handle)
        verdict = "no root" if found[axis].isna().all() else ""
        captions.append(
            ": ".join(filter(None, [caption(surface, labels, 80), verdict])) or contour.subject
        )
    label(axes.xaxis, surface[across])
    label(axes.yaxis, surface[axis])
    _legend(figure, handles, captions)
    return figure


def _with_output(contour: Contour, roots: pd.DataFrame) -> Figure:
    across, others = _layout(contour)
    return _over_heat(contour, roots, across, others) if across else _along(contour, roots, others)


def _layout(contour: Contour) -> tuple[Hashable | None, list[Hashable]]:
    surface = contour.dataset[contour.output]
    others = [dim for dim in surface.dims if dim != contour.axis]
    spans = [dim for dim in others if is_numeric(surface[dim]) and surface.sizes[dim] > 1]
    if not spans or surface.sizes[contour.axis] == 1:
        return None, others
    across = max(spans, key=lambda dim: surface.sizes[dim])
    return across, [dim for dim in others if dim != across]


def _over_heat(
    contour: Contour, roots: pd.DataFrame, across: Hashable, others: list[Hashable]
) -> Figure:
    slices = combinations(contour.dataset[contour.output], others, MAX_PANELS)
    figure, every = panels(len(slices))
    places = list(zip(every, slices, strict=True))
    drawn = heat_maps(
        figure, places, contour.dataset, contour.output, across, contour.axis, contour.level
    )
    for (axes, labels), z in zip(places, drawn, strict=True):
        _mark_roots(axes, contour, _rows_at(roots, labels), z, across)
    key = Line2D([], [], color="black", linewidth=1.6, marker="o", markersize=3)
    text = f"{contour.subject}; dots are roots, with bars of 2 standard errors"
    legend(figure, [key], [text])
    return figure


def _mark_roots(
    axes: Axes, contour: Contour, rows: pd.DataFrame, z: xr.DataArray, across: Hashable
) -> None:
    found = rows.dropna(subset=contour.axis)
    if found.empty:
        say(axes, _verdict(contour, z).capitalize())
    elif rows[across].is_unique and (len(found) == len(rows) or z.sizes[contour.axis] < _COARSE):
        # Joining the roots is truer than interpolating, but stops short of the map's edge.
        axes.plot(rows[across], rows[contour.axis], color="black", linewidth=1.6)
    else:
        bold_line(axes, z, contour.level)
    found = found.iloc[:: 1 + len(found) // 200]
    bars = 2 * found[f"{contour.axis}_se"].fillna(0)
    axes.errorbar(found[across], found[contour.axis], bars, fmt="ko", ms=2.5, elinewidth=0.8)


def _along(contour: Contour, roots: pd.DataFrame, others: list[Hashable]) -> Figure:
    surface, (figure, (axes,)) = contour.dataset[contour.output], panels(1)
    handles, captions = [], []
    for number, labels in enumerate(combinations(surface, others, MAX_LINES)):
        line = finished(contour.dataset.sel(labels))
        handles.append(output_line(axes, line, contour.output, contour.axis, f"C{number}"))
        found = _rows_at(roots, labels)[contour.axis].dropna()
        axes.plot(found, np.full(len(found), contour.level), "o", color=f"C{number}")
        at = ", ".join(shown(root, contour.axis_unit, 4) for root in found[:4])
        verdict = (
            f"{contour.subject} at {contour.axis} = {at}"
            if at
            else _verdict(contour, line[contour.output])
        )
        captions.append(": ".join(filter(None, [caption(surface, labels, 80), verdict])))
    axes.axhline(contour.level, color="black", linewidth=0.8, linestyle="--")
    _legend(figure, handles, captions)
    return figure


def _legend(figure: Figure, handles: list[Line2D], captions: list[str]) -> None:
    figure.set_size_inches(7.5, 4.6 + 0.2 * len(captions))
    title = "Bands are two standard errors"
    legend(figure, handles, captions, title=title)


def _verdict(contour: Contour, values: xr.DataArray) -> str:
    return (
        f"no {contour.subject} here"
        if np.isfinite(values).all()
        else "no root in the results so far"
    )


def _rows_at(roots: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    for dim, each in labels.items():
        roots = roots[roots[dim] == each]
    return roots
