"""A contour's picture: heat maps where a second numeric axis exists, else lines."""

import itertools
import math
import textwrap
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fairsweep.analysis.contours import Contour
from fairsweep.analysis.saving import replacing
from fairsweep.analysis.selection import is_numeric, unit_of
from fairsweep.errors import warn
from fairsweep.inputs.numbers import shown

MAX_PANELS = 24
_MAX_LINES = 10
# Without parse_math, a $ in a label is text and no formula.
_STYLE: Any = {"text.parse_math": False, "font.size": 9.5, "axes.titlesize": 10}

Labels = dict[Hashable, Any]


def save_plot(contour: Contour, roots: pd.DataFrame, path: Path) -> None:
    with matplotlib.rc_context(_STYLE), replacing(path) as draft:
        draw(contour, roots).savefig(draft, dpi=150, format=path.suffix[1:].lower())


def draw(contour: Contour, roots: pd.DataFrame) -> Figure:
    surface = contour.dataset[contour.output]
    others = [dim for dim in surface.dims if dim != contour.axis]
    spans = [dim for dim in others if is_numeric(surface[dim]) and surface.sizes[dim] > 1]
    figure = Figure(layout="constrained")
    if spans and surface.sizes[contour.axis] > 1:
        across = max(spans, key=lambda dim: surface.sizes[dim])
        others.remove(across)
        _heat_maps(figure, contour, roots, across, _combinations(surface, others, MAX_PANELS))
    else:
        _lines(figure, contour, roots, _combinations(surface, others, _MAX_LINES))
    title = contour.dataset.attrs.get("description") or contour.subject.capitalize()
    figure.suptitle(textwrap.fill(title, int(11 * figure.get_figwidth()), max_lines=3), size=11)
    return figure


def _combinations(surface: xr.DataArray, dims: Sequence[Hashable], most: int) -> list[Labels]:
    if (count := math.prod(surface.sizes[dim] for dim in dims)) > most:
        warn(f"The plot shows the first {most} of {count:,} slices. Choose others with --where.")
    combinations = itertools.product(*(surface[dim].values.tolist() for dim in dims))
    return [dict(zip(dims, each, strict=True)) for each in itertools.islice(combinations, most)]


def _heat_maps(
    figure: Figure, contour: Contour, roots: pd.DataFrame, across: Hashable, panels: list[Labels]
) -> None:
    surface = contour.dataset[contour.output]
    columns = len(panels) if len(panels) <= 3 else min(4, math.ceil(math.sqrt(len(panels))))
    rows = math.ceil(len(panels) / columns)
    figure.set_size_inches(4.4 * columns + 1.8, 3.8 * rows + 1.0)
    slices = [surface.sel(labels).transpose(contour.axis, across).values for labels in panels]
    known = np.concatenate([[contour.level], *(each[np.isfinite(each)] for each in slices)])
    levels = np.asarray(MaxNLocator(12).tick_values(known.min(), known.max()))
    reach = np.abs(known - contour.level).max() or 1.0
    # Wider than the data, so that the darkest colours stay light enough to read labels on.
    colours = Normalize(contour.level - 1.3 * reach, contour.level + 1.3 * reach)
    x, y = surface[across].values, surface[contour.axis].values

    for index, (labels, z) in enumerate(zip(panels, slices, strict=True)):
        axes = figure.add_subplot(rows, columns, index + 1, facecolor="0.8")
        mesh = axes.pcolormesh(x, y, z, cmap="RdBu_r", norm=colours, rasterized=True)
        found = _rows_at(roots, labels).dropna(subset=contour.axis)
        if np.isfinite(z).any():
            _level_lines(axes, contour, (x, y, z), levels, found, across)
        if found.empty:
            _say(
                axes,
                f"No {contour.subject} here"
                if np.isfinite(z).all()
                else "No root in the results so far",
            )
        bars = 2 * found[f"{contour.axis}_se"].fillna(0)
        axes.errorbar(found[across], found[contour.axis], bars, fmt="ko", ms=2.5, elinewidth=0.8)
        axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), title=_caption(surface, labels))
        _label(axes.xaxis, surface[across])
        _label(axes.yaxis, surface[contour.axis])
    bar = figure.colorbar(mesh, ax=figure.axes, aspect=25 * rows)
    if np.ptp(known) > 0:
        bar.ax.set_ylim(known.min(), known.max())
    _label(bar.ax.yaxis, surface)
    key = Line2D([], [], color="black", linewidth=1.6, marker="o", markersize=3)
    text = f"{contour.subject}; dots are roots, with bars of 2 standard errors"
    figure.legend([key], [text], loc="outside lower center", frameon=False)


def _level_lines(
    axes: Axes,
    contour: Contour,
    grid: tuple[Any, Any, Any],
    levels: Any,
    roots: pd.DataFrame,
    across: Hashable,
) -> None:
    low, high = np.nanmin(grid[2]), np.nanmax(grid[2])
    apart = np.abs(levels - contour.level) > 0.3 * (levels[1] - levels[0])
    if len(others := levels[apart & (low < levels) & (levels < high)]):
        lines = axes.contour(*grid, levels=others, colors="0.25", linewidths=0.5, linestyles="-")
        axes.clabel(lines, fmt=lambda level: contour.shown(level, 7), fontsize=8)
    if roots[contour.axis].size == roots[across].nunique() == len(grid[0]):
        # One root a column. Joining them is truer than interpolating across a coarse axis.
        axes.plot(roots[across], roots[contour.axis], color="black", linewidth=1.6)
    elif low < contour.level < high:
        axes.contour(*grid, levels=[contour.level], colors="black", linewidths=1.6, linestyles="-")


def _lines(figure: Figure, contour: Contour, roots: pd.DataFrame, lines: list[Labels]) -> None:
    figure.set_size_inches(7.5, 5)
    axes, surface = figure.add_subplot(), contour.dataset[contour.output]
    errors = contour.dataset.get(f"{contour.output}_se", xr.zeros_like(surface))
    x = surface[contour.axis].values
    handles, captions = [], []
    for labels in lines:
        y, band = surface.sel(labels).values, 2 * errors.sel(labels).values
        (line,) = axes.plot(x, y, marker="." if len(x) < 15 else "")
        axes.fill_between(x, y - band, y + band, color=line.get_color(), alpha=0.25, linewidth=0)
        found = _rows_at(roots, labels)[contour.axis].dropna()
        axes.plot(found, np.full(len(found), contour.level), "o", color=line.get_color())
        at = ", ".join(shown(root, unit_of(surface[contour.axis]), 4) for root in found[:4])
        none = (
            f"no {contour.subject} here"
            if np.isfinite(y).all()
            else "no root in the results so far"
        )
        verdict = f"{contour.subject} at {contour.axis} = {at}" if at else none
        handles.append(line)
        captions.append(": ".join(filter(None, [_caption(surface, labels), verdict])))
    axes.axhline(contour.level, color="black", linewidth=0.8, linestyle="--")
    axes.grid(color="0.92")
    figure.legend(handles, captions, loc="outside lower center", frameon=False)
    _label(axes.xaxis, surface[contour.axis])
    _label(axes.yaxis, surface)


def _rows_at(roots: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    for dim, label in labels.items():
        roots = roots[roots[dim] == label]
    return roots


def _caption(surface: xr.DataArray, labels: Labels) -> str:
    return ", ".join(f"{dim} = {shown(at, unit_of(surface[dim]), 6)}" for dim, at in labels.items())


def _label(axis: Axis, array: xr.DataArray) -> None:
    meaning, unit = array.attrs.get("long_name"), unit_of(array)
    text = f"{array.name}: {meaning}" if meaning and meaning != array.name else str(array.name)
    text = text if unit in ("", "fraction", "currency") else f"{text} ({unit})"
    axis.set_label_text(textwrap.fill(text, 52))
    axis.set_major_formatter(FuncFormatter(lambda tick, _: shown(round(tick, 12), unit, 7)))


def _say(axes: Axes, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "0.5", "boxstyle": "round,pad=0.5", "alpha": 0.9}
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", bbox=box)
