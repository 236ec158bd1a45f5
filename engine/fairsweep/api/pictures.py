"""A store as a figure, or as a page."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from matplotlib.figure import Figure

from fairsweep.analysis import plots
from fairsweep.analysis.figures import save_figure
from fairsweep.analysis.loading import warn_if_partial
from fairsweep.analysis.report.page import page
from fairsweep.analysis.saving import Location, checked_path, plot_path, replacing
from fairsweep.analysis.selection import chosen_outputs
from fairsweep.analysis.where import select
from fairsweep.api.results import Results, as_dataset, info
from fairsweep.errors import InputError


def plot(
    results: Results,
    *,
    where: Mapping[str, Any] | None = None,
    outputs: Sequence[str] | None = None,
    x: str | None = None,
    y: str | None = None,
    out: Location | None = None,
) -> Figure:
    """Lines with error bands, a heat map, or profiles over the years: whichever suits the axes
    left after `where`. By default the first output is drawn.

    `x` chooses the axis along the bottom, and `y` makes a heat map. `out` also saves the
    matplotlib figure as .png, .svg or .pdf.
    """
    path, dataset = plot_path(out), as_dataset(results)
    names, chosen = chosen_outputs(dataset, outputs), select(dataset, where)
    warn_if_partial(chosen)
    return save_figure(lambda: plots.draw(chosen, names if outputs else names[:1], x, y), path)


def report(
    results: Results,
    *,
    out: Location,
    where: Mapping[str, Any] | None = None,
    refine: bool = False,
    model: Any = None,
) -> None:
    """Write one .html page that works offline: the contours, a heat map to explore, failures,
    parameters and provenance. `refine` and `model` are as in `contour`."""
    path, dataset, problems = checked_path(out, (".html", ".htm")), as_dataset(results), []
    with suppress(InputError, KeyError):  # a dataset need not come from a store
        problems = info(dataset.encoding["source"])["problems"]
    with ExitStack() as stack:
        refiners = None
        if refine:
            from fairsweep.api.refining import refining  # dask and the models are slow to import

            refiners = stack.enter_context(refining(dataset, model=model))
        text = page(dataset, where, problems, refiners)
    with replacing(path) as draft:
        draft.write_text(text, "utf-8")
