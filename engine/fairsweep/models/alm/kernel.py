"""Project the balance sheet month by month, for strategies that share a book and a market."""

from typing import Any, NamedTuple

from fairsweep.markets import monthly
from fairsweep.markets.monthly import MonthlyMarket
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
from fairsweep.numerics.simd import lanes
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import Lanes, if_above, larger, load, smaller, store, total
from fairsweep.numerics.simd.memory import copy_of


class Sums(NamedTuple):
    """Sums over paths at a year's end."""

    default_probability: float
    capital: float
    bonus: float
    free_reserve: float
    equity: float
    reserve_rate: float


class Setting(NamedTuple):
    book: Book
    market: MonthlyMarket
    bonds: Bonds


class Workspace(NamedTuple):
    """Lanes for one group of paths."""

    rates: Floats
    stock_returns: Floats
    ladder: Ladder
    ledger: Ledger


@kernel
def add_batch(
    setting: Setting,
    strategies: Records,
    normals: Floats,
    weights: Floats,
    sums: Records,
    equities: Floats,
) -> None:
    """Add to `sums[point, year]`, and fill `equities[point, group]` with those at the horizon."""
    bonds, months = setting.bonds, setting.book.months.shape[1]
    work = Workspace(
        lanes.zero_lanes((months + 1,)),
        lanes.zero_lanes((months,)),
        ladder.empty_ladder(bonds, months),
        empty_ledger(setting.book),
    )
    for group in range(len(normals)):
        monthly.simulate(setting.market, normals, group, work.rates, work.stock_returns)
        ladder.set_rates(work.ladder, bonds, work.rates)
        weight = load(weights, (group,))
        for point in range(len(strategies)):
            equity = _project(strategies[point], setting, work, weight, sums[point])
            store(equities, (point, group), equity)


@inlined
def _project(
    strategy: Strategy, setting: Setting, work: Workspace, weight: Lanes, sums: Any
) -> Lanes:
    """Gerstner et al. (2007), Figure 1. `accounts` is the actuarial reserve plus the bonus."""
    book, bonds, market = setting.book, setting.bonds, (work.rates, work.stock_returns)
    strategy = copy_of(strategy)
    first_accounts = open_accounts(book, work.ledger)
    first_reserve = strategy.initial_reserve * first_accounts
    first_capital = first_accounts + first_reserve
    in_bonds = ladder.open_ladder(work.ladder, bonds, strategy, first_capital, first_reserve)
    capital, free_reserve = lanes.spread(first_capital), lanes.spread(first_reserve)
    accounts = lanes.spread(first_accounts)
    equity = lowest_equity = lanes.spread(0.0)

    for year in range(book.months.shape[1] // 12):
        declared = declare_rate(strategy, book.generations[0].g, free_reserve, accounts)
        rate, _ = credit_year(book, work.ledger, 0, year, declared)
        months = book.months[0][12 * year :]
        for at in range(12):
            totals, month = months[at], 12 * year + at
            owed = accounts + totals.premiums
            accounts = totals.closing_reserves + load(work.ledger.year, (STAYING, at))
            cost = rate * owed - strategy.surrender_fee * load(work.ledger.year, (LEAVING, at))

            invested = capital + totals.premiums
            per_unit = 1 / if_above(invested * invested, 0, invested, 1)  # an empty book earns 0
            balances = invested, free_reserve, in_bonds
            gain, in_bonds = ladder.invest(work.ladder, bonds, market, month, strategy, balances)
            capital = invested - (owed + cost - accounts) + gain

            earned = gain * per_unit
            surplus = earned * (free_reserve + owed) - cost
            free_reserve, shareholders = share_surplus(strategy, surplus, free_reserve)
            equity = earned * equity + equity + shareholders
            lowest_equity = smaller(lowest_equity, equity)

        running = sums[year]
        running.default_probability += total(if_above(0, lowest_equity, weight, 0))
        running.capital += total(weight * capital)
        running.bonus += total(weight * load(work.ledger.year, (STAYING, 11)))
        running.free_reserve += total(weight * free_reserve)
        running.equity += total(weight * equity)
        running.reserve_rate += total(weight * free_reserve / larger(accounts, 1e-100))
    return equity
