"""Results as text. For reading, they have no more digits than are known."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fairsweep.inputs.numbers import shown

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING = 1e-12  # of a value; an error below this is the arithmetic's, not the simulation's


def with_error(value: float, error: float, unit: str, digits: int = 10) -> str:
    """The value to the second digit of its standard error; without one, to `digits`."""
    if math.isnan(value):
        return "-"
    if not error > _ROUNDING * abs(value):
        return shown(value, unit, digits)
    scale, sign = (100, "%") if unit == "fraction" else (1, "")
    decimals = 1 - math.floor(math.log10(error * scale))
    rounded = (round(each * scale, decimals) + 0.0 for each in (value, error))
    return " ± ".join(f"{each:.{max(decimals, 0)}f}{sign}" for each in rounded)


def for_reading(table: "pd.DataFrame", digits: int = 10) -> list[dict[str, str]]:
    """Each error joins its value."""
    units = table.attrs.get("units", {})
    names = [name for name in table if not (name.endswith("_se") and name[:-3] in table)]

    def cell(row: Mapping[str, Any], name: str) -> str:
        if isinstance(row[name], float):
            return with_error(row[name], row.get(f"{name}_se", 0.0), units.get(name, ""), digits)
        return str(row[name])

    return [{name: cell(row, name) for name in names} for row in table.to_dict("records")]


def by_result(sensitivities: "pd.DataFrame") -> Iterator[tuple[str, str, "pd.DataFrame"]]:
    """The rows of each output, or of each of its years: its name, a title, and the rows."""
    keys = [name for name in ("output", "year") if name in sensitivities]
    for (output, *year), rows in sensitivities.groupby(keys, sort=False, dropna=False):
        when = "".join(f" in year {each:g}" for each in year if not math.isnan(each))
        yield output, output + when, rows


def aligned(rows: Sequence[Mapping[str, str]]) -> str:
    """Columns under their names; one that is empty throughout is left out."""
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = [names, *([row[name] for name in names] for row in rows)]
    widths = [max(len(line[at]) for line in lines) for at in range(len(names))]
    padded = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join(padded) + "\n"


def as_json(content: Any, indent: int | None = 2) -> str:
    """NaN becomes null."""
    return (
        json.dumps(_without_nan(content), indent=indent, ensure_ascii=False, allow_nan=False) + "\n"
    )


def _without_nan(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _without_nan(each) for key, each in content.items()}
    if isinstance(content, list):
        return [_without_nan(each) for each in content]
    return None if content != content else content
