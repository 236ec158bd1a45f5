"""Totals, differences and outputs at roots, against a model whose paths can be summed by hand."""

import copy
import pickle

import numpy as np
import pytest
import xarray as xr

import fairsweep
from fairsweep import FairsweepWarning, InputError
from fairsweep.analysis.plots import draw_best
from fairsweep.analysis.question import ask

WEIGHTS, SIZES, XS = np.array([2.0, 1.0, 5.0]), np.array([1.0, 3.0, -0.5]), np.linspace(0, 2, 9)
CASES = {name: {"size": s, "weight": w} for name, s, w in zip("abc", SIZES, WEIGHTS, strict=True)}


@fairsweep.model(outputs={"net_value": "net", "other": "other"})
def toy(paths, x=1.0, size=1.0, shift=0.0):
    z = paths.normals(2)
    return {
        "net_value": size * (x - 0.9 + z[0]) + shift * (1 + z[1]),
        "other": x**2 * (3 - shift**2) + 2 * z[0] + z[1],
    }


SWEEP = {
    "model": toy,
    "axes": {"x": XS, "shift": [-0.2, 0.0, 0.1, 0.3]},
    "cases": {"policy": CASES},
    "simulation": {"paths": 4096, "sampler": "random"},
}
QUIET = {"progress": False}


@pytest.fixture(scope="module")
def results(client, tmp_path_factory):
    return fairsweep.run(SWEEP, out=tmp_path_factory.mktemp("s") / "s.zarr", client=client, **QUIET)


def alone(**parameters):
    return fairsweep.value(toy, **SWEEP["simulation"], **parameters)


def test_replicates_give_back_the_means_and_errors(results):
    kept = fairsweep.open(results.encoding["source"], replicates=True)
    assert kept["other"].dims == (*results["other"].dims, "replicate")
    np.testing.assert_allclose(kept["other"].mean("replicate"), results["other"], 1e-12)
    np.testing.assert_allclose(
        kept["other"].std("replicate", ddof=1) / 4, results["other_se"], 1e-9
    )
    plain = xr.open_zarr(results.encoding["source"], group="replicates", consolidated=False)
    np.testing.assert_array_equal(plain["other"], kept["other"])


def test_a_total_is_the_whole_book_valued_as_one(results):
    found = fairsweep.query(results, total="policy", where={"x": 0.5, "shift": 0.1}).iloc[0]
    book = alone(x=0.5, size=WEIGHTS @ SIZES, shift=0.1 * WEIGHTS.sum())
    assert found["net_value"] == pytest.approx(book["net_value"], 1e-12)
    assert found["net_value_se"] == pytest.approx(book["net_value_se"], 1e-9)
    part = fairsweep.query(
        results, total="policy", where={"x": 0.5, "shift": 0, "policy": ["a", "b"]}
    )
    assert part["net_value_se"][0] == pytest.approx(alone(size=5)["net_value_se"], 1e-9)


def test_a_difference_has_only_the_error_of_what_differs(results):
    where = {"x": 1, "shift": 0.3, "policy": "b"}
    found = fairsweep.query(results, difference={"shift": 0.1}, where=where).iloc[0]
    rest = alone(size=0, shift=0.2)
    assert found["net_value"] == pytest.approx(rest["net_value"], 1e-9)
    assert found["net_value_se"] == pytest.approx(rest["net_value_se"], 1e-9)


def test_sums_take_each_other_selections_and_a_users_arithmetic(results):
    base, store = {"shift": 0}, results.encoding["source"]
    one = fairsweep.total(fairsweep.difference(results, base).sel(x=0.5), "policy")
    two = fairsweep.difference(fairsweep.total(store, "policy"), base).sel(x=0.5)
    kept = fairsweep.open(store, replicates=True)[["net_value"]].sel(x=0.5)
    own = ((kept - kept.sel(shift=0)) * kept["policy_weight"]).sum("policy")
    expected = alone(size=0, shift=0.3 * WEIGHTS.sum())
    for each in one, copy.deepcopy(two), pickle.loads(pickle.dumps(two)), own:
        found = fairsweep.query(each, where={"shift": 0.3}).iloc[0]
        assert found["net_value"] == pytest.approx(expected["net_value"], 1e-9)
        assert found["net_value_se"] == pytest.approx(expected["net_value_se"], 1e-9)


def test_changed_values_get_no_error_from_the_stores_replicates(results):
    changed = results.assign(other=results["other"] * 2)
    with pytest.raises(InputError, match="other differs from the store's"):
        fairsweep.query(changed, total="policy")


@pytest.mark.parametrize("refine", [False, True])
def test_the_root_of_a_total_or_a_difference(results, client, refine):
    options = {"refine": True, "client": client, "model": toy, **QUIET} if refine else {}
    found = fairsweep.contour(
        results, fair=True, solve_for="x", total="policy", where={"shift": 0.1}, **options
    )
    size = WEIGHTS @ SIZES
    book = alone(x=0, size=size, shift=0.8)
    assert found["x"][0] == pytest.approx(-book["net_value"] / size, 1e-6)
    assert found["x_se"][0] == pytest.approx(book["net_value_se"] / size, 1e-6)
    where = {"x": 1, "policy": "a"}
    found = fairsweep.contour(
        results,
        output="net_value",
        level=0.25,
        solve_for="shift",
        where=where,
        difference={"shift": 0},
        **options,
    )
    unit = alone(size=0, shift=1)
    assert found["shift"][0] == pytest.approx(0.25 / unit["net_value"], 1e-4)
    assert found["shift_se"][0] == pytest.approx(
        0.25 * unit["net_value_se"] / unit["net_value"] ** 2, 1e-3
    )


@pytest.mark.parametrize("refine", [False, True])
def test_an_output_at_a_root_has_the_roots_error(results, client, refine):
    """With no shift the root is 0.9 - z0, so other is 3 (0.9 - z0)^2 + 2 z0 + z1."""
    options = {"refine": True, "client": client, "model": toy, **QUIET} if refine else {}
    where = {"shift": 0, "policy": "a"}
    found = fairsweep.contour(
        results, fair=True, solve_for="x", where=where, outputs=["other"], **options
    ).iloc[0]
    assert list(found.index[-3:]) == ["note", "other", "other_se"]
    assert found["other"] == pytest.approx(alone(x=found["x"])["other"], 1e-9)
    linear = alone(size=2 - 6 * found["x"], shift=1)
    assert found["other_se"] == pytest.approx(linear["net_value_se"], 1e-6)


def test_the_best_root_is_the_best_of_the_table(results, cli):
    asked = {"fair": True, "solve_for": "x", "where": {"policy": "a"}}
    every = fairsweep.contour(results, **asked, outputs=["other"])
    best = fairsweep.contour(results, **asked, minimise="other", plot="best.png")
    assert best["other"].tolist() == [every["other"].min()]
    assert "at an end of shift" in best["note"][0]
    assert fairsweep.contour(results, **asked, maximise="x")["x"].tolist() == [every["x"].max()]
    store = results.encoding["source"]
    words = [
        "--fair",
        "--solve-for",
        "x",
        "--total",
        "policy",
        "--maximise",
        "other",
        "--format",
        "csv",
    ]
    assert cli("contour", store, *words).out.startswith("shift,x,x_se,note,other,other_se\n")
    assert (
        cli("plot", store, "--difference", "shift=0", "--total", "policy", "--out", "p.png").code
        == 0
    )


def test_the_best_root_among_cases_is_drawn_at_its_label(results):
    asked = {"fair": True, "solve_for": "x", "where": {"shift": 0.1}}
    roots = fairsweep.contour(results, **asked)
    best = fairsweep.contour(results, **asked, maximise="x")
    figure = draw_best(ask(results, **asked, maximise="x"), roots, best)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert [each.get_text() for each in axes.get_xticklabels()] == ["a", "b", "c"]
    assert (best["policy"][0], axes.lines[-1].get_xdata().tolist()) == ("c", [2])


def test_without_replicates_no_error_is_guessed(run):
    results = run(SWEEP | {"simulation": SWEEP["simulation"] | {"keep_replicates": False}})
    for refused in (
        lambda: fairsweep.total(results, "x"),
        lambda: fairsweep.open("s.zarr", replicates=True),
    ):
        with pytest.raises(InputError, match=r"keeps no replicates.*keep_replicates = true"):
            refused()
    with pytest.warns(FairsweepWarning, match="other_se is an upper bound"):
        found = fairsweep.contour(
            results, fair=True, solve_for="x", outputs=["other"], where={"shift": 0}
        )
    assert (found["other_se"] > alone(size=2 - 6 * 0.9, shift=1)["net_value_se"]).all()
    results = run(
        SWEEP | {"simulation": SWEEP["simulation"] | {"keep_replicates": True}}, extend=True
    )
    error = fairsweep.total(results, "policy")["net_value_se"].sel(x=0, shift=0).item()
    assert error == pytest.approx(alone(size=WEIGHTS @ SIZES)["net_value_se"], 1e-9)


def test_a_total_lacks_a_result_where_any_of_its_points_does(run):
    results = run(SWEEP | {"skip": "size > 2 and x > 1.8"})
    found = fairsweep.query(results, total="policy", where={"shift": 0})
    assert found["status"].tolist() == ["done"] * 8 + ["invalid"]
    assert found["net_value"].isna().tolist() == [False] * 8 + [True]


def test_yearly_amounts_count_as_nothing_after_a_contracts_end(run):
    sweep = {"model": "alm", "outputs": ["equity_by_year"], "axes": {"years": [2, 3]}}
    results = run(sweep | {"simulation": {"paths": 64}})
    found = fairsweep.total(results, "years")
    np.testing.assert_allclose(found["equity_by_year"], results["equity_by_year"].sum("years"))
    assert found["equity_by_year_se"][-1] == pytest.approx(
        results["equity_by_year_se"][1, -1].item()
    )


@fairsweep.model(outputs={"paid": fairsweep.Output("paid", years="term")})
def annuity(paths, term=2, size=1.0):
    return {"paid": size * np.ones((term, len(paths)))}


def test_an_ended_contract_pays_nothing_but_one_without_a_result_is_unknown(run):
    sweep = {"model": annuity, "axes": {"term": [1, 2, 3], "size": [1.0, 5.0]}}
    results = run(sweep | {"skip": "term == 2 and size > 1", "simulation": {"paths": 64}})
    expected = [[3, 2, 1], [np.nan] * 3]
    for each in results, results[["paid", "paid_se"]]:
        np.testing.assert_array_equal(fairsweep.total(each, "term")["paid"], expected)
    np.testing.assert_array_equal(fairsweep.total(results.sel(year=2), "term")["paid"], [2, np.nan])
    longer = fairsweep.difference(results, {"term": 1}).sel(size=1)
    np.testing.assert_array_equal(longer["paid"][1], [0, 1, np.nan])
    np.testing.assert_array_equal(fairsweep.total(longer, "year")["paid"], [0, 1, 2])
    np.testing.assert_array_equal(fairsweep.total(longer, "year")["paid_se"], 0)


ANNUITIES = {
    "model": annuity,
    "axes": {"size": [1.0, 2.0, 3.0, 4.0]},
    "cases": {"policy": {"short": {"term": 1}, "long": {"term": 3}}},
    "derived": {"twice": "2 * paid", "odd": "paid / (term - 3)"},
    "simulation": {"paths": 64},
}


@pytest.mark.filterwarnings("ignore:odd = .* is undefined")
def test_an_undefined_amount_is_not_taken_for_a_contracts_end(run):
    results = run(ANNUITIES).sel(size=1)
    for each in results, results[["twice", "odd"]], results.sel(year=[2, 3]), results.sel(year=3):
        total = fairsweep.total(each, "policy")
        np.testing.assert_array_equal(total["twice"], np.where(each["year"] == 1, 4, 2))
        assert total["odd"].isnull().all()
        assert total["odd_se"].isnull().all()
    change = fairsweep.difference(results, {"policy": "short"})
    np.testing.assert_array_equal(fairsweep.total(change, "year")["twice"], [0, 4])
    np.testing.assert_array_equal(fairsweep.total(change, "year")["odd"], [0, np.nan])


@pytest.mark.filterwarnings("ignore:odd = .* is undefined")
@pytest.mark.parametrize("refine", [False, True])
def test_an_undefined_amount_is_unknown_at_a_root_too(run, client, refine):
    results = run(ANNUITIES)
    asked = {"output": "twice", "level": 30 / 7, "solve_for": "size", "outputs": ["odd", "paid"]}
    how = {"refine": True, "model": annuity, "client": client, **QUIET} if refine else {}
    found = fairsweep.contour(results, total="policy", where={"year": 1}, **asked, **how)
    assert found[["size", "paid"]].values.tolist() == [pytest.approx([15 / 14, 15 / 7])]
    assert found["odd"].isna().all()
    asked["level"] = 3
    found = fairsweep.contour(results, total="policy", where={"year": 3}, **asked, **how)
    assert found[["size", "paid"]].values.tolist() == [pytest.approx([1.5, 1.5])]


def test_without_an_output_of_the_model_a_derived_amounts_gap_stays_unknown(run):
    results = run(ANNUITIES | {"derived": {"twice": "2 * paid"}, "outputs": ["twice"]})
    with pytest.warns(FairsweepWarning, match="whether a contract has ended"):
        total = fairsweep.total(results.sel(size=1), "policy")["twice"].values
    np.testing.assert_array_equal(total, [4, np.nan, np.nan])


def test_a_contract_may_have_ended_before_the_years_that_are_chosen(run):
    @fairsweep.model(outputs={"paid": fairsweep.Output("paid", years="term")})
    def certain(term=2):
        return {"paid": np.ones((term[0], len(term)))}

    sweep = {"model": certain, "axes": {"term": [1, 3]}, "simulation": {"keep_replicates": False}}
    later = run(sweep).sel(year=[2, 3])
    np.testing.assert_array_equal(fairsweep.total(later, "term")["paid"], [1, 1])


def test_an_amount_that_does_not_apply_has_no_total(run):
    sweep = {"model": "equity_linked_reserves", "outputs": ["reserve_bound"]}
    results = run(
        sweep | {"axes": {"product": ["collar", "geometric"]}, "simulation": {"paths": 64}}
    )
    assert results["reserve_bound"].notnull().all("year").values.tolist() == [True, False]
    assert fairsweep.total(results, "product")["reserve_bound"].isnull().all()


def test_a_sum_of_exact_terms_is_exact_without_replicates(run, client):
    axes = {"g": ["1%", "2%", "3%"], "product": ["collar", "arithmetic"]}
    sweep = {"model": "equity_linked", "parameters": {"term": 3, "premiums": 2}, "axes": axes}
    change = fairsweep.difference(run(sweep | {"simulation": {"paths": 256}}), {"g": "1%"})
    exact = change.sel(product="collar")
    assert fairsweep.query(exact)["fair_participation_se"].tolist() == [0, 0, 0]
    level = exact["fair_participation"][1:].mean().item()
    asked = {"output": "fair_participation", "level": level, "solve_for": "g"}
    assert fairsweep.contour(exact, **asked, refine=True, client=client, **QUIET)["g_se"][0] == 0
    with pytest.warns(FairsweepWarning, match="no plain mean") as said:
        assert np.isnan(fairsweep.total(change, "product")["fair_participation_se"].values).all()
    assert len(said) == 1


def test_an_axis_named_twice_is_summed_once(results):
    twice, once = (fairsweep.query(results, total=["policy"] * count) for count in (2, 1))
    assert twice.equals(once)


def test_a_users_own_arithmetic_is_not_refined_as_if_it_were_the_stores(results, client):
    kept = fairsweep.open(results.encoding["source"], replicates=True)[["net_value"]]
    asked = {"fair": True, "solve_for": "x", "refine": True, "client": client, "model": toy}
    loaded = kept.assign(net_value=kept["net_value"] + 0.1)
    for each in kept.sum("policy"), loaded, fairsweep.total(loaded, "policy"):
        with pytest.raises(InputError, match="net_value differs from the store's"):
            fairsweep.contour(each, **asked)


@pytest.mark.parametrize(("label", "other"), [("1%", "-1%"), ("15", "1.5"), ("up 5", "up .5")])
def test_a_label_with_another_number_is_not_taken_for_the_base(label, other):
    results = xr.Dataset({"value": ("shock", [1.0, 3.0])}, {"shock": ["base", label]})
    found = fairsweep.difference(results, {"shock": label.upper().replace(" ", "-")})
    assert found["value"].values.tolist() == [-2, 0]
    with pytest.raises(InputError, match="unknown label"):
        fairsweep.difference(results, {"shock": other})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"total": "size"}, "size is not an axis"),
        ({"difference": {"shift": [0, 0.1]}}, "give one value of shift"),
        ({"difference": "shift"}, "name an axis and its base"),
        ({"difference": {"policy": "d"}}, "policy"),
    ],
)
def test_sums_that_mean_nothing_are_refused(results, options, message):
    with pytest.raises(InputError, match=message):
        fairsweep.query(results, **options)
