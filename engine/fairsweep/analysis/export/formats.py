"""Writing a table as CSV, JSON, xlsx or parquet. It comes in parts, so it may be large."""

import codecs
import itertools
import json
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from fairsweep.analysis.export.destination import Location, checked_path, replacing
from fairsweep.errors import InputError, missing_packages
from fairsweep.formatting import as_json

# What a spreadsheet would run as a formula. A signed number, such as the label -1%, is none.
_FORMULA = re.compile(r"(?![+-][\d.,]+\s*%?\Z)\s*[=+\-@]")
_ROWS_AT_ONCE = 50_000


def table_path(given: Location | None, decimal_comma: bool = False) -> Path | None:
    """Check a file's name before any work is done: its format must be one that can be written."""
    if given is None:
        return None
    path = checked_path(given, (".csv", ".xlsx", ".parquet", ".json"))
    if decimal_comma and path.suffix.lower() != ".csv":
        raise InputError(f"{path}: only a .csv file can have decimal commas.")
    if path.suffix.lower() == ".parquet" and not find_spec("pyarrow"):
        raise missing_packages("pyarrow", "A parquet file")
    return path


def export(tables: Iterable[pd.DataFrame], path: Path, *, decimal_comma: bool = False) -> int:
    """Write a table's parts in the format of the path's suffix. Returns the number of rows."""
    rows = 0

    def counting() -> Iterator[pd.DataFrame]:
        nonlocal rows
        for table in tables:
            rows += len(table)
            yield table

    with replacing(path) as draft:
        match path.suffix.lower():
            case ".csv":
                _write_csv(csv_texts(counting(), decimal_comma), draft)
            case ".json":
                with draft.open("w", encoding="utf-8") as file:
                    file.writelines(json_texts(counting()))
            case ".parquet":
                _write_parquet(counting(), draft)
            case _:
                from fairsweep.analysis.export import workbook  # openpyxl is slow to import

                workbook.write_workbook(counting(), draft)
    return rows


def csv_texts(tables: Iterable[pd.DataFrame], decimal_comma: bool = False) -> Iterator[str]:
    """The CSV, piece by piece, with all digits. Text like a formula gets a leading apostrophe."""
    marks = {"sep": ";", "decimal": ","} if decimal_comma else {}
    for number, table in enumerate(_pieces(tables)):
        texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
        inert = table.assign(**{name: _inert(table[name]) for name in texts})
        yield inert.to_csv(index=False, header=number == 0, lineterminator="\n", **marks)


def json_texts(tables: Iterable[pd.DataFrame]) -> Iterator[str]:
    """The JSON, piece by piece: a list of rows, one on each line."""
    opening = "["
    for table in _pieces(tables):
        if rows := [as_json(row, None).rstrip() for row in table.to_dict("records")]:
            yield f"{opening}\n  " + ",\n  ".join(rows)
            opening = ","
    yield "\n]\n" if opening == "," else "[]\n"


def _pieces(tables: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    for table in tables:
        for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
            yield table.iloc[start : start + _ROWS_AT_ONCE]


def _inert(cells: pd.Series) -> pd.Series:
    risky = [each for each in cells.unique() if isinstance(each, str) and _FORMULA.match(each)]
    return cells.replace({each: f"'{each}" for each in risky}) if risky else cells


def _write_csv(texts: Iterable[str], path: Path) -> None:
    """Write UTF-8, with a byte-order mark only if some text is not ASCII.

    Excel needs the mark to recognise UTF-8, but it troubles other readers.
    """
    is_ascii = True
    with tempfile.TemporaryFile(dir=path.parent) as body, path.open("wb") as file:
        for text in texts:
            is_ascii &= text.isascii()
            body.write(text.encode())
        file.write(b"" if is_ascii else codecs.BOM_UTF8)
        body.seek(0)
        shutil.copyfileobj(body, file)


def _write_parquet(tables: Iterator[pd.DataFrame], path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    first = next(tables)
    is_number = pd.api.types.is_numeric_dtype
    kinds = [
        (name, pa.from_numpy_dtype(kind) if is_number(kind) else pa.string())
        for name, kind in first.dtypes.items()
    ]
    schema = pa.schema(kinds, {"fairsweep": json.dumps(first.attrs)})
    with parquet.ParquetWriter(path, schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(pa.Table.from_pandas(table, schema, preserve_index=False))
