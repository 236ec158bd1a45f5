"""Arguments that several commands share."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from fairsweep.errors import InputError
from fairsweep.inputs.toml import read_value


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]
StoreArgument = Annotated[str, typer.Argument(metavar="STORE", help="A store that `run` wrote.")]
ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help="See `fairsweep models`.")]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Keep this value of an axis. Repeat for other axes."),
]


def assignments(given: list[str] | None, *, may_be_labels: bool = False) -> dict[str, Any]:
    """NAME=VALUE pairs. Labels such as 1.50 or true keep their spelling where they may occur."""
    values: dict[str, Any] = {}
    for each in given or []:
        name, _, text = (part.strip() for part in each.partition("="))
        if not name or not text:
            raise InputError(f'"{each}" is not NAME=VALUE. Write it without spaces: g=3.5%.')
        if name in values:
            raise InputError(f"{name} is given twice. Keep one, or write a list: {name}=[a,b].")
        value = read_value(text)
        if isinstance(value, str) and text[0] + text[-1] == "[]":  # a shell ate the quotes
            value = [part.strip() for part in text[1:-1].split(",")]
        values[name] = text if may_be_labels and not isinstance(value, str | list) else value
    return values
