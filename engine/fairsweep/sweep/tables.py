"""Parameters whose value is a table."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fairsweep.errors import InputError, listed, located, unknown
from fairsweep.inputs.curve_files import filed_quotes
from fairsweep.inputs.curves import listed_quotes, zero_curve
from fairsweep.inputs.mortality import SEXES, YEAR_KEYS, read_mortality
from fairsweep.inputs.names import folded
from fairsweep.inputs.numbers import shown
from fairsweep.inputs.sources import SOURCE_KEYS, Source, read_keys, read_source
from fairsweep.inputs.tables import find_table
from fairsweep.models.declarations import Tabular
from fairsweep.tabular import Table

_FURTHER_KEYS = {
    "mortality": (*SEXES, *YEAR_KEYS),
    "curve": ("column", "rates", "maturities", "unit", "compounding"),
}


def read_table(parameter: Tabular, given: object, folder: Path) -> Table:
    """A built-in table's name, a file's, a DataFrame, or a table of keys that says more."""
    if isinstance(given, Table):
        return given
    if isinstance(given, str):
        for name, built_in in parameter.built_in.items():
            if folded(name) != folded(given):
                continue
            if isinstance(built_in, Path):
                return replace(read_table(parameter, built_in, folder), label=name, source=name)
            return Table(name, built_in(), np.arange(0), name)
        if not Path(given).suffix and not (folder / given).exists():
            inline = ', or write { rates = ["3%", ...] }' * (parameter.columns == "curve")
            raise InputError(
                f"{unknown('table', given, parameter.built_in)} Or name a file{inline}."
            )

    keys = read_keys(given, ("label", "digest", *_FURTHER_KEYS.get(str(parameter.columns), ())))
    if parameter.columns == "curve":
        table = _curve(keys, folder)
    elif parameter.columns == "mortality":
        by_sex = _sources_by_sex(keys, folder)
        years = {key: keys[key] for key in YEAR_KEYS if key in keys}
        label = " + ".join(dict.fromkeys(each.name for each in by_sex.values()))
        table = Table(label, read_mortality(by_sex, years), np.arange(0))
    else:
        with located(source := read_source(keys, folder)):
            found = find_table(source, parameter.columns)
            table = Table(source.name, found.values(parameter.columns), found.row_numbers)
    table = replace(table, label=str(keys.get("label", table.label)))
    if keys.get("digest", table.digest) != table.digest:
        raise InputError(
            f"{table} has changed since its digest was recorded. Remove the digest to use it."
        )
    return replace(table, source=_plain(keys) | {"label": table.label, "digest": table.digest})


def _curve(keys: Mapping[str, Any], folder: Path) -> Table:
    if ("rates" in keys) == ("file" in keys) or {"file", "maturities"} <= keys.keys():
        raise InputError('give a curve as { file = "..." }, or as { rates = ["3.2%", ...] }.')
    if "columns" in keys:
        raise InputError('choose a curve\'s column with column = "its header".')
    source = read_source(keys, folder) if "file" in keys else None
    with located(source):
        if source:
            quotes = filed_quotes(source, keys.get("column"))
            words = [source.name, *(keys[key] for key in ("sheet", "column") if key in keys)]
        else:
            quotes = listed_quotes(keys["rates"], keys.get("maturities"))
            words = [listed(map(shown, keys["rates"]), most=4)]
        label, compounding = " ".join(map(str, words)), keys.get("compounding")
        columns = zero_curve(quotes, unit=keys.get("unit"), compounding=compounding, name=label)
    return Table(label, columns, np.arange(0))


def _sources_by_sex(keys: Mapping[str, Any], folder: Path) -> dict[str, Source]:
    if not keys.keys() & set(SEXES):
        return dict.fromkeys(SEXES, read_source(keys, folder))
    if keys.keys() & set(SOURCE_KEYS) or not keys.keys() >= set(SEXES):
        raise InputError(
            f"{listed(SEXES)} each name a file of their own. To choose columns of one file, write "
            "{ file = ..., columns = { male = 2, female = 3 } }."
        )
    return {sex: read_source(read_keys(keys[sex]), folder) for sex in SEXES}


def _plain(keys: Any) -> Any:
    """What can be recorded as JSON."""
    if isinstance(keys, Mapping):
        return {key: _plain(each) for key, each in keys.items()}
    if np.ndim(keys) == 1:
        return [_plain(each) for each in keys]
    if isinstance(keys, os.PathLike | np.generic):
        return str(keys)
    return keys if isinstance(keys, str | int | float) else type(keys).__name__
