"""What the page opens with: each question, its answer in a sentence, a picture and a table."""

import json
import re
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fairsweep.analysis.at_roots import DEVIATIONS, best_root
from fairsweep.analysis.columns import described
from fairsweep.analysis.contours import Refiner, solve
from fairsweep.analysis.parts import finished, only, thinned
from fairsweep.analysis.plots.choice import draw_chosen
from fairsweep.analysis.plots.contour_maps import draw_best, draw_roots
from fairsweep.analysis.plots.figures import Labels, caption
from fairsweep.analysis.question import Contour, ask
from fairsweep.analysis.report.description import grouped, result_text
from fairsweep.analysis.report.pictures import data_url
from fairsweep.analysis.selection import (
    chosen_outputs,
    drawn_names,
    errors_of,
    is_numeric,
    output_names,
    unit_of,
)
from fairsweep.conventions import PATHS_USED, error_name
from fairsweep.errors import InputError, warn
from fairsweep.formatting import for_reading, listed, point_text, shown

_MOST_LINES = 2000
_MOST_CURVES = 6
_MOST_ROWS = 12  # of a table of all the points
_SAMPLED_POINTS = 50_000
_MOST_CROSSING = 0.5  # of the lines; any axis with as many will do


class Finding(NamedTuple):
    question: str
    answer: str
    output: str
    terms: list[str]
    """What the names in the question and the answer mean."""
    remarks: list[str]
    picture: str
    """As a data URL; empty if there is none."""
    rows: list[dict[str, str]]
    near: Labels
    """A place that is typical of the answer, on some of the axes."""


def questions(chosen: xr.Dataset) -> list[tuple[Contour, bool]]:
    """The contours to report, each with its `refine`: the definition's, or else a guessed one."""
    asked = []
    for each in json.loads(chosen.attrs.get("contours", "[]")) or _likeliest(chosen):
        keys = {key: value for key, value in each.items() if key not in ("name", "refine")}
        try:
            contour = ask(chosen, **keys)
        except InputError:  # its slice is not among those chosen
            contour = None
        if contour and contour.dataset.sizes[contour.axis] > 1:
            asked.append((contour, each.get("refine", False)))
        else:
            warn(f"The contour {each['name']} is left out: it needs points beyond those chosen.")
    return asked


def _likeliest(dataset: xr.Dataset) -> list[dict[str, Any]]:
    """Guess a contour: along the last axis where half the lines cross the level, or most do."""
    for output, level in ("net_value", 0), ("default_probability", 0.05):
        if output not in dataset:
            continue
        misses = finished(thinned(only(dataset, [output]), _SAMPLED_POINTS))[output] - level
        axes = [dim for dim, n in misses.sizes.items() if misses[dim].dtype.kind == "f" and n > 1]
        if axes and (abs(misses) > 0).any():
            below, above = misses < 0, misses > 0
            crossing = {dim: float((below.any([dim]) & above.any([dim])).mean()) for dim in axes}
            axis = max(reversed(axes), key=lambda dim: min(crossing[dim], _MOST_CROSSING))
            return [{"name": output, "output": output, "level": level, "solve_for": axis}]
    return []


def finding(whole: Contour, wants_refining: bool, refiner: Refiner | None) -> Finding:
    """A contour's. Of many axes, only a few vary, unless the best root is sought among all."""
    dataset, held = whole.dataset, Labels()
    if not whole.goal:
        dataset, held = _sliced(dataset, whole.output, whole.axis)
        dataset = thinned(dataset, _MOST_LINES, [whole.axis])
    drawn = tuple(each for each in whole.drawn if each.dims[0] not in held)
    contour = replace(whole, dataset=dataset, drawn=drawn)
    can_refine = refiner and dataset[contour.axis].dtype.kind == "f"
    roots = solve(contour, refiner if can_refine else None, say=False)
    remarks = [
        f"{contour.axis} is solved for with the model itself."
        if can_refine
        else f"{contour.axis} is interpolated between the values that were swept.",
    ]
    if wants_refining and not can_refine:
        remarks.append(
            "The definition asks for the model's own solution, which `report --refine` gives."
        )
    if any(size < whole.dataset.sizes[dim] for dim, size in dataset.sizes.items()):
        remarks.append("The other axes are thinned; `fairsweep contour` gives every root.")
    found = roots.dropna(subset=contour.axis)
    if contour.goal and len(found):
        found = best_root(contour, roots)
        answer, picture = _best_sentence(contour, found), data_url(draw_best, contour, roots, found)
    else:
        answer, picture = _sentence(contour, roots), data_url(draw_roots, contour, roots)
    unwanted = [DEVIATIONS] if roots["note"].any() else [DEVIATIONS, "note"]
    table = roots.drop(columns=unwanted, errors="ignore")
    for each in contour.drawn:
        table[each.name] = each.sel({each.dims[0]: roots[each.dims[0]].to_numpy()}).values
        table.attrs["units"][each.name] = unit_of(each)
    rows = _rows(table, [contour.axis, *contour.outputs])
    near = {
        dim: found[dim].iloc[len(found) // 2] for dim in dataset.dims if len(found) and dim in found
    }
    question, answer = _question(contour), " ".join([answer, *_held(whole.dataset, held, "This")])
    terms = _terms(dataset, question, answer)
    if contour.subject.startswith("fair"):
        terms.insert(0, f"Fair means that {_named(dataset[contour.output], 200)} is 0.")
    is_said = len(rows) == len(found) == 1
    return Finding(
        question,
        answer,
        contour.output,
        terms,
        remarks,
        picture,
        [] if is_said else rows,
        held | near,
    )


def extent(dataset: xr.Dataset) -> Finding:
    """Without a contour: how far the leading output ranges, and where."""
    name = _leading_output(dataset)
    whole = only(dataset, [name])
    loaded = finished(thinned(whole, _SAMPLED_POINTS))
    values, errors = loaded[name], errors_of(loaded, name)
    varying = [dim for dim, size in values.sizes.items() if size > 1]
    is_drawn = any(drawn_names(dataset, dim) for dim in varying)
    swept = [name for dim in varying for name in drawn_names(dataset, dim) or [str(dim)]]
    causes = listed(swept) if len(swept) <= 4 else f"{len(swept)} parameters"
    question = (
        f"How much does {_named(values)} vary with {causes}?"
        if varying
        else f"What is {_named(values)}?"
    )
    if not values.count():
        return Finding(question, "No point has a result.", name, [], [], "", [], {})

    def at(flat: Any) -> tuple[str, str]:
        place = dict(zip(values.dims, np.unravel_index(flat, values.shape), strict=True))
        number = result_text(values[place].item(), errors[place].item(), unit_of(values))
        ties = values == values[place]
        shared = [dim for dim in varying if ties.sum() == ties.isel({dim: place[dim]}).sum()]
        where = "" if is_drawn else place_text(loaded[place], shared)
        return number, where and f" (at {where})"

    low, high = at(np.nanargmin(values.values)), at(np.nanargmax(values.values))
    answer = f"{name} runs from {''.join(low)} to {''.join(high)}."
    if low[0] == high[0]:
        answer = f"{name} is {low[0]}{' at every point with a result' if varying else ''}."
    elif is_drawn:
        answer += _middle_half(values.to_series(), unit_of(values))
    remarks = ["The grid is thinned for this."] if loaded.sizes != whole.sizes else []
    picture, rows = "", []
    if varying and not is_drawn:
        longest = max(varying, key=lambda dim: (dim == "year", values.sizes[dim]))
        sliced, held = _sliced(whole, name, longest)
        sliced = sliced.assign_attrs(description="")
        picture = data_url(draw_chosen, sliced, None, [name], None, None)
        remarks += _held(whole, held, "The picture")
        if values.size <= _MOST_ROWS:
            table = loaded.assign({error_name(name): errors}).to_dataframe(values.dims)
            table = table.reset_index()[[*varying, name, error_name(name)]]
            rows = _rows(described(table, loaded), [name])
    terms = _terms(dataset, question, answer)
    return Finding(question, answer, name, terms, remarks, picture, rows, {})


def _leading_output(dataset: xr.Dataset) -> str:
    """The first output that the sweep moves. A simulated one goes before an exact one."""
    names = [name for name in chosen_outputs(dataset, None) if name != PATHS_USED] or [PATHS_USED]
    some = finished(thinned(only(dataset, names), _SAMPLED_POINTS))
    return max(
        names,
        key=lambda name: (bool(some[name].max() > some[name].min()), error_name(name) in some),
    )


def _rows(table: pd.DataFrame, results: list[str]) -> list[dict[str, str]]:
    return [
        {name: grouped(text) if name in results else text for name, text in row.items()}
        for row in for_reading(table, 6)
    ]


def _middle_half(values: pd.Series, unit: str) -> str:
    """The extremes of random draws are chance, so their quartiles are told too."""
    low, high = (grouped(shown(each, unit, 3)) for each in values.quantile([0.25, 0.75]))
    return f" The middle half of the results lies between {low} and {high}."


def _terms(dataset: xr.Dataset, question: str, answer: str) -> list[str]:
    """Explain each name, unless the question does."""
    return [
        f"{name}: {meaning}."
        for name in dict.fromkeys(re.findall(r"\w+", f"{question} {answer}"))
        if name in dataset.variables
        and (meaning := dataset[name].attrs.get("long_name", "")) not in ("", name)
        and f"({meaning})" not in question
    ]


def _sliced(dataset: xr.Dataset, output: str, first: Hashable) -> tuple[xr.Dataset, Labels]:
    """Hold axes at their middle values until one picture can show the rest: `first`, an axis of
    samples or else the longest other numeric one, and a few lines."""
    sizes = {dim: size for dim, size in dataset[output].sizes.items() if dim != first and size > 1}
    numeric = [dim for dim in sizes if is_numeric(dataset[dim])]
    drawn = [dim for dim in sizes if "drawn" in dataset[dim].attrs]
    across = max(drawn or numeric, key=sizes.__getitem__, default=None)
    sizes.pop(across, None)
    lines, places = 1, {}
    for dim in sorted(sizes, key=lambda dim: (dim in numeric, sizes[dim])):
        if lines * sizes[dim] <= _MOST_CURVES or (lines == 1 and across is None):
            lines *= sizes[dim]
        else:
            places[dim] = middle(dataset[dim])
    return dataset.isel(places), {
        dim: dataset[dim].values.tolist()[at] for dim, at in places.items()
    }


def place_text(point: xr.Dataset, axes: Iterable[Hashable]) -> str:
    """Where a point lies on these axes. On one of samples, that is what was drawn."""
    names = [name for dim in axes for name in drawn_names(point, dim) or [str(dim)]]
    return point_text(
        {str(name): shown(point[name].item(), unit_of(point[name]), 4) for name in names}
    )


def middle(axis: xr.DataArray) -> int:
    """The place of a numeric axis's middle value, or of the first label."""
    return int(np.argsort(axis.values)[(axis.size - 1) // 2]) if is_numeric(axis) else 0


def _held(dataset: xr.Dataset, held: Labels, subject: str) -> list[str]:
    at = caption(dataset[output_names(dataset)[0]], held, 1000)
    return [f"{subject} is for {at}."] if held else []


def _named(array: xr.DataArray, longest: int = 40) -> str:
    meaning = str(array.attrs.get("long_name", ""))
    return (
        f"{array.name} ({meaning})"
        if 0 < len(meaning) <= longest and meaning != array.name
        else str(array.name)
    )


def _question(contour: Contour) -> str:
    wanted = contour.subject.replace("point with ", "")
    wanted = f"a {wanted}" if wanted == contour.subject else wanted
    if contour.goal:
        most = "highest" if contour.goal.is_highest else "lowest"
        goal = _named(contour.dataset[contour.goal.name])
        return f"Of the points with {wanted}, which has the {most} {goal}?"
    return f"Which {_named(contour.dataset[contour.axis])} gives {wanted}?"


def _best_sentence(contour: Contour, best: pd.DataFrame) -> str:
    assert contour.goal
    (row,), goal = _rows(best, [contour.axis, *contour.outputs]), contour.goal.name
    place = ", ".join(f"{dim} = {row[str(dim)]}" for dim in contour.dataset[contour.output].dims)
    notes = row["note"].replace("other root", "other point").split("; ")
    note = "".join(f" {each[0].upper()}{each[1:]}." for each in notes if each)
    return f"The one at {place}, where {goal} is {row.get(goal, 'undefined')}.{note}"


def _sentence(contour: Contour, roots: pd.DataFrame) -> str:
    axis, unit, surface = contour.axis, contour.axis_unit, contour.dataset[contour.output]
    found, errors = roots[axis].dropna(), roots[error_name(axis)]
    unknown = roots["note"].str.startswith("unknown").sum()
    if found.empty and unknown:
        return f"No {contour.subject} was found along {axis}, but points lack a result."
    if found.empty:
        return f"No value of {axis} in the sweep gives a {contour.subject}."
    ends = found.idxmin(), found.idxmax()
    low, high = (result_text(found[at], errors[at], unit) for at in ends)
    others = [dim for dim, size in surface.sizes.items() if dim != axis and size > 1]
    if low == high:
        text = f"{axis} is {low}."
    elif not others:
        text = f"There are {len(found)} answers for {axis}, from {low} to {high}."
    elif contour.drawn:
        text = f"{axis} runs from {low} to {high}.{_middle_half(found, unit)}"
    else:
        one, other = (
            caption(surface, {dim: roots[dim][at] for dim in others}, 1000) for at in ends
        )
        text = f"{axis} runs from {low} (at {one}) to {high} (at {other})."
    counts = {
        f"no such {axis} in the range swept": len(roots) - len(found) - unknown,
        "several answers": len(roots[roots.duplicated(others)].drop_duplicates(others))
        if others
        else 0,
        "too few results to tell": unknown,
    }
    if odd := [f"{n:,} {'has' if n == 1 else 'have'} {what}" for what, n in counts.items() if n]:
        kind = "values" if len(others) == 1 else "combinations"
        lines = surface.size // surface.sizes[axis]
        text += f" Of the {lines:,} {kind} of {listed(others)}, {' and '.join(odd)}."
    return text
