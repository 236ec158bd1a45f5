"""The bonds held, bought monthly and kept to maturity, valued in a time independent of their term.

With the fit of bonds.py, the ladder's value needs only the moments m_p = sum_a held_a C(a, p), over
the bonds' ages a. Pascal's rule ages those by a month in one pass.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairsweep.models.alm.bonds import SHORT, Bonds
from fairsweep.models.alm.management import Strategy, buy_stock
from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd.jit import allocating, inlined
from fairsweep.numerics.simd.lanes import Lanes, if_above, load, spread, store, total, zero_lanes
from fairsweep.numerics.simd.memory import zeros
from fairsweep.numerics.simd.vector_math import exp


class Ladder(NamedTuple):
    """Lanes for one group of paths. The first four depend on the market alone."""

    per_unit: Floats
    """[time]: how many new bonds one unit of money buys."""
    short_prices: Floats
    """[time, months to run], for a short ladder; else empty."""
    loadings: Floats
    """[time, p]: the price of each moment."""
    fitted: NDArray[np.bool_]
    """[time]: whether the fit covers the rates."""
    held: Floats
    """[month at whose end they mature]"""
    moments: Floats


@allocating
def empty_ladder(bonds: Bonds, months: int) -> Ladder:
    return Ladder(
        zero_lanes((months + 1,)),
        zero_lanes((months + 1, bonds.term * (bonds.term <= SHORT))),
        zero_lanes((months + 1, bonds.fit.shape[1])),
        zeros((months + 1,), np.bool_),
        zero_lanes((months + bonds.term,)),
        zero_lanes((bonds.fit.shape[1],)),
    )


@inlined
def _log_price(bonds: Bonds, time: int, left: int, rate: Lanes) -> Lanes:
    """Per unit of `bonds.payments[time]`."""
    level: float = bonds.levels[time if len(bonds.levels) > 1 else 0, left]
    slope: float = bonds.slopes[left]
    return level - slope * rate


@inlined
def set_rates(ladder: Ladder, bonds: Bonds, rates: Floats) -> None:
    for time in range(len(rates)):
        per_unit = exp(0 - _log_price(bonds, time, bonds.term, load(rates, (time,))))
        store(ladder.per_unit, (time,), per_unit * (1 / bonds.payments[time]))
    for left in range(1, ladder.short_prices.shape[1]):
        for time in range(len(rates)):
            price = exp(_log_price(bonds, time, left, load(rates, (time,))))
            store(ladder.short_prices, (time, left), price)
    for time in range(len(rates) if bonds.fit.shape[1] else 0):
        x = (load(rates, (time,)) - bonds.centre) * (1 / bonds.reach)
        ladder.fitted[time] = total(if_above(x * x, 1, 1, 0)) == 0
        fit = bonds.fit[time if len(bonds.fit) > 1 else 0]
        for p in range(len(fit)):
            store(ladder.loadings, (time, p), fit[p, -1])
        for d in range(fit.shape[1] - 2, -1, -1):  # Horner's rule, for all p side by side
            for p in range(len(fit)):
                higher = load(ladder.loadings, (time, p))
                store(ladder.loadings, (time, p), higher * x + fit[p, d])


@inlined
def open_ladder(
    ladder: Ladder, bonds: Bonds, strategy: Strategy, capital: float, free_reserve: float
) -> Lanes:
    """Spend what is not in stock on bonds with 0 to term - 1 months to run. Returns the value of
    those that have yet to mature."""
    money = capital - buy_stock(strategy, capital, free_reserve, capital)
    for month in range(bonds.term - 1):
        store(ladder.held, (month,), money * bonds.opening[month + 1])
    return spread(money - money * bonds.opening[0])


@inlined
def invest(
    ladder: Ladder,
    bonds: Bonds,
    market: tuple[Floats, Floats],
    month: int,
    strategy: Strategy,
    balances: tuple[Lanes, Lanes, Lanes],
) -> tuple[Lanes, Lanes]:
    """Buy stock and bonds for a month. Returns the gain, and the closing value of unmatured bonds.

    `market` is the rates and the stock's returns. `balances` is the capital with the month's
    premiums, the free reserve, and the opening value of unmatured bonds.
    """
    (rates, stock_returns), (invested, free_reserve, in_bonds) = market, balances
    stock = buy_stock(strategy, invested, free_reserve, invested - in_bonds)
    matured, rest = _pass_month(ladder, bonds, rates, month, invested - in_bonds - stock)
    in_bonds, paid = bonds.payments[month + 1] * rest, bonds.payments[month + 1] * matured
    return stock * load(stock_returns, (month,)) + paid + in_bonds - (invested - stock), in_bonds


@inlined
def _pass_month(
    ladder: Ladder, bonds: Bonds, rates: Floats, month: int, money: Lanes
) -> tuple[Lanes, Lanes]:
    """Buy new bonds for `money`. Returns those that mature at the month's end, and the others'
    value then, both per unit of `bonds.payments`."""
    held, moments, term = ladder.held, ladder.moments, bonds.term
    bought = money * load(ladder.per_unit, (month,))
    store(held, (month + term - 1,), bought)
    matured, value = load(held, (month,)), spread(0.0)

    if term <= SHORT:
        for left in range(1, term - 1):
            value += load(held, (month + left,)) * load(ladder.short_prices, (month + 1, left))
        return matured, value + bought * load(ladder.short_prices, (month + 1, term - 1))

    if len(moments) and month % term == 0:  # afresh, or rounding errors would age without end
        for p in range(len(moments)):
            moment = spread(0.0)
            for age in range(term):
                moment += bonds.binomials[age, p] * load(held, (month + term - 1 - age,))
            store(moments, (p,), moment - bought if p == 0 else moment)
    lower = spread(0.0)
    for p in range(len(moments)):
        moment = load(moments, (p,)) + bought if p == 0 else load(moments, (p,))
        aged = moment + lower - bonds.binomials[term, p] * matured
        store(moments, (p,), aged)
        value += aged * load(ladder.loadings, (month + 1, p))
        lower = moment

    if not ladder.fitted[month + 1]:
        value, rate = spread(0.0), load(rates, (month + 1,))
        for left in range(1, term):
            value += load(held, (month + left,)) * exp(_log_price(bonds, month + 1, left, rate))
    return matured, value
