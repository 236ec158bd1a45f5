import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import fairsweep
from fairsweep import InputError, Parameter, RunError
from support import ROOT, python

EXAMPLE = f"{ROOT}/examples/grosen_jorgensen.py:policy"


@fairsweep.model(outputs=["call", "product"])
def option(paths, strike=Parameter(1.0, "strike", range=(0, 9), symbol="K"), years=2):  # noqa: B008
    market = paths.market(years, r0=0.03, sigma_A=0.2)
    stock = market.growth.prod(axis=0)
    return {
        "call": market.discount[-1] * np.maximum(stock - strike, 0),
        "product": paths.normals(1)[0] * stock,
    }


@pytest.mark.parametrize("settings", [{}, {"paths": 50_001, "sampler": "random"}], ids=str)
def test_scenarios_and_errors_give_black_and_scholes(settings):
    found = fairsweep.value(option, K=1.1, **settings)
    d = (np.log(1 / 1.1) + 0.06 + 0.04) / 0.08**0.5
    exact = norm.cdf(d) - 1.1 * np.exp(-0.06) * norm.cdf(d - 0.08**0.5)
    assert abs(found["call"] - exact) < 4 * found["call_se"] < 0.005
    assert abs(found["product"]) < 4 * found["product_se"]  # a further draw is independent


def test_a_point_has_the_same_bits_in_a_grid(run):
    axes = {"strike": [0.9, 1.1], "years": list(range(1, 12))}
    results = run({"model": option, "axes": axes, "simulation": {"paths": 40_000}})
    for years in 1, 11:
        alone = fairsweep.value(option, strike=1.1, years=years, paths=40_000)
        assert alone == {name: results[name].sel(strike=1.1, years=years).item() for name in alone}


def test_the_example_against_a_bond_and_a_plain_simulation():
    bond = fairsweep.value(EXAMPLE, alpha=0)
    assert (bond["value"], bond["value_se"]) == (pytest.approx(100 * 1.045**20 * np.exp(-1.6)), 0)
    shortfall = norm.cdf((20 * np.log(1.045) - 20 * (0.08 - 0.15**2 / 2)) / (0.15 * 20**0.5))
    assert abs(bond["default_probability"] - shortfall) < 4 * bond["default_probability_se"]

    rng, account, assets = np.random.default_rng(0), np.full(400_000, 100.0), 100.0
    for _ in range(20):
        account *= 1 + np.maximum(0.045, 0.25 * (assets / account - 1.15))
        assets *= rng.lognormal(0.08 - 0.15**2 / 2, 0.15, len(account))
    plain, found = account * np.exp(-1.6), fairsweep.value(EXAMPLE)
    assert abs(found["value"] - plain.mean()) < 4 * np.hypot(
        found["value_se"], plain.std() / 400_000**0.5
    )


FILE = """
import fairsweep
from helper import scaled

@fairsweep.model(outputs={"net_value": "x, scaled, less 3"})
def line(x=1.0, kind=("up", "down"), rate="2%"):
    return {"net_value": scaled(x) * (kind == "up") - 3}
"""


def write_study(factor=2):
    Path("study").mkdir(exist_ok=True)
    Path("study/mine.py").write_text(FILE)
    Path("study/helper.py").write_text(f"def scaled(x):\n    return {factor} * x\n")
    Path("study/s.toml").write_text('model = "mine.py:line"\naxes.x = [0, 1, 2]')


def test_a_file_and_its_helper_reach_worker_processes_and_changes_are_noticed(cli):
    write_study()
    assert cli("run", "study/s.toml", "--workers", 1).code == 0
    assert fairsweep.contour("results/s.zarr", fair=True, solve_for="x").x[0] == pytest.approx(1.5)
    assert "Nothing to compute" in cli("run", "study/s.toml").out
    write_study(factor=20)
    assert "the model's code has changed" in cli("run", "study/s.toml").err
    assert "up, down" in cli("models", "study/mine.py").out
    Path("new.toml").write_text(cli("new", "study/mine.py:line").out)
    assert cli("run", "new.toml", "--dry-run").code == 0
    assert 'Did you mean "2%"' in cli("value", "study/mine.py", "rate=2").err


def test_an_installed_entry_point(monkeypatch, run):
    write_study()
    Path("study/mine-1.dist-info").mkdir()
    Path("study/mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1")
    Path("study/mine-1.dist-info/entry_points.txt").write_text(
        "[fairsweep.models]\nours = mine:line"
    )
    monkeypatch.syspath_prepend(Path("study").absolute())
    try:
        assert "ours" in fairsweep.describe()
        assert run({"model": "ours", "axes": {"x": [4]}})["net_value"].item() == 5
    finally:
        del sys.modules["mine"], sys.modules["helper"]


@pytest.mark.slow
def test_an_object_in_a_script_without_a_main_guard():
    script = """
import fairsweep
FACTOR = {}
def scaled(x):
    return FACTOR * x
@fairsweep.model(outputs=["y"])
def line(x=1.0):
    return dict(y=scaled(x))
try:
    sweep = fairsweep.Sweep(line, axes=dict(x={}))
    print(fairsweep.run(sweep, out="s.zarr", workers=1, extend=True)["y"].values.tolist())
except fairsweep.InputError as error:
    print(error)
"""
    assert python(script.format(2, [1, 2])) == "[2.0, 4.0]\n"
    assert python(script.format(2, [3])) == "[2.0, 4.0, 6.0]\n"
    assert "code has changed" in python(script.format(3, [3]))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f(x=1.0): ...", "mine.py: it defines no model. Mark a function"),
        ("\n1 / 0", "mine.py: line 3: ZeroDivisionError"),
        ("def f(:", r"SyntaxError.*line 2"),
        ("@model(outputs=['y'])\ndef f(x): ...", "x: give it a default"),
        ("@model(outputs=['x'])\ndef f(x=1.0): ...", '"x" cannot name an output'),
        ("@model(outputs=['y'])\ndef g(x=1.0): ...", 'unknown model "f"'),
    ],
)
def test_mistakes_in_a_file(source, message):
    Path("mine.py").write_text(f"from fairsweep import model\n{source}")
    with pytest.raises(InputError, match=message):
        fairsweep.value("mine.py:f")


def test_a_mean_in_place_of_paths_is_refused():
    @fairsweep.model(outputs=["y"])
    def averaged(paths, x=1.0):
        return {"y": paths.normals(1).mean()}

    with pytest.raises(RunError, match="a value for each path"):
        fairsweep.value(averaged)
