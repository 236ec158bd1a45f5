"""Numbers and tables for reading: no more digits than are known."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fairsweep.inputs.numbers import shown


def with_error(value: float, error: float, unit: str, digits: int = 10) -> str:
    """The value to the second digit of its standard error; without one, to `digits`."""
    if math.isnan(value):
        return "-"
    if not error > 0:
        return shown(value, unit, digits)
    scale, sign = (100, "%") if unit == "fraction" else (1, "")
    decimals = 1 - math.floor(math.log10(error * scale))
    rounded = (round(each * scale, decimals) + 0.0 for each in (value, error))
    return " ± ".join(f"{each:.{max(decimals, 0)}f}{sign}" for each in rounded)


def for_reading(table: pd.DataFrame, digits: int = 10) -> list[dict[str, str]]:
    """Each error joins its value."""
    units = table.attrs.get("units", {})
    names = [name for name in table if not (name.endswith("_se") and name[:-3] in table)]

    def cell(row: Mapping[str, Any], name: str) -> str:
        if isinstance(row[name], float):
            return with_error(row[name], row.get(f"{name}_se", 0.0), units.get(name, ""), digits)
        return str(row[name])

    return [{name: cell(row, name) for name in names} for row in table.to_dict("records")]
