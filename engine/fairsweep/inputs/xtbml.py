"""The Society of Actuaries' XTbML format, for tables by age."""

from pathlib import Path
from xml.etree import ElementTree

from fairsweep.errors import InputError, warn


def read_xtbml(text: str, path: Path) -> list[list[str]]:
    """The table with age as its only axis, as a header and rows of age and q."""
    try:
        root = ElementTree.fromstring(text[text.index("<") :])
    except ElementTree.ParseError as error:
        raise InputError(f"this is not well-formed XML ({error}). Download it again.") from None
    if root.tag.rpartition("}")[2] != "XTbML":
        raise InputError("this XML file is not in the XTbML format. Save the table as CSV.")
    if "projection" in (content := root.findtext(".//{*}ContentType", "")).casefold():
        raise InputError(f'this is a "{content}", not a table of probabilities of death.')
    tables = root.findall("{*}Table")
    by_age = [each for each in tables if _axes(each) == ["age"]]
    if len(by_age) != 1:
        raise InputError(
            f"{len(by_age)} of its {len(tables)} tables run by age alone, and just one is needed. "
            "Copy the ages and probabilities to use into a CSV file."
        )
    if by_age[0].findtext(".//{*}ScalingFactor", "0").strip() not in ("", "0"):
        raise InputError(
            "its values have a ScalingFactor. Save them as probabilities in a CSV file."
        )
    values = [
        (each.get("t", ""), (each.text or "").strip()) for each in by_age[0].iterfind(".//{*}Y")
    ]
    rows = [[age, q] for age, q in values if q]
    if len(tables) > 1 and rows:
        warn(
            f"{path} is a select-and-ultimate table. Its ultimate part is used, for ages "
            f"{rows[0][0]} to {rows[-1][0]}; the select part is not."
        )
    return [["age", "q"], *rows]


def _axes(table: ElementTree.Element) -> list[str]:
    kinds = table.iterfind(".//{*}AxisDef")
    return [each.findtext("{*}ScaleType", each.get("id", "")).strip().casefold() for each in kinds]
