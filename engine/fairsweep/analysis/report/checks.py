"""The checks that a reader of the page can rely on: errors, leakage and the martingale test."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fairsweep.analysis.parts import finished, only, thinned
from fairsweep.analysis.replicates import replicates_of
from fairsweep.analysis.report.breakdown import operand
from fairsweep.analysis.report.description import grouped
from fairsweep.analysis.selection import unit_of
from fairsweep.conventions import PATHS_USED, REPLICATE, error_name
from fairsweep.errors import InputError
from fairsweep.formatting import counted, shown
from fairsweep.numerics.estimates import Estimate, estimate
from fairsweep.portraits import Breakdown

_MOST_POINTS = 5_000
_ERRORS_ALLOWED = 5  # many points are tested
_ROUNDING = 1e-9  # of the whole


class Check(NamedTuple):
    name: str
    passed: bool | None
    """None if there is nothing to pass."""
    text: str


def error_check(dataset: xr.Dataset, output: str, uses_paths: bool) -> Check:
    if error_name(output) not in dataset:
        return Check("Errors", None, f"{output} has no simulation error on record.")
    errors = finished(thinned(only(dataset, [output]), 100 * _MOST_POINTS))[error_name(output)]
    if not (errors > 0).any():
        return Check("Errors", None, f"{output} has no simulation error here.")
    simulation = json.loads(dataset.attrs.get("definition", "{}")).get("simulation", {})
    middle, most = (
        grouped(shown(each.item(), unit_of(errors), 2))
        for each in (errors.where(errors > 0).median(), errors.max())
    )
    size = most if middle == most else f"typically {middle}, and at most {most}"
    text = f"The standard error of {output} is {size}."
    if "paths" in simulation and uses_paths:
        least = "at least " if PATHS_USED in dataset else ""
        text += f" It comes from {least}{simulation['paths']:,} paths in 16 independent replicates."
    return Check("Errors", None, f"{text} It does not cover the model's own assumptions.")


def leakage_check(dataset: xr.Dataset, breakdown: Breakdown | None) -> Check | None:
    """Whether the simulation creates or loses money, on a spread of the points."""
    if not breakdown or breakdown.whole not in dataset:
        return None
    some = thinned(dataset, _MOST_POINTS, ["year"])
    if (found := _leakage(some, breakdown)) is None:
        return None
    whole = np.abs(finished(only(some, [breakdown.whole]))[breakdown.whole].values)
    gaps = np.abs(found.mean) / np.maximum(found.error, _ROUNDING * whole)
    if not (tested := int(np.isfinite(gaps).sum())):
        return None
    failing, points = int((gaps > _ERRORS_ALLOWED).sum()), counted(tested, "point")
    text = f"The parts of {breakdown.whole} are estimated separately, and must add up to it. "
    if failing:
        text += f"At {failing:,} of {points}, the gap is over {_ERRORS_ALLOWED} standard errors."
    else:
        text += f"At {points}, the largest gap is {np.nanmax(gaps):.1f} standard errors."
    return Check("Leakage", not failing, text)


def _leakage(dataset: xr.Dataset, breakdown: Breakdown) -> Estimate | None:
    if "leakage" in breakdown.parts and error_name("leakage") in dataset:
        found = finished(only(dataset, ["leakage"]))
        return Estimate(found["leakage"].values, found[error_name("leakage")].values)
    try:
        kept = replicates_of(dataset) if breakdown.is_check else None
        if not kept or breakdown.whole not in kept:
            return None
        gap = kept[breakdown.whole].compute()
        for name, sign in breakdown.parts.items():
            if (part := operand(dataset, name)) is None:
                return None
            gap = gap - sign * kept.get(name, part.variable).compute()
    except InputError:  # the dataset was changed in Python
        return None
    return estimate(gap.transpose(REPLICATE, ...).values)


def martingale_check(table: pd.DataFrame, is_swept: bool) -> Check:
    years, where = len(table), ", at the one point shown above" if is_swept else ""
    failing = {
        *table.attrs["failing_years"]["discount"],
        *table.attrs["failing_years"]["deflated_assets"],
    }
    bonds = " and the bonds' prices" if table["bond"].notna().all() else ""
    outcome = (
        f"{len(failing)} of {counted(years, 'year')} fail"
        if failing
        else f"they do in all {counted(years, 'year')}"
    )
    return Check(
        "Martingale test",
        not failing,
        f"The discounted scenarios must give back today's assets{bonds}: {outcome}{where}. "
        f"{table.attrs['rule']}",
    )
