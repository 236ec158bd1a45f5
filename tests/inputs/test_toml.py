from pathlib import Path

import pytest

from fairsweep import FairsweepWarning, InputError
from fairsweep.inputs.toml import read_toml

FILE = Path("s.toml")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(encoding, newline):
    FILE.write_bytes(f'[a]{newline}"σr" = "3,5 %"{newline}'.encode(encoding))
    assert read_toml(FILE) == {"a": {"σr": "3,5 %"}}


def test_a_windows_code_page_is_read_and_said():
    FILE.write_bytes('\nname = "Überschuss"'.encode("cp1252"))
    with pytest.warns(FairsweepWarning, match='Windows-1252: line 2 has "Ü"'):
        assert read_toml(FILE) == {"name": "Überschuss"}


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("g = 3.5%", "percentage in quotes"),
        ('g = { start = "1%", stop = 3% }', "percentage in quotes"),
        ("g = 0,035", "decimal point"),
        ("g = .035", "0 before"),
        ("scheme = is", "text in quotes"),
        ("scheme = “is”", "plain quotes"),
        ("σr = 0.01", "symbol in quotes"),
        ("fair = True", "lower case"),
        ('file = "C:\\data\\x.csv"', "/ in place of"),
        ("a = 2", "set twice"),
        ("g = [1, 2", "name = value"),
    ],
)
def test_slips_name_the_line_and_the_mend(line, mend):
    FILE.write_text(f"a = 1\n{line}\n", "utf-8")
    with pytest.raises(InputError, match=f"(?s)line 2 .*{mend}"):
        read_toml(FILE)


def test_what_is_no_text_file():
    with pytest.raises(InputError, match="no such file"):
        read_toml(FILE)
    with pytest.raises(InputError, match="folder"):
        read_toml(Path())
    FILE.write_bytes(b"PK\x03\x04\x14\x00\xff\xfe\x99" * 9)
    with pytest.raises(InputError, match="not a text file"):
        read_toml(FILE)
