"""What the page opens with: each contour in a sentence, a picture and a table."""

import base64
import io
import json
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from fairsweep.analysis.contour_plot import draw_roots
from fairsweep.analysis.contours import Refiner, solve
from fairsweep.analysis.display import for_reading, with_error
from fairsweep.analysis.figures import styled
from fairsweep.analysis.loading import thinned
from fairsweep.analysis.question import Contour, ask
from fairsweep.analysis.selection import find_axis
from fairsweep.analysis.where import Where, select
from fairsweep.errors import InputError, counted

_MOST_LINES = 2000


class Finding(NamedTuple):
    heading: str
    sentence: str
    remarks: list[str]
    picture: str
    """SVG, in base 64."""
    rows: list[dict[str, str]]


def questions(dataset: xr.Dataset, where: Where | None) -> list[tuple[Contour, bool]]:
    """The definition's contours, each with its `refine`; without any, the likeliest one."""
    chosen, asked = select(dataset, where), []
    for each in json.loads(dataset.attrs.get("contours", "[]")) or _likeliest(chosen):
        keys = {key: value for key, value in each.items() if key not in ("name", "refine")}
        try:
            contour = ask(chosen, **keys)
        except InputError:  # its slice is not among those chosen
            continue
        if chosen.sizes[find_axis(chosen, contour.axis)] > 1:
            asked.append((contour, each.get("refine", False)))
    return asked


def _likeliest(dataset: xr.Dataset) -> list[dict[str, Any]]:
    axes = [
        dim for dim in dataset.dims if dataset[dim].dtype.kind == "f" and dataset.sizes[dim] > 1
    ]
    kinds: dict[str, dict[str, Any]] = {
        "net_value": {"fair": True},
        "default_probability": {"iso_default": 0.05},
    }
    return [
        kind | {"solve_for": axis}
        for name, kind in kinds.items()
        if name in dataset
        for axis in axes[-1:]
    ][:1]


def finding(
    whole: Contour, wants_refining: bool, refining: Callable[[Contour], Refiner] | None
) -> Finding:
    contour = Contour(
        thinned(whole.dataset, _MOST_LINES, [whole.axis]), whole.output, whole.level, whole.axis
    )
    can_refine = refining and contour.dataset[contour.axis].dtype.kind == "f"
    roots = solve(contour, refining(contour) if refining and can_refine else None, say=False)
    remarks = [
        "Roots are solved with the model itself."
        if can_refine
        else "Roots are interpolated between the grid's points."
    ]
    if wants_refining and not can_refine:
        remarks.append("The definition asks for refined ones, which `report --refine` gives.")
    if contour.dataset.sizes != whole.dataset.sizes:
        remarks.append("The other axes are thinned; `fairsweep contour` gives every root.")
    picture = io.BytesIO()
    with styled():
        draw_roots(contour, roots).savefig(picture, format="svg", dpi=120)
    heading = f"{contour.axis} for a {contour.subject}"
    return Finding(
        heading,
        _sentence(contour, roots),
        remarks,
        base64.b64encode(picture.getvalue()).decode(),
        for_reading(roots),
    )


def _sentence(contour: Contour, roots: pd.DataFrame) -> str:
    axis, unit = contour.axis, contour.axis_unit
    found, errors = roots[axis].dropna(), roots[f"{axis}_se"]
    if found.empty:
        return f"The results hold no {contour.subject}. The table says how near they come."
    if len(roots) == 1:
        return f"{axis} is {with_error(found.iloc[0], errors.iloc[0], unit)}."
    ends = dict.fromkeys(
        with_error(found[at], errors[at], unit) for at in (found.idxmin(), found.idxmax())
    )
    text = f"{axis} {'runs from' if len(ends) > 1 else 'is'} {' to '.join(ends)}"
    if lacking := len(roots) - len(found):
        text += (
            f"; {lacking:,} of {counted(len(roots), 'combination')} of the other axes have no root"
        )
    return f"{text}."
