"""The page's account of the contract and the market, from a model's portrait."""

import json
import re
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from fairsweep.analysis.plots.figures import Labels
from fairsweep.analysis.selection import output_names, unit_of
from fairsweep.conventions import MONEY
from fairsweep.formatting import shown, with_error
from fairsweep.portraits import BUILT_IN, Portrait

_MOST_NAMED = 4
_WHOLE = re.compile(r"(?<![.\d])\d{4,}")


class Expert(Protocol):
    """What the page asks of a store's model. `studies/model_expert.py` answers."""

    def portrait(self, values: Callable[[str], list[Any]]) -> Portrait: ...

    def meanings(self) -> dict[str, str]:
        """Of the model's parameters."""

    def martingale_test(self, point: Labels) -> pd.DataFrame | None:
        """Of the scenarios at one point, if the model has such a test."""


class Parameters:
    """The values that a dataset's points have, whether they are fixed, swept, drawn or linked."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset
        definition = json.loads(dataset.attrs.get("definition", "{}"))
        self._fixed = definition.get("parameters", {})
        self._ranges = {
            name: [source["start"], source["stop"]]
            for axis, design in definition.get("samples", {}).items()
            if axis in dataset.dims and dataset.sizes[axis] >= design["count"]
            for name, source in design.items()
            if isinstance(source, dict)
        }
        self._units = json.loads(dataset.attrs.get("parameter_units", "{}"))

    def __call__(self, name: str) -> list[Any]:
        """Each value once. An unset parameter has none."""
        if name in self._dataset.coords:
            found = pd.unique(np.ravel(self._dataset[name].values)).tolist()
        else:
            found = [self._fixed[name]] if name in self._fixed else []
        return [
            each["label"] if isinstance(each, dict) else each
            for each in found
            if each == each and each not in ("", "nan")
        ]

    def text(self, name: str) -> str:
        """Such as "3.5%", "0% to 4%" or "base, up or down"."""
        values, coordinate = self(name), self._dataset.coords.get(name)
        unit = self._units.get(name, "") if coordinate is None else unit_of(coordinate)
        if isinstance(self._fixed.get(name), str):  # a user's own table is recorded as a dict
            return BUILT_IN.get(values[0], values[0])
        is_partly_set = coordinate is not None and coordinate.isnull().any()
        if len(values) > 2 and not isinstance(values[0], str):
            ends = self._ranges.get(name, values)
            texts = [f"{amount(min(ends), unit)} to {amount(max(ends), unit)}"]
        elif len(values) > _MOST_NAMED:
            return f"each of {len(values):,} choices of {name}"
        else:
            texts = [amount(each, unit) for each in values]
        *firsts, last = [*texts, "its default"] if is_partly_set or not texts else texts
        return f"{', '.join(firsts)} or {last}" if firsts else last

    def filled(self, sentences: str) -> str:
        return re.sub(r"\{(\w+)\}", lambda match: self.text(match[1]), sentences)


def without_effect(dataset: xr.Dataset, portrait: Portrait) -> set[str]:
    """The parameters that move none of the dataset's outputs, not even through a formula."""
    definition = json.loads(dataset.attrs.get("definition", "{}"))
    formulas = [*definition.get("linked", {}).values(), *definition.get("derived", {}).values()]
    named = {*output_names(dataset), *re.findall(r"\w+", " ".join(formulas))}
    idle = {name for name, outputs in portrait.serving.items() if named.isdisjoint(outputs)}
    return {*portrait.unused, *idle} - named


def grouped(numbers: str) -> str:
    """With commas between the thousands."""
    return _WHOLE.sub(lambda digits: f"{int(digits[0]):,}", numbers)


def result_text(value: float, error: float, unit: str) -> str:
    """A result for the page. Without an error to round it by, it has the digits that one reads."""
    return grouped(with_error(value, error, unit, 4 if abs(value) < 10 else 7))


def amount(value: Any, unit: str) -> str:
    return (
        f"{value:,.10g}" if unit == MONEY and not isinstance(value, str) else shown(value, unit, 4)
    )
