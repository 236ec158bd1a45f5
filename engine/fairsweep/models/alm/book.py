"""The portfolio, summed once into all that a scenario needs: no model point remains.

Contract counts and actuarial reserves do not depend on the market. With G_k the growth at the
declared rates z_1..z_k, and i the guaranteed rate, a contract's bonus after month k is
G_k (its opening bonus + sum_j (z_j - i) / G_j x its reserve and premium in month j). Contracts with
one guaranteed rate, a generation, share z and i. Their bonus is the same sum over
`bonus_bases[k, j]`, and so is exact.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fairsweep.models.alm.model_points import ages_in_months, guaranteed_rates
from fairsweep.numerics.arrays import Floats, Records, record_type, records
from fairsweep.numerics.simd.jit import allocating, inlined, kernel
from fairsweep.numerics.simd.memory import zeros
from fairsweep.tabular import Table


class Generation(NamedTuple):
    """The contracts that have one guaranteed rate."""

    g: float
    interest: float
    """The guaranteed rate for a month."""
    bonus: float
    """Allocated before the start."""
    months: int
    """Until the last has left, or the horizon."""


class Month(NamedTuple):
    """A generation's totals in one month."""

    contracts: float
    """In force at its start."""
    premiums: float
    opening_reserves: float
    """The actuarial reserve D."""
    closing_reserves: float
    surrendered_reserves: float
    staying_bonus: float
    """The bonus that was allocated before the start, of the contracts that outlast the month."""
    surrendered_bonus: float
    """The same of those that surrender in it."""


class Book(NamedTuple):
    """Totals over the portfolio. Month k runs from time k to time k + 1."""

    generations: Records
    months: Records
    """[generation, month]"""
    bonus_bases: Floats
    """[generation, k, j]: the reserves and premiums in month j of those that outlast month k."""
    surrender_bases: Floats
    """The same of those that surrender in month k. Empty if `surrender` holds for all."""
    surrender: float
    """The share of contracts surrendered in a month, where there is no table."""


class Terms(NamedTuple):
    """The parameters that fix the liabilities."""

    portfolio: Table
    mortality: Table
    surrender_table: Table | None
    surrender_rate: float
    g: float
    years: int
    death_benefit: str = "premiums"


class ModelPoint(NamedTuple):
    entry: int
    """The age at entry, in months."""
    elapsed: int
    remaining: int
    sex: int
    monthly_premium: float
    single_premium: float
    bonus: float
    contracts: float
    generation: int


class Mortality(NamedTuple):
    first_age: int
    yearly: Floats
    """[sex, age - first_age]: the probability of death, in the projection's first year."""
    trend: Floats


def book_of(point: Mapping[str, Any]) -> Book:
    given = {name: point[name] for name in Terms._fields if name in point}
    if not isinstance(given["surrender_table"], Table):
        given["surrender_table"] = None
    return summed_book(Terms(**given))


@functools.lru_cache(maxsize=8)
def summed_book(terms: Terms) -> Book:
    portfolio, months = terms.portfolio, 12 * terms.years
    entry, now, exit_ = ages_in_months(portfolio)
    rates, generation = np.unique(guaranteed_rates(portfolio, terms.g), return_inverse=True)
    columns = dict.fromkeys(("single_premium", "bonus"), np.zeros(1)) | dict(portfolio.columns)
    ages = {"entry": entry, "elapsed": now - entry, "remaining": exit_ - now}
    points = records(ModelPoint, {**columns, **ages, "generation": generation})
    life = terms.mortality.columns
    mortality = Mortality(
        int(life["age"][0]),
        np.stack([life["male"], life["female"]]),
        np.stack([life["trend_male"], life["trend_female"]]),
    )
    table = terms.surrender_table
    book = Book(
        np.zeros(len(rates), record_type(Generation)),
        np.zeros((len(rates), months), record_type(Month)),
        np.zeros((len(rates), months, months)),
        np.zeros((len(rates), months if table else 0, months)),
        -math.expm1(-terms.surrender_rate / 12),
    )
    book.generations["g"], book.generations["interest"] = rates, np.expm1(np.log1p(rates) / 12)
    surrenders = _monthly(table) if table else np.full((1, 1), book.surrender)
    _add_model_points(points, mortality, surrenders, terms.death_benefit == "sum_assured", book)
    return book


def _monthly(table: Table) -> Floats:
    """[age at entry, policy year]: the share that surrenders in a month. The last ones go on."""
    yearly = table.columns["rate"].reshape(-1, int(table.columns["year"].max()))
    return np.asarray(1 - (1 - yearly) ** (1 / 12))


@kernel
def _add_model_points(
    points: Records, mortality: Mortality, surrenders: Floats, pays_sum_assured: bool, book: Book
) -> None:
    bases = zeros(book.months.shape[1:], np.float64)
    for point in points:
        generation = book.generations[point.generation]
        deaths = _monthly_deaths(point, mortality)
        reserves = _price_endowment(point, deaths, generation.interest, pays_sum_assured)
        deaths, reserves = deaths[point.elapsed :], reserves[point.elapsed :]
        by_year = surrenders[min(point.entry // 12, len(surrenders) - 1)]
        count, months = point.contracts, min(point.remaining, book.months.shape[1])
        generation.bonus += count * point.bonus
        generation.months = max(generation.months, months if count else 0)
        for month in range(months):
            share = by_year[min((point.elapsed + month) // 12, len(by_year) - 1)]
            share = min(share, 1 - deaths[month])
            leaving, totals = count * share, book.months[point.generation, month]
            bases[month] = reserves[month] + point.monthly_premium
            totals.contracts += count
            totals.premiums += count * point.monthly_premium
            totals.opening_reserves += count * reserves[month]
            totals.surrendered_reserves += leaving * reserves[month + 1]
            totals.surrendered_bonus += leaving * point.bonus
            if book.surrender_bases.size:
                _add(book.surrender_bases[point.generation, month], leaving, bases, month + 1)
            if month + 1 < point.remaining:  # else the rest are paid out
                count *= 1 - deaths[month] - share
                totals.closing_reserves += count * reserves[month + 1]
                totals.staying_bonus += count * point.bonus
                _add(book.bonus_bases[point.generation, month], count, bases, month + 1)


@inlined
def _add(totals: Floats, count: float, each: Floats, size: int) -> None:
    for at in range(size):
        totals[at] += count * each[at]


@allocating
def _monthly_deaths(point: ModelPoint, mortality: Mortality) -> Floats:
    """Each month's probability of death, entry to exit, by the age and the year at its start."""
    deaths = zeros((point.elapsed + point.remaining,), np.float64)
    for month in range(len(deaths)):
        age, age_months = divmod(point.entry + month, 12)
        year, year_months = divmod(month - point.elapsed, 12)
        if month and age_months and year_months:
            deaths[month] = deaths[month - 1]
        else:
            at = point.sex, age - mortality.first_age
            yearly = min(mortality.yearly[at] * math.exp(-mortality.trend[at] * year), 0.9999)
            deaths[month] = -math.expm1(math.log1p(-yearly) / 12)
    return deaths


@allocating
def _price_endowment(
    point: ModelPoint, deaths: Floats, interest: float, pays_sum_assured: bool
) -> Floats:
    """One contract's reserve from entry to exit, where it is the guaranteed benefit.

    Gerstner et al. (2007), equation (10) and Example 5.1: death returns the premiums paid. If it
    pays the guaranteed benefit instead, the reserve is linear in that, which is then solved for.
    """
    shape = (len(deaths) + 1,)
    reserves, per_unit_assured = zeros(shape, np.float64), zeros(shape, np.float64)
    reserves[0] = point.single_premium
    for month, q in enumerate(deaths):
        saved = (1 + interest) * (reserves[month] + point.monthly_premium)
        if pays_sum_assured:
            reserves[month + 1] = saved / (1 - q)
            per_unit_assured[month + 1] = ((1 + interest) * per_unit_assured[month] - q) / (1 - q)
        else:
            paid = point.single_premium + (month + 1) * point.monthly_premium
            reserves[month + 1] = (saved - q * paid) / (1 - q)
    assured = reserves[-1] / (1 - per_unit_assured[-1])
    for month in range(len(reserves)):
        reserves[month] += assured * per_unit_assured[month]
    return reserves
