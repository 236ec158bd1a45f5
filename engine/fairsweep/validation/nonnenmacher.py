"""Nonnenmacher and Ruß (1997): participation rates, and the twelve tables of reserves."""

import itertools
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from fairsweep.api.models import value
from fairsweep.validation.cells import Cell, Known, Runner

_GUARANTEES, _CAPS = (0, 0.02, 0.04), (0.12, 0.15, 0.2)
_COLLAR = (1.61, 0.962, 0.78, 1.028, 0.744, 0.669, 0.678, 0.579, 0.54)
_GEOMETRIC = (2.309, 1.762, 1.108)
_CURVE_ROUNDING = 0.0025  # what a curve printed to a hundredth of a point leaves open

_THEIR_PATHS, _RUNS, _OUR_PATHS = 10_000, 50, 2**18
_SHOCKS = ["product", "rate_shock", "sigma_shock", "technical_rate"]

_MISPRINT = "Probably a misprint for 76.4%."
_AVERAGE = (
    "The arithmetic average's rate is said to be almost the geometric one's. It is a tenth lower."
)
_BOUND = (
    "The paper's bounds, and quantiles that equal them, lie 5 to 60 higher, as its printed curve "
    "is rounded."
)


def nonnenmacher(run: Runner, full: bool) -> Iterator[Cell]:
    """By default, the first table of reserves for each product."""
    for (g, cap), printed in zip(itertools.product(_GUARANTEES, _CAPS), _COLLAR, strict=True):
        known = Known(_MISPRINT, 0.763942, 1e-6) if printed == 0.744 else None
        yield _rate("Section 2.3", printed, known, product="collar", g=g, cap=cap)
    for g, printed in zip(_GUARANTEES, _GEOMETRIC, strict=True):
        yield _rate("Section 2.3", printed, None, product="geometric", g=g)
    yield _rate(
        "Section 4", _GEOMETRIC[1], Known(_AVERAGE, 1.5787, 6e-4), product="arithmetic", g=0.02
    )
    with files(__package__).joinpath("nonnenmacher_reserves.csv").open() as file:
        published = pd.read_csv(file)
    for number, table in published.groupby("table"):
        if full or number in (1, 5):
            yield from _reserves(f"Reserves {number}", table)


def _rate(table: str, printed: float, known: Known | None, **point: Any) -> Cell:
    found = value("equity_linked", **point)
    name = ", ".join(
        each if key == "product" else f"{key} = {each:.0%}" for key, each in point.items()
    )
    ours = found["fair_participation"], found["fair_participation_se"]
    return Cell(
        table, name, printed, *ours, allowance=_CURVE_ROUNDING, unit="fraction", known=known
    )


def _reserves(title: str, table: pd.DataFrame) -> Iterator[Cell]:
    """Their sampling error is the spread of our own runs of their size, with plain sampling."""
    point = table[_SHOCKS].iloc[0].to_dict()
    found = value("equity_linked_reserves", paths=_OUR_PATHS, **point)
    like_theirs = [
        value("equity_linked_reserves", paths=_THEIR_PATHS, sampler="random", seed=seed, **point)
        for seed in range(_RUNS)
    ]
    bounds = table[table["output"] == "reserve_bound"].set_index("year")["published"]
    for cell in table.itertuples():
        ours = found[cell.output][cell.year - 1]
        error = found[f"{cell.output}_se"][cell.year - 1] if f"{cell.output}_se" in found else 0.0
        spread = float(np.std([each[cell.output][cell.year - 1] for each in like_theirs], ddof=1))
        is_bound, is_share = cell.published == bounds.get(cell.year), "probability" in cell.output
        yield Cell(
            title,
            f"{point['product']}, year {cell.year}: {cell.output}",
            cell.published,
            ours,
            error,
            allowance=3 * spread + (5e-5 if is_share else 5e-3),
            unit="fraction" if is_share else "",
            known=Known(_BOUND, cell.published - 32.5, 28) if is_bound else None,
        )
