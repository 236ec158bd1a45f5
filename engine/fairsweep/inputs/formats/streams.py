"""A table too large to hold as cells: its first rows, and chosen columns a block at a time."""

import codecs
import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fairsweep.errors import InputError, missing_packages
from fairsweep.inputs.formats.sheets import Row, Sheet, delimited, frame_sheet, read_sheets
from fairsweep.inputs.text import MEGABYTE, decode, likely_encoding, read_bytes, require_size

MOST_MEGABYTES = 4_000
MOST_ROWS = 10_000_000

_HEAD_ROWS = 200
_HEAD_BYTES = MEGABYTE
_BLOCK_BYTES = 4 * MEGABYTE
_BLOCK_ROWS = 100_000
_SMALLER = "Keep only the whole years, and the columns that are needed."

Cells: TypeAlias = Sequence[Any] | NDArray[Any]
"""Part of a column: numbers, or texts that may have space around them."""


class Block(NamedTuple):
    rows: NDArray[np.int64]
    """Their numbers in the file."""
    columns: list[Cells]


class Stream(NamedTuple):
    head: Sheet
    """The first rows, in which to look for the header."""
    blocks: Callable[[Row, Sequence[int]], Iterator[Block]]
    """`blocks(header, positions)` gives those columns of the rows under the header. Comments, and
    notes under the table, are passed over."""


def open_streams(file: Any, encoding: str | None) -> list[Stream]:
    """One for each sheet of a workbook; else one for the text, parquet file or DataFrame."""
    if not isinstance(file, Path):
        return [_frame_stream(file)]
    require_size(file, MOST_MEGABYTES, _SMALLER)
    start = read_bytes(file, _HEAD_BYTES)
    if start.startswith(b"PAR1"):
        return [_parquet_stream(file)]
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or not start.strip():
        return list(map(_sheet_stream, read_sheets(file)))
    return [_text_stream(file, start, encoding)]


def _require_few(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"it has more than the limit of {MOST_ROWS:,} rows. {_SMALLER}")


def _is_remark(cells: Sequence[Any]) -> bool:
    """Whether a row is empty, a comment, or a note that stands alone."""
    filled = [text for cell in cells if (text := str(cell).strip(" \t\n\x1a\0\ufeff\u00a0"))]
    if not filled or filled[0].startswith("# "):
        return True
    is_word = len(filled) == 1 and not filled[0][-1].isdigit()
    return is_word or (filled[0].count(" ") > 1 and not filled[-1][-1].isdigit())


def _sheet_stream(sheet: Sheet) -> Stream:
    def blocks(header: Row, positions: Sequence[int]) -> Iterator[Block]:
        rows = [row for row in sheet.rows if row.number > header.number]
        rows = [row for row in rows if not _is_remark(row.cells)]
        numbers = np.array([row.number for row in rows], np.int64)
        yield Block(numbers, [[row.at(at) for row in rows] for at in positions])

    return Stream(sheet._replace(rows=sheet.rows[:_HEAD_ROWS]), blocks)


def _frame_stream(frame: Any) -> Stream:
    _require_few(len(frame))
    frame = frame.reset_index(drop=not any(frame.index.names))

    def blocks(_: Row, positions: Sequence[int]) -> Iterator[Block]:
        yield Block(np.arange(len(frame)) + 2, [_cells(frame.iloc[:, at]) for at in positions])

    return Stream(frame_sheet(frame.head(_HEAD_ROWS)), blocks)


def _cells(column: Any) -> Cells:
    """A pandas column's numbers; or else its texts, of which a missing one is empty."""
    if column.dtype.kind in "iuf":
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    return list(column.astype(str).where(column.notna(), ""))


def _parquet_stream(path: Path) -> Stream:
    if not find_spec("pyarrow"):
        raise missing_packages("pyarrow", "A parquet file")
    from pyarrow import ArrowException, parquet

    @contextmanager
    def opened() -> Iterator[Any]:
        try:
            with parquet.ParquetFile(path) as file:
                _require_few(file.metadata.num_rows)
                yield file
        except (ArrowException, OSError) as error:
            raise InputError(f"this parquet file is damaged ({error}). Write it again.") from None

    with opened() as file:
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level")]
        first = next(file.iter_batches(_HEAD_ROWS, columns=names), file.schema_arrow.empty_table())

    def blocks(_: Row, positions: Sequence[int]) -> Iterator[Block]:
        wanted, done = [names[at] for at in positions], 0
        with opened() as file:
            for batch in file.iter_batches(_BLOCK_ROWS, columns=wanted):
                columns = [_cells(batch[name].to_pandas()) for name in wanted]
                yield Block(done + 1 + np.arange(len(batch)), columns)
                done += len(batch)

    return Stream(frame_sheet(first.to_pandas(ignore_metadata=True)), blocks)


def _text_stream(path: Path, start: bytes, encoding: str | None) -> Stream:
    if len(start) == _HEAD_BYTES:
        start = _whole_characters(start, encoding or likely_encoding(start))
    lines = decode(start, path, encoding).split("\n")
    if len(start) > _HEAD_BYTES - 4 and len(lines) > 1:
        lines.pop()  # it is cut off
    head = delimited("\n".join(lines[:_HEAD_ROWS]))
    if not head.rows:
        raise InputError("the file is empty. It needs a header row, and rows of values.")
    _require_few_lines(path)
    encoding = encoding or likely_encoding(start)
    try:
        start.decode(encoding)
    except UnicodeDecodeError:
        encoding = "cp1252"  # `decode` has warned of it

    def blocks(header: Row, positions: Sequence[int]) -> Iterator[Block]:
        width = len(header.cells)
        with path.open(encoding=encoding, errors="replace") as file:
            first = next((row for row in head.rows if row.number > header.number), None)
            if first is None:
                return
            if file.read(1) != "\ufeff":
                file.seek(0)
            number = 1 + len(list(islice(file, first.number - 1)))
            while lines := file.readlines(_BLOCK_BYTES):
                yield _text_block(lines, number, head.separator, width, positions)
                number += len(lines)

    return Stream(head, blocks)


def _whole_characters(data: bytes, encoding: str) -> bytes:
    """The bytes, less those of a last character that is cut off."""
    try:
        decoder = codecs.getincrementaldecoder(encoding)("replace")
    except (LookupError, TypeError):
        return data  # `decode` will name the fault
    decoder.decode(data)
    return data[: len(data) - len(decoder.getstate()[0])]


def _require_few_lines(path: Path) -> None:
    """Count the rows before reading any, which takes a small part of the time."""
    rows = -_HEAD_ROWS  # titles and notes are none
    if path.stat().st_size > 2 * MOST_ROWS:
        with path.open("rb") as file:
            while data := file.read(_BLOCK_BYTES):
                _require_few(rows := rows + (data.count(b"\n") or data.count(b"\r")))


def _text_block(
    lines: list[str], first: int, separator: str, width: int, positions: Sequence[int]
) -> Block:
    """A plain line is split only as far as the last column wanted."""
    pick, reach = itemgetter(*positions, 0), max(positions) + 1
    numbers, picked = [], []
    for number, line in enumerate(lines, first):
        is_plain = separator != " " and line[0].isalnum() and '"' not in line
        if is_plain and line.count(separator) == width - 1 and line[-2:-1] != separator:
            cells = line.split(separator, reach)
        elif not (cells := _odd_line(line, number, separator, width)):
            continue
        numbers.append(number)
        picked.append(pick(cells))
    columns: list[Cells] = [*zip(*picked, strict=True)][:-1] or [() for _ in positions]  # type: ignore[assignment]
    return Block(np.array(numbers, np.int64), columns)


def _odd_line(line: str, number: int, separator: str, width: int) -> list[str]:
    """The cells of a line with quotes, or with more or fewer separators. None for a remark."""
    text = io.StringIO(line.strip(" \n"))
    try:
        cells = next(csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        cells = [cell.strip(' "\n') for cell in line.split(separator)]
    if not (cells and cells[0].isdigit() and len(cells) > 1) and _is_remark(cells):
        return []
    if len(cells) < width or any(cell.strip() for cell in cells[width:]):
        raise InputError(
            f"row {number} has {len(cells)} cells, where the table has {width} columns. "
            "Mend it, and put quotes around a value that holds the separator."
        )
    return cells
