"""The page, in a real browser."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fairsweep
from fairsweep.analysis.plots.figures import panels
from fairsweep.analysis.report.pictures import data_url
from fairsweep.formatting import with_error

pytestmark = pytest.mark.filterwarnings("ignore:The grid is coarse")

FAIR = {"name": "fair", "fair": True, "solve_for": "g"}
CUT_OFF = """(chosen) => [...document.querySelectorAll(chosen)].some((each) =>
    each.scrollHeight > each.clientHeight + 1 || each.scrollWidth > each.clientWidth + 1)"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser):
    """Opens r.html; afterwards, nothing else was fetched, and no script failed or was smuggled."""
    page, events = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda each: each.url.startswith("data:") or events.append(each.url))
    for kind in "pageerror", "console", "dialog":
        page.on(kind, lambda each: events.append(str(each)))
    yield lambda: page.goto(Path("r.html").absolute().as_uri()) and page
    assert events == [Path("r.html").absolute().as_uri()]
    page.context.close()


def hover_on_first_cell(page):
    page.hover("#map", position={"x": 102, "y": page.evaluate("box.top + box.height - 2")})
    return page.inner_text("#tip")


@pytest.mark.slow
def test_selectors_change_the_figure_and_hovering_gives_the_stores_values(run, opened):
    axes = {
        "scheme": ["must", "is"],
        "sigma_A": np.linspace(0.02, 0.1, 9),
        "g": np.linspace(0, 0.04, 9),
    }
    results = run({"model": "participating", "axes": axes})
    fairsweep.report(results, out="r.html")
    page, pictures = opened(), set()
    assert page.locator("h2").all_inner_texts() == [
        "Which g (guaranteed rate) gives a fair contract?",
        "What is valued",
        "Where the value comes from",
        "All results",
        "Checks",
        "Inputs",
        "Provenance",
    ]
    assert page.evaluate("document.images[0].naturalWidth") > 300
    for output, scheme in ("net_value", "must"), ("net_value", "is"), ("guarantee", "is"):
        page.select_option("#output", index=list(results)[::2].index(output))
        page.select_option("#axis-scheme", label=scheme)
        at = results.sel(scheme=scheme, sigma_A=0.02, g=0)
        expected = with_error(at[output].item(), at[f"{output}_se"].item(), "")
        assert hover_on_first_cell(page) == f"{output}: {expected}\nsigma_A = 2%\ng = 0%"
        pictures.add(page.evaluate("canvas.toDataURL()"))
    page.select_option("#across", label="scheme")
    assert page.locator("#axis-sigma_A option").count() == 9
    assert len(pictures | {page.evaluate("canvas.toDataURL()")}) == 4


@pytest.mark.slow
def test_labels_stay_text_and_holes_are_said(awkward, opened, cli):
    assert "partial" in cli("report", "s.zarr", "--out", "r.html").err
    page = opened()
    assert page.inner_text("h1") == page.title() == awkward.attrs["description"]
    assert page.locator("script").count() == 2
    assert page.locator("#axis-kind option").all_inner_texts() == awkward["kind"].values.tolist()
    assert "4 failed, 10 invalid" in page.locator(".caution").first.inner_text()
    assert "y is 999" in page.inner_text("body")
    assert hover_on_first_cell(page).startswith("net_value: failed")
    page.select_option("#output", index=2)
    assert page.locator("#axis-year option").count() == 2


@pytest.mark.slow
def test_a_single_point(run, opened):
    fairsweep.report(run({"model": "participating"}), out="r.html")
    assert hover_on_first_cell(opened()).startswith("value: 1045")


def test_a_large_grid_is_thinned_and_the_page_says_so():
    x, y = (
        xr.DataArray(np.arange(size) + 0.0, {name: np.arange(size) + 0.0})
        for name, size in (("x", 3000), ("y", 700))
    )
    fairsweep.report(xr.Dataset({"net_value": x / 5 - y - 0.1}), out="r.html")
    text = Path("r.html").read_text("utf-8")
    assert ("of 3,000 values of x" in text, "The other axes are thinned" in text) == (True, True)
    assert len(text) < 7e6


def test_the_definitions_contours_come_first_and_can_be_refined(run, cli):
    contours = [{"name": "a", "output": "value", "level": 10200, "solve_for": "g", "refine": True}]
    run({"model": "participating", "axes": {"g": [0, 0.02, 0.04]}, "contours": contours})
    cli("report", "s.zarr")
    assert "which `report --refine` gives" in Path("s.html").read_text("utf-8")
    cli("report", "s.zarr", "--refine")
    root = fairsweep.contour("s.zarr", output="value", level=10200, solve_for="g", refine=True)
    said = f"g is {with_error(root.g[0], root.g_se[0], 'fraction')}."
    assert said in Path("s.html").read_text("utf-8").replace("\u00a0", " ")


def test_the_finding_is_along_an_axis_that_crosses_and_counts_what_is_unknown():
    x, y = (xr.DataArray(np.arange(1.0, 5), {name: np.arange(1.0, 5)}) for name in "xy")
    net_value = ((x - 2.5) * y).where((y < 4) | (x != 2))
    fairsweep.report(net_value.to_dataset(name="net_value"), out="r.html")
    said = "x is 2.5. Of the 4 values of y, 1 has too few results to tell."
    assert said in Path("r.html").read_text("utf-8")


def test_a_contour_that_the_chosen_points_cannot_give_is_said(run, cli):
    contours = [{"name": "a", "fair": True, "solve_for": "g"}]
    results = run({"model": "participating", "axes": {"g": [0, 0.04]}, "contours": contours})
    assert "The contour a is left out" in cli("report", "s.zarr", "--where", "g=0").err
    shown = with_error(results["value"].values[0], results["value_se"].values[0], "")
    assert f"<td>{shown[0]},{shown[1:]}</td>" in Path("s.html").read_text("utf-8")


@pytest.mark.slow
def test_samples_are_scatter_plots_and_hovering_gives_what_was_drawn(run, opened):
    drawn = {
        "count": 8,
        "method": "saltelli",
        "scheme": ["is", "must"],
        "g": {"start": 0, "stop": 0.03},
    }
    sweep = {"model": "participating", "outputs": ["value"], "simulation": {"paths": 256}}
    results = run(sweep | {"samples": {"draw": drawn}, "linked": {"z": "g + 1%"}})
    fairsweep.report(results, out="r.html")
    page = opened()
    headings = page.locator("#samples summary").all_inner_texts()
    assert headings == ["Shares of the variance", "value against each parameter of draw"]
    assert page.evaluate("document.images[1].naturalWidth") > 300
    first = results.isel(draw=0)
    lines = hover_on_first_cell(page).splitlines()
    assert {f"scheme = {first['scheme'].item()}", f"z = {100 * first['z'].item():.6g}%"} < {*lines}


@pytest.mark.slow
@pytest.mark.parametrize(("count", "is_printed"), [(12, True), (30, True), (50, False)])
def test_paper_has_the_table_or_says_where_it_is(run, opened, count, is_printed):
    axes = {"sigma_A": np.linspace(0.02, 0.1, count), "g": np.linspace(0, 0.05, 9)}
    sweep = {"model": "participating", "axes": axes, "simulation": {"paths": 256}}
    fairsweep.report(run(sweep | {"contours": [FAIR]}), out="r.html")
    page = opened()
    assert not page.evaluate(CUT_OFF, "details[open] .scroll")
    page.emulate_media(media="print")
    page.evaluate("onbeforeprint()")
    assert page.locator(".finding tr").last.is_visible() == is_printed
    assert ("The table of all 50 rows" in page.inner_text("body")) != is_printed
    assert "A black edge" in page.inner_text("body")
    assert not page.evaluate(CUT_OFF, ".scroll, select, table")


def test_many_panels_are_narrowed_until_a_page_can_show_their_text():
    def draw():
        figure, every = panels(10)
        every[0].set_xlabel("g: guaranteed rate")
        drawn.append(figure)
        return figure

    drawn = []
    data_url(draw)
    assert (drawn[0].get_figwidth(), drawn[0].axes[0].get_xlabel()) == (9.5, "g")
