"""Discount a book's cash flows month by month, for strategies that share a book and a market."""

from typing import Any, NamedTuple

from fairsweep.markets import monthly_hull_white
from fairsweep.markets.monthly_hull_white import HullWhiteMarket
from fairsweep.models.alm import ladder
from fairsweep.models.alm.accounts import (
    LEAVING,
    STAYING,
    Ledger,
    credit_year,
    empty_ledger,
    open_accounts,
)
from fairsweep.models.alm.bonds import Bonds
from fairsweep.models.alm.book import Book
from fairsweep.models.alm.ladder import Ladder
from fairsweep.models.alm.management import Strategy, declare_rate, share_surplus
from fairsweep.numerics.arrays import Floats, Records
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import (
    Lanes,
    if_above,
    larger,
    load,
    spread,
    store,
    total,
    zero_lanes,
)
from fairsweep.numerics.simd.vector_math import exp


class Sums(NamedTuple):
    """Sums over paths for one year. The first four are values today, with that horizon."""

    best_estimate: float
    shareholder_value: float
    guarantee: float
    remaining_reserve: float
    premiums: float
    benefits: float
    declared_rate: float
    reserve_rate: float


class Assumptions(NamedTuple):
    """What a point adds to its strategy."""

    dynamic_surrender: float
    expense: float


class Setting(NamedTuple):
    book: Book
    market: HullWhiteMarket
    bonds: Bonds
    one_year_levels: Floats
    one_year_slope: float
    """At a year's start, the one-year rate is exp(one_year_levels[year] + slope x rate) - 1."""


class Workspace(NamedTuple):
    """Lanes for one group of paths."""

    rates: Floats
    stock_returns: Floats
    discount: Floats
    ladder: Ladder
    ledger: Ledger
    """As if there had been no dynamic surrender."""
    loyal: Floats
    """[generation]: the share of its contracts that dynamic surrender has left."""
    flows: Floats
    """[premiums, benefits or contracts in force, month of this year], of all generations."""


@kernel
def add_batch(
    setting: Setting,
    strategies: Records,
    assumptions: Records,
    normals: Floats,
    weights: Floats,
    sums: Records,
) -> None:
    """Add to `sums[point, year]`."""
    generations, months = setting.book.months.shape
    work = Workspace(
        zero_lanes((months + 1,)),
        zero_lanes((months,)),
        zero_lanes((months + 1,)),
        ladder.empty_ladder(setting.bonds, months),
        empty_ledger(setting.book),
        zero_lanes((generations,)),
        zero_lanes((3, 12)),
    )
    for group in range(len(normals)):
        monthly_hull_white.simulate(
            setting.market, normals, group, work.rates, work.stock_returns, work.discount
        )
        ladder.set_rates(work.ladder, setting.bonds, work.rates)
        weight = load(weights, (group,))
        for point in range(len(strategies)):
            _project(strategies[point], assumptions[point], setting, work, weight, sums[point])


@inlined
def _project(
    strategy: Strategy,
    assumed: Assumptions,
    setting: Setting,
    work: Workspace,
    weight: Lanes,
    sums: Any,
) -> None:
    """`accounts` is the actuarial reserve plus the bonus. Surplus is settled once a year."""
    book, bonds, market = setting.book, setting.bonds, (work.rates, work.stock_returns)
    first_accounts = open_accounts(book, work.ledger)
    for which in range(len(book.generations)):
        store(work.loyal, (which,), 1.0)
    first_reserve = strategy.initial_reserve * first_accounts
    first_capital = first_accounts + first_reserve
    in_bonds = ladder.open_ladder(work.ladder, bonds, strategy, first_capital, first_reserve)
    capital, free_reserve = spread(first_capital), spread(first_reserve)
    accounts = spread(first_accounts)
    outgo = shareholder_value = guarantee = spread(0.0)

    for year in range(book.months.shape[1] // 12):
        declared, accounts = _plan_year(
            strategy, assumed, setting, work, year, free_reserve, accounts
        )
        all_premiums = all_benefits = spread(0.0)
        for at in range(12):
            month = 12 * year + at
            premiums, benefits = load(work.flows, (0, at)), load(work.flows, (1, at))
            payments = benefits + assumed.expense / 12 * load(work.flows, (2, at))
            balances = capital + premiums, free_reserve, in_bonds
            gain, in_bonds = ladder.invest(work.ladder, bonds, market, month, strategy, balances)
            capital += premiums + gain - payments
            outgo += payments * load(work.discount, (month + 1,))
            outgo -= premiums * load(work.discount, (month,))
            all_premiums += premiums
            all_benefits += benefits

        surplus = capital - accounts - free_reserve
        free_reserve, to_shareholders = share_surplus(strategy, surplus, free_reserve)
        capital -= to_shareholders
        discount = load(work.discount, (12 * year + 12,))
        shareholder_value += discount * to_shareholders
        guarantee += discount * larger(0 - to_shareholders, 0)

        running = sums[year]
        running.best_estimate += total(weight * (outgo + discount * accounts))
        running.shareholder_value += total(weight * shareholder_value)
        running.guarantee += total(weight * guarantee)
        running.remaining_reserve += total(weight * discount * free_reserve)
        running.premiums += total(weight * all_premiums)
        running.benefits += total(weight * all_benefits)
        running.declared_rate += total(weight * declared)
        running.reserve_rate += total(weight * free_reserve / larger(accounts, 1e-100))


@inlined
def _plan_year(
    strategy: Strategy,
    assumed: Assumptions,
    setting: Setting,
    work: Workspace,
    year: int,
    free_reserve: Lanes,
    accounts: Lanes,
) -> tuple[Lanes, Lanes]:
    """Declare each generation's rate, which fixes the year's `work.flows`.

    Returns the mean declared rate, weighted by what it is first credited on, and the accounts at
    the year's end.
    """
    book, rate = setting.book, load(work.rates, (12 * year,))
    market_rate = exp(setting.one_year_levels[year] + setting.one_year_slope * rate) - 1
    to_share = if_above(accounts, 0, free_reserve, 0)
    for at in range(12):
        for flow in range(3):
            store(work.flows, (flow, at), 0.0)
    weighted = weights = closing = spread(0.0)
    for which in range(len(book.generations)):
        if 12 * year < book.generations[which].months:
            declared = declare_rate(strategy, book.generations[which].g, to_share, accounts)
            staying = exp(-assumed.dynamic_surrender / 12 * larger(market_rate - declared, 0))
            opening, left = _pass_year(book, work, which, year, declared, staying, strategy)
            weighted += opening * declared
            weights += opening
            closing += left
    return weighted / larger(weights, 1e-100), closing


@inlined
def _pass_year(
    book: Book,
    work: Workspace,
    which: int,
    year: int,
    declared: Lanes,
    staying: Lanes,
    strategy: Strategy,
) -> tuple[Lanes, Lanes]:
    """Add a generation's flows. Each month, dynamic surrender leaves the share `staying` of it.

    Returns its opening accounts with the first month's premiums, and its closing accounts.
    """
    rate, bonus = credit_year(book, work.ledger, which, year, declared)
    factor, fee = 1 + rate, strategy.surrender_fee
    loyal, first = load(work.loyal, (which,)), book.months[which, 12 * year]
    accounts = first.opening_reserves + bonus
    opening = loyal * (accounts + first.premiums)
    for at in range(12):
        totals = book.months[which, 12 * year + at]
        bonus = load(work.ledger.year, (STAYING, at))
        owed, accounts = factor * (accounts + totals.premiums), totals.closing_reserves + bonus
        surrendered = load(work.ledger.year, (LEAVING, at)) + (1 - staying) * accounts
        benefits = owed - staying * accounts - fee * surrendered
        store(work.flows, (0, at), load(work.flows, (0, at)) + loyal * totals.premiums)
        store(work.flows, (1, at), load(work.flows, (1, at)) + loyal * benefits)
        store(work.flows, (2, at), load(work.flows, (2, at)) + loyal * totals.contracts)
        loyal *= staying
    store(work.loyal, (which,), loyal)
    return opening, loyal * accounts
