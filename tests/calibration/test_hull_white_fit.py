"""Swaption prices against QuantLib and against simulation, and the fit to their volatilities."""

import itertools
import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairsweep
from fairsweep import FairsweepWarning, InputError
from fairsweep.inputs.curves.zero_rates import Curve
from fairsweep.inputs.swaption_quotes import read_swaptions
from fairsweep.markets.swaptions import Swaptions

MATURITIES = np.arange(1.0, 51)
RISING = Curve(MATURITIES, 0.035 - 0.02 * np.exp(-MATURITIES / 6))
NEGATIVE = Curve(MATURITIES, 0.002 - 0.01 * np.exp(-MATURITIES / 15))
EXPIRIES, TENORS = np.array([*itertools.product([0.5, 1, 5, 20], [1, 5, 10, 30])]).T


def keys(curve):
    return {"rates": curve.zero_rate.tolist(), "compounding": "continuous", "unit": "fraction"}


def quantlib(curve, kappa, sigma_r):
    """Prices and normal volatilities. With 30/360 and no holidays, its years are ours."""
    ql = pytest.importorskip("QuantLib")
    today, basis = ql.Date(15, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(year, ql.Years) for year in range(51)]
    factors = [1.0, *np.exp(-curve.maturity * curve.zero_rate)]
    handle = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, basis))
    year, days = ql.Period(1, ql.Years), ql.NullCalendar()
    index = ql.IborIndex("", year, 0, ql.EURCurrency(), days, ql.Unadjusted, False, basis, handle)
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(handle, kappa, sigma_r))
    for expiry, tenor in zip(EXPIRIES, TENORS, strict=True):
        terms = ql.Period(int(12 * expiry), ql.Months), ql.Period(int(tenor), ql.Years)
        quote = ql.QuoteHandle(ql.SimpleQuote(0.01))
        helper = ql.SwaptionHelper(
            *(*terms, quote, index, year, basis, basis, handle),
            *(ql.BlackCalibrationHelper.PriceError, ql.nullDouble(), 1.0, ql.Normal),
        )
        helper.setPricingEngine(engine)
        # Bachelier's price is linear in the volatility, which QuantLib counts on 365-day years.
        actual = ql.Actual365Fixed().yearFraction(today, today + terms[0])
        per_volatility = helper.blackPrice(0.01) / 0.01 * np.sqrt(expiry / actual)
        yield helper.modelValue(), helper.modelValue() / per_volatility


@pytest.mark.parametrize("curve", [RISING, NEGATIVE])
@pytest.mark.parametrize(("kappa", "sigma_r"), [(0.001, 0.006), (0.05, 0.01), (0.8, 0.02)])
def test_prices_and_volatilities_are_quantlibs(curve, kappa, sigma_r):
    prices, volatilities = np.array([*quantlib(curve, kappa, sigma_r)]).T
    ours = Swaptions(curve, EXPIRIES, TENORS)
    np.testing.assert_allclose(ours.prices(kappa, sigma_r), prices, 1e-5)
    np.testing.assert_allclose(ours.normal_volatilities(kappa, sigma_r), volatilities, 1e-5)


def table(volatilities):
    return pd.DataFrame({"expiry": EXPIRIES, "tenor": TENORS, "volatility": volatilities})


def test_the_parameters_behind_quantlibs_quotes_are_found():
    quotes = table([volatility for _, volatility in quantlib(RISING, 0.07, 0.0093)])
    found = fairsweep.calibrate_hull_white(curve=keys(RISING), swaptions=quotes)
    assert found["parameters"] == pytest.approx({"kappa": 0.07, "sigma_r": 0.0093}, 1e-5)


@pytest.mark.parametrize("kappa", [0.0, 0.1])
def test_exported_scenarios_give_the_same_price(kappa):
    """Bonds at the expiry are Hull and White's, at the exported short rate."""
    expiry, tenor, sigma_r = 5, 10, 0.01
    market = {"rate_model": "hull_white", "curve": keys(RISING), "kappa": kappa}
    fairsweep.scenarios(**market, sigma_r=sigma_r, term=expiry, out="s.parquet")
    at = pd.read_parquet("s.parquet").query("year == @expiry")
    today = np.exp(-RISING.exponents(expiry + np.arange(tenor + 1.0)))
    years, k = np.arange(1.0, tenor + 1), max(kappa, 1e-9)
    slopes, variance = (
        -np.expm1(-k * years) / k,
        -(sigma_r**2) * np.expm1(-2 * k * expiry) / (2 * k),
    )
    excess = at["short_rate"].to_numpy()[:, None] - np.log(today[0] / today[1])
    bonds = today[1:] / today[0] * np.exp(-slopes * excess - slopes**2 * variance / 2)
    ours = Swaptions(RISING, np.array([float(expiry)]), np.array([float(tenor)]))
    swap = 1 - bonds[:, -1] - ours.strikes * bonds.sum(axis=1)
    means = (at["discount"].to_numpy() * np.maximum(swap, 0)).reshape(16, -1).mean(axis=1)
    error = means.std(ddof=1) / 4
    assert abs(means.mean() - ours.prices(kappa, sigma_r)[0]) < 4 * error < 0.01 * means.mean()


QUOTES = Swaptions(RISING, EXPIRIES, TENORS).normal_volatilities(0.04, 0.009).round(6)


def test_the_errors_are_the_spread_of_fits_to_noisy_quotes():
    noise = 2e-4 * np.random.default_rng(1).standard_normal((40, len(QUOTES)))
    fits = [
        fairsweep.calibrate_hull_white(curve=keys(RISING), swaptions=table(QUOTES + each))
        for each in noise
    ]
    spread = pd.DataFrame(each["parameters"] for each in fits).std()
    errors = pd.DataFrame(each["standard_errors"] for each in fits).mean()
    np.testing.assert_allclose(errors, spread, 0.35)  # three errors of a deviation from 40


def matrix(values, corner="Expiry"):
    rows = pd.Index(["6M", "1Y", "5Y", "20Y"], name=corner)
    return pd.DataFrame(np.reshape(values, (4, 4)), rows, ["1Y", "5Y", "10Y", "30Y"])


FILES = {
    "fractions": table(QUOTES).to_csv(index=False),
    "bp": table(1e4 * QUOTES).to_csv(index=False, sep=";", decimal=","),
    "header": table(100 * QUOTES).rename(columns={"volatility": "Vol (%)"}).to_csv(),
    "months": table(QUOTES).assign(expiry=12 * EXPIRIES).to_csv().replace("y,", "y (months),", 1),
    "matrix": matrix(1e4 * QUOTES).to_csv(),
    "bare matrix": table(QUOTES).pivot_table("volatility", "expiry", "tenor").to_csv(),
    "title": "EUR ATM normal vols in %\n\n" + matrix(100 * QUOTES, "").to_csv(sep="\t"),
    "signs": matrix([f"{each:.4%}" for each in QUOTES]).to_csv(),
    "bp in cells": matrix([f"{1e4 * each:.2f} bp" for each in QUOTES]).to_csv(),
}


@pytest.mark.parametrize("name", FILES)
def test_quotes_are_read_in_each_layout_and_unit(name):
    Path("q.csv").write_text(FILES[name])
    np.testing.assert_allclose(read_swaptions("q.csv", None)[:3], [EXPIRIES, TENORS, QUOTES])


def test_a_matrix_in_a_workbook_may_have_gaps():
    matrix([*QUOTES[:-1], np.nan]).to_excel("q.xlsx", startrow=3, startcol=2)
    said = r"15 quotes read, and 1 cell left out .*: expiry 20 with tenor 30 \(row 8, column 7\)"
    with pytest.warns(FairsweepWarning, match=said):
        np.testing.assert_allclose(read_swaptions("q.xlsx", None).volatilities, QUOTES[:-1])


def test_the_command_names_the_rows_without_a_quote(cli):
    table(["", "#N/A", *QUOTES[2:]]).to_csv("q.csv", index=False)
    curve = "{ file = 'germany_1997', extend = true }"
    code, out, err = cli("calibrate", "hull-white", "--curve", curve, "--swaptions", "q.csv")
    assert (code, "Fitted to 14 swaptions" in out) == (0, True)
    assert "expiry 0.5 with tenor 1 (row 2), expiry 0.5 with tenor 5 (row 3)" in err


@pytest.mark.parametrize(
    ("quotes", "message"),
    [
        (table(100 * QUOTES), "could be normal ones in percent"),
        (table(["25%"] * 16), "not Black's"),
        (matrix(3000 * QUOTES, "Lognormal"), "not Black's"),
        (table([*QUOTES[:-1], 0]), "row 17: the volatility is 0 bp"),
        (
            table(QUOTES).replace({"tenor": {5: 1}}),
            "row 3: expiry 0.5 with tenor 1 is also in row 2",
        ),
        (table(QUOTES).replace({"tenor": {5: 1.5}}), "row 3: .* whole years"),
        (table(QUOTES).replace({"tenor": {30: 40}}), "ends at year 50, before the swap"),
        (matrix(QUOTES, "Expiry").assign(Remarks="mid"), "beside it nothing but the tenors"),
        (table(QUOTES)[:2], "at least 3 quotes"),
    ],
)
def test_unusable_quotes_are_refused(quotes, message):
    with pytest.raises(InputError, match=message):
        fairsweep.calibrate_hull_white(curve=keys(RISING), swaptions=quotes)


def test_quotes_that_rise_with_the_term_leave_kappa_at_0():
    quotes = table(0.007 + 4e-5 * (EXPIRIES + TENORS))
    with pytest.warns(FairsweepWarning, match="kappa is at its limit"):
        found = fairsweep.calibrate_hull_white(curve=keys(RISING), swaptions=quotes)
    assert found["parameters"]["kappa"] == 0


def test_the_command_prints_lines_of_a_definition(cli):
    Path("q.csv").write_text(FILES["matrix"])
    pd.DataFrame({"maturity": MATURITIES, "rate": np.expm1(RISING.zero_rate)}).to_csv(
        "c.csv", index=False
    )
    words = "calibrate", "hull-white", "--curve", "c.csv", "--swaptions", "q.csv"
    code, out, err = cli(*words)
    assert (code, "16 quotes, as normal volatilities (bp)" in err) == (0, True)
    assert f"# 6M      1Y     {1e4 * QUOTES[0]:.1f}   {1e4 * QUOTES[0]:.1f}" in out
    market = {"rate_model": "hull_white", "curve": "c.csv"}
    pasted = fairsweep.value("participating", **market, **tomllib.loads(out)["parameters"])
    true = fairsweep.value("participating", **market, kappa=0.04, sigma_r=0.009)
    assert pasted["value"] == pytest.approx(true["value"], abs=0.1)
    assert len(json.loads(cli(*words, "--format", "json").out)["quotes"]) == 16
