"""Tables as CSV and JSON, and files that appear whole or not at all."""

import json
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from fairsweep.errors import InputError, listed

TABLE_SUFFIXES = (".csv", ".json")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")

# What a spreadsheet would run as a formula. A signed number, such as the label -1%, is none.
_FORMULA = re.compile(r"(?![+-][\d.,]+\s*%?\Z)\s*[=+\-@]")


def checked_path(given: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    path = Path(given)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: end the file's name in one of {listed(suffixes)}.")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once it is complete."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Close it if another program has it open, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def as_csv(table: pd.DataFrame) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run gets a leading apostrophe."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    inert = table.assign(**{name: table[name].map(_inert) for name in texts})
    return str(inert.to_csv(index=False, lineterminator="\n"))


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def as_json(content: Any) -> str:
    """A table becomes a list of rows, and NaN becomes null."""
    if isinstance(content, pd.DataFrame):
        content = content.to_dict("records")
    return json.dumps(_without_nan(content), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _without_nan(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _without_nan(each) for key, each in content.items()}
    if isinstance(content, list):
        return [_without_nan(each) for each in content]
    return None if content != content else content


def save_table(table: pd.DataFrame, path: Path) -> None:
    is_json = path.suffix.lower() == ".json"
    text = as_json(table) if is_json else as_csv(table)
    with replacing(path) as draft:
        # Excel takes a CSV file for UTF-8 only if it has the mark.
        draft.write_text(text, "utf-8" if is_json or text.isascii() else "utf-8-sig")
