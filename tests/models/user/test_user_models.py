import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import fairsweep
from fairsweep import FairsweepWarning, InputError, Parameter, RunError
from support import ROOT, python

EXAMPLE = f"{ROOT}/examples/grosen_jorgensen.py:policy"


@fairsweep.model(outputs=["call", "product"])
def option(paths, strike=Parameter(1.0, "strike", range=(0, 9), symbol="K"), years=2):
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


@pytest.mark.filterwarnings("ignore:option draws after")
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
        ("@model(outputs=['y'])\ndef f(x): ...", "line 2: model f: x: give it a default"),
        ("@model\ndef f(x=1.0): ...", "line 2: TypeError.*Mark a function with"),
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

    with pytest.raises(RunError, match="a value for each path, not one number"):
        fairsweep.value(averaged)


def test_pythons_max_on_paths_is_told_numpys():
    @fairsweep.model(outputs=["y"])
    def floored(paths, x=1.0):
        return {"y": max(x, paths.normals(1)[0])}

    with pytest.raises(RunError, match=r"line \d+\)\. On arrays, write np\.maximum"):
        fairsweep.value(floored)


@pytest.mark.parametrize("name", ["r0", "sigma_A", "rho", "risk_premium"])
def test_the_market_names_a_percentage_given_as_text(name):
    @fairsweep.model(outputs=["y"])
    def spelt(paths, x=1.0):
        return {"y": paths.market(1, **{"r0": 0.04, "sigma_A": 0.1, name: "4%"}).growth[0]}

    with pytest.raises(RunError, match=f'{name} must be a number, such as 0.04, not "4%"'):
        fairsweep.value(spelt)


def test_the_market_refuses_what_it_cannot_simulate(run):
    @fairsweep.model(outputs=["assets"])
    def wide(paths, years=50.0, sigma_A=0.9, sigma_r=0.0):
        market = paths.market(
            years, r0=0.03, sigma_A=sigma_A, rate_model="vasicek", sigma_r=sigma_r
        )
        return {"assets": market.discount[-1] * market.growth.prod(axis=0)}

    with pytest.raises(InputError, match="sigma_A is too large"):
        fairsweep.value(wide)
    with pytest.raises(InputError, match="sigma_r is too large"):
        fairsweep.value(wide, sigma_A=0.1, sigma_r=0.1)
    with pytest.raises(RunError, match="years must be a whole number from 1 to the limit of 7,067"):
        fairsweep.value(wide, years=1e6)
    with pytest.warns(FairsweepWarning, match="1 point invalid: sigma_A is too large"):
        calm = run({"model": wide, "axes": {"sigma_A": [0.1, 0.9]}}).isel(sigma_A=0)
    assert abs(calm["assets"] - 1) < 4 * calm["assets_se"] < 0.02


def test_named_draws_stay_common_and_others_that_do_not_are_pointed_out(run):
    def drawing(name):
        @fairsweep.model(outputs=["first", "square", "product"])
        def later(paths, term=1):
            growth = paths.market(term, r0=0.0, sigma_A=0.2).growth
            first = paths.normals(term, name=name)[0]
            other = paths.normals(1, name=name and "other")[0]
            return {"first": first, "square": first**2, "product": first * (growth[0] + other)}

        return {"model": later, "axes": {"term": [1, 5, 15]}, "simulation": {"paths": 40_000}}

    results = run(drawing("lapses"))
    assert np.ptp(results["first"].values) == 0
    for name, truth in {"first": 0, "square": 1, "product": 0}.items():
        assert (abs(results[name] - truth) < 4 * results[f"{name}_se"]).all()
    with pytest.warns(FairsweepWarning, match="do not share those numbers"):
        run(drawing(None), out="other.zarr")
    one_term = drawing(None) | {"axes": {"term": [5]}}
    fairsweep.value(one_term["model"], term=1)
    run(one_term, out="quiet.zarr")  # a warning would be an error


FAULTY = """
import functools
import fairsweep

@functools.cache
def factorial(n):
    return n * factorial(n - 1) if n else 1

def checked(x):
    assert not ((x > 1) & (x < 3)).any(), "a gap"
    return x

@fairsweep.model(outputs=["net_value"])
def gapped(x=0.0):
    return {"net_value": factorial(3) * checked(x) - 12}
"""


def test_a_cached_helper_runs_and_an_error_names_the_users_line(cli):
    Path("mine.py").write_text(FAULTY)
    Path("s.toml").write_text('model = "mine.py"\naxes.x = [0, 2, 4]')
    said = "AssertionError: a gap (mine.py, line 10)"
    assert said in cli("value", "mine.py", "x=2").err
    assert said in cli("run", "s.toml", "--workers", 1).out
    assert fairsweep.open("results/s.zarr")["net_value"].sel(x=4) == 12
    Path("s.toml").write_text('model = "mine.py"\naxes.x = [0, 4]')
    cli("run", "s.toml", "--workers", 1, "--overwrite")
    refining = ["--fair", "--solve-for", "x", "--refine", "--workers", 1]
    assert said in cli("contour", "results/s.zarr", *refining).out


def test_a_model_that_no_worker_can_load_stops_the_run_at_once(cli):
    Path("mine.py").write_text(
        FAULTY.replace("factorial(3)", "bool(Unloadable)")
        + "class Bad:\n    __reduce__ = lambda self: (int, ('x',))\nUnloadable = Bad()"
    )
    Path("s.toml").write_text('model = "mine.py"')
    ended = cli("run", "s.toml", "--workers", 1)
    assert ended.code == 1
    assert "every worker is unfit: ValueError: invalid literal" in ended.err


@fairsweep.model(outputs=["y"])
def named(t=1.0, T=2.0, x=0.0, x_se=0.0, y_se=0.0, Y=0.0, n=1):
    return {"y": 10 * t + T + x_se + n % 7}


@pytest.mark.parametrize(
    ("axes", "said"),
    [
        (["t", "T"], "t and T would share one folder"),
        (["Y"], "Y and y would share one folder"),
        (["x", "x_se"], "x_se would be taken for the standard error of x"),
        (["y_se"], "y_se would be taken for the standard error of y"),
    ],
)
def test_names_that_a_store_would_confuse_are_refused_before_any_work(run, axes, said):
    with pytest.raises(InputError, match=said):
        run({"model": named, "axes": {name: [1, 2] for name in axes}})
    assert not Path("s.zarr").exists()


def test_such_names_work_apart(run):
    results = run(
        {"model": named, "parameters": {"T": 5}, "axes": {"t": [1], "x_se": [0, 2, 3, 4]}}
    )
    assert fairsweep.query(results, where={"x_se": 2})["y"].tolist() == [18]
    roots = fairsweep.contour(results, output="y", level=17, solve_for="x_se")
    assert roots["x_se"].item() == pytest.approx(1)


def test_large_whole_numbers_are_exact_or_refused(run, cli):
    numbers = [2_000_000_000, 2_000_000_001, 2**62 + 1]
    results = run({"model": named, "axes": {"n": numbers}})
    for n in numbers:
        assert fairsweep.query(results, where={"n": n})["y"].tolist() == [12 + n % 7]
    assert fairsweep.query(results, where={"n": ">2000000000"})["n"].tolist() == numbers[1:]
    assert "neighbours are 2000000001 and" in cli("query", "s.zarr", "--where", "n=2000000002").err
    steps = {"start": 2**62, "stop": 2**62 + 1, "step": 1}
    assert run({"model": named, "axes": {"n": steps}}, out="b.zarr")["n"][1] == 2**62 + 1
    with pytest.raises(InputError, match="limit for whole numbers"):
        run({"model": named, "axes": {"n": [2**63]}}, out="c.zarr")


def test_the_starter_model_does_what_its_first_lines_say(cli):
    Path("mine.py").write_text(cli("new", "model").out)
    assert "cost_tail" in cli("value", "mine.py", "g=1%").out
    assert cli("models", "mine.py").out.endswith("\nIt is compiled.\n")
    Path("mine.toml").write_text(cli("new", "mine.py").out)
    assert "`fairsweep models mine.py`" in Path("mine.toml").read_text()
    assert "model     It is compiled.\n" in cli("run", "mine.toml", "--dry-run").out


def test_a_dry_run_finds_the_line_that_keeps_some_points_from_being_compiled():
    @fairsweep.model(outputs=["y"])
    def partly(paths, x=1.0):
        z = x * paths.normals(1)[0]
        return {"y": norm.cdf(z) if x > 1 else np.exp(z)}

    line = f"test_user_models.py, line {partly.function.__code__.co_firstlineno + 3}"
    assert (
        fairsweep.describe(partly)["compilation"] == f"It is compiled. Left to NumPy: exp ({line})."
    )
    found = fairsweep.dry_run({"model": partly, "axes": {"x": [0, 1, 2]}})
    assert not found["compiled"]
    assert found["compilation"].startswith("It is not compiled at some points")
    assert line in found["compilation"]


def test_what_a_function_prints_stays_out_of_its_description(capsys):
    @fairsweep.model(outputs=["y"])
    def talking(paths, x=1.0):
        print(f"x is {x}")
        return {"y": x * paths.normals(1)[0]}

    assert "Each value of x is compiled apart" in fairsweep.describe(talking)["compilation"]
    assert not capsys.readouterr().out
