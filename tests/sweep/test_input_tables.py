from pathlib import Path

import pytest
import xarray as xr

import fairsweep
from fairsweep import InputError
from fairsweep.sweep.plan import load_plan
from support import assert_same_results


def cases_of(text):
    Path("study").mkdir(exist_ok=True)
    Path("study/periods.csv").write_text(text, "utf-8")
    Path("study/s.toml").write_text('model = "participating"\n[cases]\nperiod = "periods.csv"')
    return load_plan("study/s.toml").resolved()["cases"]["period"]


def test_cases_from_a_file_beside_the_definition():
    assert cases_of("Period;κ;Theta (%);scheme\nlong;0,79;5;IS\n2006;0,19;;must") == {
        "long": {"kappa": 0.79, "theta": 0.05, "scheme": "is"},
        "2006": {"kappa": 0.19, "theta": 0.04, "scheme": "must"},
    }
    assert cases_of("g\n1%\n2%") == {"1": {"g": 0.01}, "2": {"g": 0.02}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,g,kapa\na,0.01,1", 'column 3: unknown parameter "kapa". Did you mean "kappa"'),
        ("kapa,g\n0.1,0.01\n0.2,0.02", 'column 1: unknown parameter "kapa"'),
        ("name,g\na,0.01\na,0.02", "row 3: give it a label of its own"),
        ("name,g\na,3.5", 'periods.csv", case a: g: 3.5 is outside .* "3.5%"'),
        ("name,g\na,high", 'row 2, column g: "high" is not a number'),
    ],
)
def test_mistakes_in_a_table_of_cases(text, message):
    with pytest.raises(InputError, match=message):
        cases_of(text)


def sweep(**keys):
    return {"model": "alm", "outputs": ["equity"], "simulation": {"paths": 64}} | keys


def test_tables_are_stored_and_known_by_their_content(run):
    book = fairsweep.sample_portfolio(5)
    book.to_csv("book.csv", index=False)
    first = run(sweep(parameters={"portfolio": "book.csv"})).load()
    stored, _ = fairsweep.info("s.zarr")["inputs"]
    assert (stored["parameter"], stored["label"]) == ("portfolio", "book.csv")
    table = xr.open_zarr("s.zarr", group=stored["group"], consolidated=False)
    assert table["monthly_premium"].values.tolist() == book.monthly_premium.tolist()

    book.to_excel("moved.xlsx", index=False)
    assert_same_results(first, run(sweep(parameters={"portfolio": "moved.xlsx"})))
    book.assign(contracts=99).to_csv("book.csv", index=False)
    with pytest.raises(InputError, match="portfolio: the store has a table with the digest"):
        run(sweep(parameters={"portfolio": "book.csv"}))


def test_files_as_an_axis_and_in_cases(run, cli):
    fairsweep.sample_portfolio(5).to_csv("book.csv", index=False)
    books = ["sample", "book.csv", {"file": fairsweep.sample_portfolio(5), "label": "drawn"}]
    keys = {
        "axes": {"portfolio": books},
        "cases": {"lives": {"none": {"mortality": "none"}, "usual": {}}},
    }
    equity = run(sweep(**keys))["equity"]
    assert equity["portfolio"].values.tolist() == ["sample", "book.csv", "drawn"]
    assert equity[1].values.tolist() == equity[2].values.tolist() != equity[0].values.tolist()
    assert "sample, book.csv, drawn" in cli("info", "s.zarr").out

    books.reverse()
    assert run(sweep(**keys))["equity"].equals(equity)
    fairsweep.sample_portfolio(6).to_csv("book.csv", index=False)
    with pytest.raises(InputError, match=r"portfolio book\.csv: the store has"):
        run(sweep(**keys))
