"""Finding a table's header among title rows, and each wanted column in the header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fairsweep.errors import InputError, listed, located
from fairsweep.inputs.cells import Cell, Row, Sheet
from fairsweep.inputs.names import folded
from fairsweep.inputs.numbers import readings, shown
from fairsweep.tabular import Column

_UNIT = re.compile(
    r"\s*(\(.*\)|\[.*\]|(\bin\s*)?([%‰]|\bbps?)|\bper (mille|1[ ,.]?000))\s*$", re.IGNORECASE
)
_SEARCHED_ROWS = 100


@dataclass(frozen=True)
class Header:
    names: list[str]
    titles: list[str]
    """Each name after those that stand above it, in a header of several rows."""
    body: list[Row]

    def matching(self, column: Column) -> list[int]:
        return _matching(self.names, column)

    def scale(self, position: int) -> int:
        """The power of ten that the header's unit stands for: -2 for "q (%)"."""
        name = self.names[position]
        if re.search(r"‰|per (mille|1[ ,.]?000)", name, re.IGNORECASE):
            return -3
        if re.search(r"(?<![^\W_])bps?\b|basis ?p(oint|unkt)", name, re.IGNORECASE):
            return -4
        return -2 if re.search(r"%|percent", name, re.IGNORECASE) else 0

    def choices(self, positions: Sequence[int] | None = None) -> str:
        every = range(len(self.titles)) if positions is None else positions
        return listed(f'{position + 1} "{self.titles[position]}"' for position in every)


def find_header(sheet: Sheet, columns: Sequence[Column], chosen: Mapping[str, object]) -> Header:
    """The row that names most of the columns; failing that, the one before the numbers start."""
    top = sheet.rows[:_SEARCHED_ROWS]
    named = [Column(each) for each in chosen.values() if isinstance(each, str)]
    scores = [
        sum(bool(_matching(_texts(row), column)) for column in [*columns, *named]) for row in top
    ]
    if max(scores):
        at = max(range(len(top)), key=lambda index: (scores[index], len(top[index].cells)))
    else:
        at = next((index for index, row in enumerate(top) if _is_data(row)), 1) - 1
    return header_at(sheet, at)


def header_at(sheet: Sheet, at: int) -> Header:
    """With the names in the sheet's row `at`; at -1, without names."""
    top = sheet.rows
    names = _texts(top[at]) if at >= 0 else [""] * len(top[0].cells)
    above: list[Row] = []
    for row in reversed(top[: max(at, 0)]):
        if sum(cell != "" for cell in row.cells) < 2:
            break
        above.insert(0, row)
    titles = [
        " ".join(filter(None, [*(shown(row.at(position)) for row in above), name]))
        for position, name in enumerate(names)
    ]
    return Header(names, titles, sheet.rows[at + 1 :])


def find_columns(
    header: Header, columns: Sequence[Column], chosen: Mapping[str, object]
) -> dict[str, int]:
    """The position of each column that the table has. The user's choice comes first."""
    found = {}
    for name, given in chosen.items():
        with located(f"columns: {name}"):
            found[name] = chosen_column(header, given)
    taken, doubts = set(found.values()), {}
    for column in columns:
        if column.name in found:
            continue
        positions = [each for each in header.matching(column) if each not in taken]
        if len(positions) > 1:
            doubts[column.name] = positions
        elif positions:
            found[column.name] = positions[0]
        elif column.required:
            raise InputError(
                f"no column is called {column.name}. The columns are {header.choices()}. Rename "
                f"one, or choose it: {{ file = ..., columns = {{ {column.name} = 1 }} }}."
            )
    if doubts:
        example = ", ".join(f"{name} = {positions[-1] + 1}" for name, positions in doubts.items())
        lines = [f"  {name}: {header.choices(positions)}" for name, positions in doubts.items()]
        mend = f"Choose by number or name: {{ file = ..., columns = {{ {example} }} }}."
        raise InputError("\n".join(["several columns fit.", *lines, mend]))
    return found


def chosen_column(header: Header, given: object) -> int:
    """A position from 1, a column's name, or enough words of its title to tell it apart."""
    if type(given) is int and 1 <= given <= len(header.names):
        return given - 1
    positions = []
    if isinstance(given, str):
        positions = (
            header.matching(Column(given))
            or _with_words(header.titles, given, r"\S+")
            or _with_words(header.titles, given, r"[^\W_]+")  # "3m" for euribor_3m
        )
    if len(positions) == 1:
        return positions[0]
    problem = "fits several columns" if positions else "is no column"
    raise InputError(f'"{given}" {problem}. Choose from {header.choices(positions or None)}.')


def _with_words(titles: Sequence[str], given: str, word: str) -> list[int]:
    wanted, *each = (set(re.findall(word, text.casefold())) for text in (given, *titles))
    return [position for position, words in enumerate(each) if wanted and wanted <= words]


def _matching(names: Sequence[str], column: Column) -> list[int]:
    """By its own name if that is there, else by an alias; with or without a unit after it."""
    spellings = [{folded(name), folded(_UNIT.sub("", name))} for name in names]
    for wanted in [column.name], column.aliases:
        keys = {folded(each) for each in wanted if each}
        if found := [position for position, each in enumerate(spellings) if each & keys]:
            return found
    return []


def _texts(row: Row) -> list[str]:
    return [" ".join(shown(cell).removeprefix("#").split()) for cell in row.cells]


def _is_data(row: Row) -> bool:
    return len(row.cells) > 1 and 2 * sum(map(is_number, row.cells)) >= len(row.cells)


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(readings(cell))
