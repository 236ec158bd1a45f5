"""What the page says is true of the store."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fairsweep
from fairsweep.formatting import with_error
from fairsweep.models.registry import MODELS, PORTRAITS
from fairsweep.studies.point import parameters_of, point_plan

pytestmark = pytest.mark.filterwarnings("ignore::fairsweep.FairsweepWarning")


def text_of(results):
    fairsweep.report(results, out="r.html")
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", Path("r.html").read_text("utf-8"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def portrait(model, **given):
    at = parameters_of(point_plan(model, given))
    return PORTRAITS[model](
        lambda name: [each for each in [at.get(name)] if each == each and each is not None]
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_portrait_names_only_the_models_parameters(model):
    found, names = portrait(model), {each.name for each in MODELS[model].parameters}
    mentioned = set(re.findall(r"\{(\w+)\}", found.contract + found.market))
    assert len(mentioned) > 4
    assert mentioned <= names - set(found.unused)


@pytest.mark.parametrize(
    ("model", "given"),
    [
        ("participating", {"rate_model": "constant"}),
        ("participating", {"rate_model": "hull_white", "scheme": "is"}),
        ("equity_linked", {"product": "geometric"}),
    ],
)
def test_a_parameter_that_is_left_out_has_no_effect(model, given):
    at = parameters_of(point_plan(model, given))
    numbers = [name for name in portrait(model, **given).unused if isinstance(at.get(name), float)]
    changed = {name: 1.1 * at[name] for name in numbers if at[name] == at[name]}
    assert changed
    assert fairsweep.value(model, paths=64, **given, **changed) == fairsweep.value(
        model, paths=64, **given
    )


def test_the_page_asks_answers_describes_and_checks(run):
    results = run({"model": "participating", "axes": {"g": np.linspace(0, 0.04, 9)}})
    text = text_of(results)
    root = fairsweep.contour(results, fair=True, solve_for="g").iloc[0]
    answer = with_error(root["g"], root["g_se"], "fraction")
    assert f"Which g (guaranteed rate) gives a fair contract? g is {answer}." in text
    assert "10,000 is saved for 10 years, and earns at least 0% to 4% each year" in text
    assert "germany_1997" not in text
    point = results.sel(g=0.025)
    cost = with_error(point["guarantee"].item(), point["guarantee_se"].item(), "")
    assert f"At g = 2.5%: premium 10,000 + guarantee value of the capital shots {cost}" in text
    assert text.count("Passed.") == 2


def test_a_real_world_file_fails_both_checks(run):
    fairsweep.scenarios(paths=1024, out="s.csv")
    frame = pd.read_csv("s.csv")
    frame.assign(assets=frame["assets"] * 1.03 ** frame["year"]).to_csv("s.csv", index=False)
    text = text_of(
        run({"model": "participating", "parameters": {"rate_model": "file", "scenarios": "s.csv"}})
    )
    assert "A check has failed: leakage . A check has failed: martingale test" in text
    assert "10 of 10 years fail" in text
    assert not re.search("16,?384|seed|sigma_S", text)  # the file is the whole market


def test_of_many_axes_most_are_held_and_the_page_says_where(run):
    axes = {name: [0.3, 0.5, 0.7] for name in ("book_share", "participation", "kappa")}
    axes |= {"sigma_A": [0.02, 0.03, 0.04, 0.05], "g": np.linspace(0, 0.06, 7)}
    text = text_of(run({"model": "participating", "axes": axes, "simulation": {"paths": 256}}))
    assert "This is for participation = 50%, kappa = 0.5." in text
    assert "Which of the 5 axes matter" in text
    assert "variance of net_value, with their interactions, are those of g (" in text


def test_names_are_explained_and_what_has_no_effect_is_left_out_or_marked(run):
    Path("mine.csv").write_text("maturity,rate\n1,2%\n30,3%\n")
    axes = {"rate_model": ["vasicek", "cir"], "z": [0.04, 0.05], "g": np.linspace(0, 0.04, 9)}
    sweep = {"model": "participating", "outputs": ["net_value"], "axes": axes}
    text = text_of(run(sweep | {"parameters": {"curve": "mine.csv"}, "simulation": {"paths": 256}}))
    assert "Fair means that net_value (value less the premium) is 0. rate_model: short-rate" in text
    assert "kappa 0.14 speed of mean reversion (per year)" in text
    assert "z 4%, 5% (no effect here)" in text
    assert re.search(r'"vasicek", .* volatility of 1% .*"cir", .* volatility of 5% times', text)
    assert not re.search("mine.csv|risk_premium", text)


def test_a_closed_form_has_few_digits_and_no_paths(run):
    axes = {"participation": np.linspace(0.5, 2, 41)}
    text = text_of(run({"model": "equity_linked", "axes": axes}))
    assert "participation is 102.7%." in text
    assert "the German one of 22 January 1997" in text
    assert not re.search("paths|seed", text)


def test_a_book_opens_with_what_the_sweep_moves_and_gives_its_guarantees(run):
    curves = [{"file": "flat_3", "shift": shift, "label": shift} for shift in ("0%", "1%")]
    sweep = {"model": "alm_valuation", "parameters": {"portfolio": "tariffs"}}
    results = run(sweep | {"axes": {"curve": curves}, "simulation": {"paths": 256}})
    text, base = text_of(results), results.isel(curve=0)
    assert "How much does best_estimate vary with curve?" in text
    cost = with_error(base["time_value"].item(), base["time_value_se"].item(), "")
    assert f"time_value {cost} time value of options" in text.replace(",", "")
    assert "Swept curve 0%, 1% today's zero rates Settings" in text  # and no year
    assert "zero rates year 3 " in text_of(results.sel(year=[3]))


def test_samples_are_told_by_their_ranges_and_quartiles(run):
    drawn = {"count": 16, "sigma_A": {"start": "3%", "stop": "9%"}}
    sweep = {"model": "participating", "samples": {"draw": drawn}, "simulation": {"paths": 256}}
    results = run(sweep | {"axes": {"g": np.linspace(0, 0.05, 11)}})
    text, roots = text_of(results), fairsweep.contour(results, fair=True, solve_for="g")
    low, high = 100 * roots["g"].quantile([0.25, 0.75])
    assert f"The middle half of the results lies between {low:.3g}% and {high:.3g}%." in text
    assert "The assets' volatility is 3% to 9%." in text
    assert f"{100 * roots['sigma_A'][0]:.6g}% 2 " in text  # the table has what was drawn


def test_a_total_says_that_cases_have_weights(run):
    cases = {"policy": {"a": {"term": 5, "weight": 3}, "b": {"term": 10, "weight": 1}}}
    results = run({"model": "participating", "cases": cases, "simulation": {"paths": 256}})
    assert "each case counts as often as its weight" in text_of(results)


def test_several_answers_are_counted_and_a_tie_is_given_no_single_place():
    x, y = (xr.DataArray(np.arange(5.0), {name: np.arange(5.0)}) for name in "xy")
    x["x"].attrs["long_name"] = ""
    bowl = (abs(x - 2) - 1.5).to_dataset(name="net_value")
    said = r"2 answers for x, from 0\.\d+ to 3\.\d+\. Fair means that net_value is 0\. x is"
    assert re.search(said, text_of(bowl))
    several = "Of the 5 values of x, 5 have several answers."
    assert several in text_of((abs(y - 2) - 1.1 - x / 10).to_dataset(name="net_value"))
    tied = text_of((x * (y + 1) * 1000).to_dataset(name="cost"))
    assert "cost runs from 0 (at x = 0) to 20,000 (at x = 4, y = 4)." in tied


def test_a_case_that_leaves_a_parameter_to_the_model_is_said():
    text = text_of(Path(__file__).parents[2] / "data" / "format_1.zarr")
    assert "The assets' volatility is 0% or its default." in text


def test_a_longer_axis_is_held_before_the_samples_are(run):
    samples = {"draw": {"count": 8, "sigma_A": {"start": "3%", "stop": "9%"}}}
    samples["rates"] = {"count": 8, "r0": {"start": "3%", "stop": "5%"}}
    axes = {"kappa": np.linspace(0.1, 0.9, 9), "g": np.linspace(0, 0.05, 6)}
    sweep = {"model": "participating", "outputs": ["net_value"], "simulation": {"paths": 64}}
    text = text_of(run(sweep | {"samples": samples, "axes": axes}))
    assert re.search(r"The middle half .* This is for (?=.*?kappa = 0.5).*?rates = 1", text)
