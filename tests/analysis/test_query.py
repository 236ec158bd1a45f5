import json
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import fairsweep
from fairsweep import InputError

DATASET = xr.Dataset(
    {"value": (("g", "case"), [[1.0, 2], [3, 4], [5, float("nan")]])},
    {
        "g": ("g", [0.035, 0.3, 1.0], {"units": "fraction", "symbol": "γ"}),
        "case": ["=1+1", "-1% Ü"],
    },
)


@pytest.mark.parametrize(
    ("given", "first"), [(1, 5), (1.0, 5), ("100%", 5), (0.1 + 0.2, 3), ("3,5 %", 1)]
)
def test_any_spelling_finds_the_point(given, first):
    assert fairsweep.query(DATASET, where={"gamma": given, "CASE": "=1+1"}).value.tolist() == [
        first
    ]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"g": 0.0351}, r"neighbours are 0.035 \(3.5%\) and 0.3 \(30%\)"),
        ({"g": 3.5}, 'Did you mean "3.5%"'),
        ({"case": "x"}, 'unknown label "x"'),
        ({"z": 1}, "Choose from g, case"),
        ({"g": []}, "the list is empty"),
    ],
)
def test_what_is_off_the_grid_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        fairsweep.query(DATASET, where=where)


def test_exports_keep_labels_as_text():
    fairsweep.query(DATASET, where={"g": [1, 0.3]}, out="t.csv")
    assert pd.read_csv("t.csv").case.tolist() == ["'=1+1", "'-1% Ü"] * 2
    assert Path("t.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    fairsweep.query(DATASET, where={"g": 1}, out="t.json")
    assert json.loads(Path("t.json").read_text("utf-8")) == [
        {"g": 1, "case": "=1+1", "value": 5},
        {"g": 1, "case": "-1% Ü", "value": None},
    ]
