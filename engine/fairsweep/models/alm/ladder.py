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
    """Lanes for one group of paths. The first five depend on the market alone."""

    per_unit: Floats
    """[time]: how many new bonds one unit of money buys."""
    carry: Floats
    """[month]: what those are worth at its end."""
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
        zero_lanes((months,)),
        zero_lanes((months + 1, (bonds.term - 1) * (bonds.term <= SHORT))),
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
    for time in range(1, len(rates)):
        if ladder.fitted[time]:  # of the binomials of age 1, two are 1 and the rest 0
            price = load(ladder.loadings, (time, 0)) + load(ladder.loadings, (time, 1))
        else:
            price = exp(_log_price(bonds, time, bonds.term - 1, load(rates, (time,))))
        bought = load(ladder.per_unit, (time - 1,))
        store(ladder.carry, (time - 1,), bought * bonds.payments[time] * price)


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
    money = invested - in_bonds - stock
    new = money * load(ladder.carry, (month,))
    gain = stock * load(stock_returns, (month,)) + (new - money)
    if bonds.term == 1:
        return gain, in_bonds

    # The older bonds are valued apart, so that they need not wait for this month's purchase.
    payment, matured = bonds.payments[np.uint64(month + 1)], load(ladder.held, (month,))
    older = payment * _age(ladder, bonds, rates, month, matured)
    bought = money * load(ladder.per_unit, (month,))
    store(ladder.held, (month + bonds.term - 1,), bought)
    if len(ladder.moments):
        for p in range(2):
            store(ladder.moments, (p,), load(ladder.moments, (p,)) + bought)
    return gain + (payment * matured + older - in_bonds), older + new


@inlined
def _age(ladder: Ladder, bonds: Bonds, rates: Floats, month: int, matured: Lanes) -> Lanes:
    """Let a month pass for older bonds. Returns the value of those left, per unit of payment."""
    held, moments, term, value = ladder.held, ladder.moments, bonds.term, spread(0.0)
    if term <= SHORT:
        for left in range(1, SHORT - 1):
            if left < term - 1:
                value += load(held, (month + left,)) * load(ladder.short_prices, (month + 1, left))
        return value

    if len(moments):
        if month % term == 0:  # or rounding errors would age without end
            _sum_moments(bonds.binomials, held[month:], moments)
        moment, binomials = load(moments, (len(moments) - 1,)), bonds.binomials[np.uint64(term)]
        for p in range(len(moments) - 1, 0, -1):
            lower = load(moments, (p - 1,))
            aged = moment + lower - binomials[np.uint64(p)] * matured
            store(moments, (p,), aged)
            value += aged * load(ladder.loadings, (month + 1, p))
            moment = lower
        store(moments, (0,), moment - matured)
        value += (moment - matured) * load(ladder.loadings, (month + 1, 0))

    if not ladder.fitted[np.uint64(month + 1)]:
        value, rate = spread(0.0), load(rates, (month + 1,))
        for left in range(1, term - 1):
            value += load(held, (month + left,)) * exp(_log_price(bonds, month + 1, left, rate))
    return value


@inlined
def _sum_moments(binomials: Floats, held: Floats, moments: Floats) -> None:
    """From `held[months to run - 1]`: four at a time, in registers. The last four may overlap."""
    term = len(binomials) - 1
    for start in range(0, len(moments), 4):
        p = min(start, len(moments) - 4)
        a = b = c = d = spread(0.0)
        for age in range(1, term):
            bonds, row = load(held, (term - 1 - age,)), binomials[np.uint64(age)][p:]
            a, b = a + row[0] * bonds, b + row[1] * bonds
            c, d = c + row[2] * bonds, d + row[3] * bonds
        store(moments, (p,), a)
        store(moments, (p + 1,), b)
        store(moments, (p + 2,), c)
        store(moments, (p + 3,), d)
