import json

import pytest

import fairsweep
from fairsweep.validation import participating
from fairsweep.validation.cells import Cell, Known
from support import ROOT


@pytest.mark.parametrize(
    ("ours", "known", "verdict"),
    [
        (107, None, "agrees"),
        (109, None, "UNEXPECTED"),
        (float("nan"), None, "UNEXPECTED"),
        (102, Known("why", 102, 0), "differs"),
        (100, Known("why", 120, 1), "UNEXPECTED"),
    ],
)
def test_a_known_difference_never_passes_and_hides_no_new_one(ours, known, verdict):
    assert Cell("table", "cell", 100, ours, 1, allowance=5, known=known).verdict == verdict


def test_only_an_unexpected_difference_exits_1(cli, monkeypatch):
    ended = cli("reproduce", "Bauer_2005")
    assert (ended.code, "differs [2]" in ended.out, "[2] The value is said" in ended.out) == (
        0,
        True,
        True,
    )
    monkeypatch.setitem(participating._MARKETS, "constant", {"rate_model": "constant", "g": 0.036})
    ended = cli("reproduce", "bauer", "--format", "json")
    assert (ended.code, json.loads(ended.out)[0]["verdict"]) == (1, "UNEXPECTED")
    assert 'Did you mean "luoma"' in cli("reproduce", "loma").err


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["bauer", "zaglauer", "gerstner", "luoma", "nonnenmacher"])
def test_the_papers_and_the_manuals_summary(paper):
    """The two dearest are taken at their default, which is a part of the whole."""
    full = paper not in ("gerstner", "luoma")
    table = fairsweep.reproduce(paper, full=full, progress=False)
    assert table[table["verdict"] == "UNEXPECTED"].to_dict("records") == []
    assert ((table["verdict"] == "differs") == (table["reason"] != "")).all()
    counts = table["verdict"].value_counts()
    row = f"| {table['paper'][0]} | {counts['agrees']} | {counts['differs']} | 0 |"
    assert (row in (ROOT / "docs/validation.md").read_text("utf-8")) == full
