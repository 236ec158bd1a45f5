"""Tables for a terminal: aligned, never cut at the edge, and no more digits than are known."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from fairsweep.analysis.saving import as_csv, as_json
from fairsweep.cli.options import Format
from fairsweep.inputs.numbers import shown

_MAX_ROWS = 1000


def aligned(rows: Sequence[Mapping[str, str]]) -> str:
    """Columns under their names; one that is empty throughout is left out."""
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = [names, *([row[name] for name in names] for row in rows)]
    widths = [max(len(line[at]) for line in lines) for at in range(len(names))]
    padded = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join(padded) + "\n"


def with_error(value: float, error: float, unit: str) -> str:
    """The value to the second digit of its standard error."""
    if math.isnan(value):
        return "-"
    if not error > 0:
        return shown(value, unit)
    scale, sign = (100, "%") if unit == "fraction" else (1, "")
    decimals = max(0, 1 - math.floor(math.log10(error * scale)))
    return f"{value * scale:.{decimals}f}{sign} ± {error * scale:.{decimals}f}{sign}"


def formatted(table: pd.DataFrame, form: Format) -> str:
    if form != Format.TABLE:
        return as_csv(table) if form == Format.CSV else as_json(table)
    units = table.attrs.get("units", {})
    names = [name for name in table if not (name.endswith("_se") and name[:-3] in table)]
    rows = table.head(_MAX_ROWS).to_dict("records")
    text = aligned(
        [{name: _cell(row, name, units.get(name, "")) for name in names} for row in rows]
    )
    if len(table) > _MAX_ROWS:
        text += f"... {len(table) - _MAX_ROWS:,} more rows: use --where, or --format csv for all.\n"
    return text


def _cell(row: Mapping[str, Any], name: str, unit: str) -> str:
    if isinstance(row[name], float):
        return with_error(row[name], row.get(f"{name}_se", 0.0), unit)
    return str(row[name])
