"""Parameters whose value is a table."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fairsweep.errors import InputError, listed, located, unknown
from fairsweep.inputs.mortality import SEXES, YEAR_KEYS, read_mortality
from fairsweep.inputs.names import find_name, folded
from fairsweep.inputs.numbers import quoted
from fairsweep.inputs.tables import Source, find_table
from fairsweep.models.declarations import Tabular
from fairsweep.tabular import Table

_SOURCE_KEYS = ("file", "sheet", "columns", "decimal", "encoding")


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
            raise InputError(f"{unknown('table', given, parameter.built_in)} Or name a file.")

    extra = () if parameter.columns else (*SEXES, *YEAR_KEYS)
    keys = _keys(given, ("label", "digest", *extra))
    if parameter.columns:
        sources = [source := _source(keys, folder)]
        with located(source):
            found = find_table(source, parameter.columns)
            columns, rows = found.values(parameter.columns), found.row_numbers
    else:
        by_sex = _sources_by_sex(keys, folder)
        years = {key: keys[key] for key in YEAR_KEYS if key in keys}
        sources, columns, rows = list(by_sex.values()), read_mortality(by_sex, years), np.arange(0)
    names = dict.fromkeys(
        each.file.name if isinstance(each.file, Path) else "DataFrame" for each in sources
    )
    table = Table(str(keys.get("label", " + ".join(names))), columns, rows)
    if keys.get("digest", table.digest) != table.digest:
        raise InputError(
            f"{table} has changed since its digest was recorded. Remove the digest to use it."
        )
    return replace(table, source=_plain(keys) | {"label": table.label, "digest": table.digest})


def table_source(given: object, folder: Path) -> Source:
    return _source(_keys(given, ()), folder)


def _keys(given: object, extra: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return {"file": given}
    return {find_name("key", key, (*_SOURCE_KEYS, *extra)): each for key, each in given.items()}


def _source(keys: Mapping[str, Any], folder: Path) -> Source:
    file = keys.get("file")
    if isinstance(file, str | os.PathLike):
        file = folder / os.path.expanduser(str(file).replace("\\", "/"))  # noqa: PTH111
    elif not hasattr(file, "to_numpy") or not hasattr(file, "columns"):
        raise InputError(f'expected a file\'s name, or {{ file = "..." }}, but got {quoted(file)}.')
    if not isinstance(columns := keys.get("columns", {}), Mapping):
        raise InputError('write columns = { name = "its header", other = 3 }.')
    if keys.get("decimal") not in (None, ".", ","):
        raise InputError('decimal must be "." or ",".')
    return Source(file, keys.get("sheet"), columns, keys.get("decimal"), keys.get("encoding"))


def _sources_by_sex(keys: Mapping[str, Any], folder: Path) -> dict[str, Source]:
    if not keys.keys() & set(SEXES):
        return dict.fromkeys(SEXES, _source(keys, folder))
    if keys.keys() & set(_SOURCE_KEYS) or not keys.keys() >= set(SEXES):
        raise InputError(
            f"{listed(SEXES)} each name a file of their own. To choose columns of one file, write "
            "{ file = ..., columns = { male = 2, female = 3 } }."
        )
    return {sex: table_source(keys[sex], folder) for sex in SEXES}


def _plain(keys: Any) -> Any:
    """What can be recorded as JSON."""
    if isinstance(keys, Mapping):
        return {key: _plain(each) for key, each in keys.items()}
    if isinstance(keys, os.PathLike | np.generic):
        return str(keys)
    return keys if isinstance(keys, str | int | float) else type(keys).__name__
