"""TOML files and values, with a mend for the usual slips."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fairsweep.errors import InputError
from fairsweep.inputs.text import decode, read_bytes

_MENDS = {
    r"[“”„‘’]": 'Use plain quotes (") in place of typographic ones.',
    r"[\u00a0\u202f\u200b]": "The line holds a non-breaking or invisible space: type it again.",
    r'^[^"#]*("[^"]*"[^"#]*)*\d\s*%': 'Put a percentage in quotes: "3.5%".',
    r"=\s*-?\d+,\d": "Use a decimal point, or put the number in quotes.",
    r"[=\[,]\s*-?\.\d": "Put a 0 before the decimal point.",
    r"""^[^"'=#]*[^\x00-\x7f][^=]*=""": 'Put a symbol in quotes: "σr" = "1%".',
    r'"[^"]*\\': "Write a path with / in place of \\, or in single quotes.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"[=\[,]\s*(?!true|false)[A-Za-z_]\w*\s*($|[,#]|\]\s*$)": 'Put text in quotes: scheme = "is".',
}


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text)) from None


def read_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _explained(problem: str, text: str) -> str:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"at line (\d+)", problem)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    if problem.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        mend = "This is set twice: keep one of them."
    else:
        likely = (mend for slip, mend in _MENDS.items() if re.search(slip, line))
        mend = next(likely, "Write each setting as name = value; `fairsweep new` shows how.")
    return f"line {number} is not valid TOML ({problem.split(' (at ')[0]}): {line[:200]}\n{mend}"
