"""The report's page: the question and its answer, the model in words, the checks, the record."""

import math
import warnings
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
import xarray as xr

from fairsweep.analysis.columns import origin
from fairsweep.analysis.contours import Refiner
from fairsweep.analysis.parts import grid_dims, warn_if_partial
from fairsweep.analysis.plots.figures import Labels
from fairsweep.analysis.plots.martingale import draw_martingale_test
from fairsweep.analysis.report.breakdown import other_results, waterfall
from fairsweep.analysis.report.checks import error_check, leakage_check, martingale_check
from fairsweep.analysis.report.description import Expert, Parameters, without_effect
from fairsweep.analysis.report.explorer import explorer_data, small_enough
from fairsweep.analysis.report.findings import extent, finding, middle, place_text, questions
from fairsweep.analysis.report.inputs import fixed, readings, swept
from fairsweep.analysis.report.pictures import data_url
from fairsweep.analysis.report.samples import sample_pictures
from fairsweep.analysis.selection import drawn_names, is_numeric
from fairsweep.analysis.where import Where, select
from fairsweep.conventions import Status, weight_name
from fairsweep.errors import FairsweepWarning
from fairsweep.formatting import point_text


def page(
    dataset: xr.Dataset,
    where: Where | None,
    problems: list[Mapping[str, Any]],
    refiner: Refiner | None,
    expert: Expert,
) -> str:
    """Make the report's HTML. Any warning on the way is both raised and shown in the page."""
    with warnings.catch_warnings(record=True, action="always", category=FairsweepWarning) as caught:
        chosen = select(dataset, where)
        asked = questions(chosen)
        warn_if_partial(chosen)
        findings = [finding(contour, wanted, refiner) for contour, wanted in asked]
        findings = findings or [extent(chosen)]
        pictures = sample_pictures(chosen, findings[0].output)
    messages = [each.message for each in caught or ()]
    for message in messages:
        warnings.warn(message, stacklevel=2)
    cautions = dict.fromkeys(str(each) for each in messages if type(each) is FairsweepWarning)
    parameters, small = Parameters(chosen), small_enough(chosen)
    portrait, point = expert.portrait(parameters), _typical_point(chosen, findings[0].near)
    is_done = "status" in point and point["status"].item() == Status.DONE
    labels = {name: each.values.tolist() for name, each in point.coords.items() if not each.ndim}
    martingale = expert.martingale_test(labels) if is_done else None
    unused, output = without_effect(chosen, portrait), findings[0].output
    varying = [dim for dim in grid_dims(chosen) if dim in labels and chosen.sizes[dim] > 1]
    checks = [
        error_check(chosen, output, "paths" not in unused),
        leakage_check(chosen, portrait.breakdown),
        None if martingale is None else martingale_check(martingale, bool(varying)),
    ]
    steps = waterfall(point, portrait.breakdown)
    mapped = [dim for dim in chosen[output].dims if not drawn_names(chosen, dim)]
    model = dataset.attrs.get("model", "")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(_asset("page.html")).render(
        title=dataset.attrs.get("description") or f"A sweep of {model or 'a model'}",
        model=model,
        summary=dataset.attrs.get("model_summary", ""),
        points=math.prod(size for dim, size in chosen.sizes.items() if dim != "year"),
        cautions=cautions,
        findings=findings,
        pictures=pictures,
        contract=parameters.filled(portrait.contract),
        market=parameters.filled(portrait.market),
        has_weights=any(weight_name(str(dim)) in chosen.coords for dim in chosen.dims),
        typical=place_text(point, varying),
        steps=steps,
        remark=parameters.filled(portrait.breakdown.remark) if portrait.breakdown else "",
        results=other_results(point, steps),
        checks=list(filter(None, checks)),
        martingale=None if martingale is None else data_url(draw_martingale_test, martingale),
        is_map=sum(chosen.sizes[dim] > 1 for dim in mapped) > 1,
        thinning=[
            f"{small.sizes[dim]:,} of {size:,} values of {dim}"
            for dim, size in chosen.sizes.items()
            if small.sizes[dim] < size
        ],
        data=explorer_data(small, [contour for contour, _ in asked], output, labels),
        problems=[{**each, "example": point_text(each["example"])} for each in problems],
        axes=swept(chosen, unused),
        settings=fixed(dataset, unused, expert.meanings()),
        readings=readings(dataset, unused),
        origin={name: each for name, each in origin(dataset).items() if name not in unused},
        script=_asset("page.js"),
        style=_asset("page.css"),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _typical_point(dataset: xr.Dataset, near: Labels) -> xr.Dataset:
    """The point of the grid nearest to `near`, and in the middle of the axes that it lacks."""
    places = {}
    for dim in set(dataset.dims) - {"year"}:
        axis = dataset[dim]
        if dim not in near:
            places[dim] = middle(axis)
        elif is_numeric(axis):
            places[dim] = int(abs(axis.values - near[dim]).argmin())
        else:
            places[dim] = axis.values.tolist().index(near[dim])
    return dataset.isel(places)
