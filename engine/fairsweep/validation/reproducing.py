"""Recomputing the papers."""

import itertools
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from fairsweep.api.running import run
from fairsweep.errors import unknown
from fairsweep.validation.cells import Cell, Runner
from fairsweep.validation.gerstner import gerstner
from fairsweep.validation.luoma import luoma
from fairsweep.validation.nonnenmacher import nonnenmacher
from fairsweep.validation.participating import bauer, zaglauer

PAPERS: dict[str, Callable[[Runner, bool], Iterator[Cell]]] = {
    "Bauer, Kiesel, Kling and Ruß (2005)": bauer,
    "Zaglauer and Bauer (2006)": zaglauer,
    "Gerstner et al. (2007)": gerstner,
    "Luoma, Puustelli and Koskinen (2008)": luoma,
    "Nonnenmacher and Ruß (1997)": nonnenmacher,
}
_COLUMNS = ["paper", "table", "cell", "unit", "published", "ours", "ours_se", "verdict", "reason"]


def reproduce(
    paper: str | None = None, *, full: bool = False, progress: bool = True
) -> pd.DataFrame:
    """A row for each published figure, with ours, its error and a verdict.

    The verdict is "agrees", "differs" with the known `reason`, or "UNEXPECTED". `paper` is a first
    author's name; by default all five are done. Without `full`, the dearest cells are left out.
    """
    rows, numbers, titles = [], itertools.count(), _titles(paper)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The grid is coarse|default_probability is 0")

        def scratch_run(sweep: Mapping[str, Any]) -> xr.Dataset:
            return run(sweep, out=Path(folder, f"{next(numbers)}.zarr"), progress=False)

        for number, title in enumerate(titles, 1):
            if progress:
                print(f"Recomputing {title}, {number} of {len(titles)}", file=sys.stderr)
            for cell in PAPERS[title](scratch_run, full):
                figures, reason = (
                    (cell.published, cell.ours, cell.error),
                    cell.known.reason if cell.known else "",
                )
                rows.append(
                    (title, cell.table, cell.name, cell.unit, *figures, cell.verdict, reason)
                )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _titles(paper: str | None) -> list[str]:
    """Whatever follows the first author's name, such as a year, is passed over."""
    by_author = {each.__name__: title for title, each in PAPERS.items()}
    author = re.split(r"[^a-z]", (paper or "").strip().lower())[0]
    if paper is not None and author not in by_author:
        raise unknown("paper", paper, by_author)
    return [by_author[author]] if paper else list(PAPERS)
