"""Figures as they go into the page."""

import base64
import io
import textwrap
from collections.abc import Callable

from matplotlib.figure import Figure

from fairsweep.analysis.plots.figures import styled

_WIDEST = 11.5  # inches; a wider figure's text is too small to read on a page
_NARROWED = 9.5


def data_url(draw: Callable[..., Figure], *arguments: object, form: str = "svg") -> str:
    """Draw the figure. Take "png" for thousands of points, which make a slow drawing."""
    with styled():
        _fitted(draw(*arguments)).savefig(picture := io.BytesIO(), format=form, dpi=120)
    kind = "svg+xml" if form == "svg" else form
    return f"data:image/{kind};base64,{base64.b64encode(picture.getvalue()).decode()}"


def _fitted(figure: Figure) -> Figure:
    """Narrow a figure of many panels. Their labels keep the names, and lose the meanings."""
    width, height = figure.get_size_inches()
    if width > _WIDEST:
        figure.set_size_inches(_NARROWED, max(height * _NARROWED / width, 3.5))
        for axes in figure.axes:
            for text in axes.xaxis.label, axes.yaxis.label, axes.title:
                text.set_text(textwrap.fill(text.get_text().partition(": ")[0], 30))
    return figure
