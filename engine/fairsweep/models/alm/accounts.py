"""A generation's bonus accounts, a year at a time. book.py says why the sums are exact."""

from typing import NamedTuple

import numpy as np

from fairsweep.models.alm.book import Book
from fairsweep.numerics.arrays import Floats, Integers
from fairsweep.numerics.simd.jit import allocating, inlined
from fairsweep.numerics.simd.lanes import Lanes, load, spread, store, total, zero_lanes
from fairsweep.numerics.simd.memory import zeros
from fairsweep.numerics.simd.vector_math import exp, log


class Ledger(NamedTuple):
    """Lanes for one group of paths."""

    declared: Floats
    """[generation, month]: the rate above the guarantee, over the growth at the declared rates."""
    since: Integers
    """[generation]: before this month, no path of the group has had a new bonus."""
    opening: Floats
    """[generation, its growth at the declared rates or its bonus], as the next year begins."""
    year: Floats
    """[STAYING or LEAVING, month of the year that was credited last]"""


STAYING, LEAVING = 0, 1
"""The bonus of the contracts that outlast a month; the whole accounts of those that surrender."""


@allocating
def empty_ledger(book: Book) -> Ledger:
    size = len(book.generations)
    since = zeros((size,), np.int64)
    return Ledger(zero_lanes(book.months.shape), since, zero_lanes((size, 2)), zero_lanes((2, 12)))


@inlined
def open_accounts(book: Book, ledger: Ledger) -> float:
    """Go to the start of the projection. Returns the actuarial reserve plus the bonus then."""
    accounts = 0.0
    for which in range(len(book.generations)):
        ledger.since[which] = 0
        store(ledger.opening, (which, 0), 1.0)
        store(ledger.opening, (which, 1), book.generations[which].bonus)
        accounts += book.months[which, 0].opening_reserves + book.generations[which].bonus
    return accounts


@inlined
def credit_year(
    book: Book, ledger: Ledger, which: int, year: int, declared: Lanes
) -> tuple[Lanes, Lanes]:
    """Fill `ledger.year` at the `declared` rate. Returns it for a month, and the opening bonus."""
    generation, first = book.generations[which], 12 * year
    months, has_table = book.months[which][first:], book.surrender_bases.size > 0
    growth, opening = load(ledger.opening, (which, 0)), load(ledger.opening, (which, 1))
    relative = exp(log((1 + declared) / (1 + generation.g)) * (1 / 12))  # exactly 1 at g
    excess = (1 + generation.interest) * (relative - 1)
    rate = generation.interest + excess
    if ledger.since[which] == first and total(excess) == 0:
        ledger.since[which] = first + 12
    else:
        share, shrinking = excess / growth, 1 / (1 + rate)
        for month in range(first, first + 12):
            share *= shrinking
            store(ledger.declared, (which, month), share)
    for kind in range(1 + has_table):
        bases = book.bonus_bases if kind == STAYING else book.surrender_bases
        _sum(bases[which], ledger.declared[which], ledger.since[which], first, ledger.year[kind])

    bonus = opening
    for at in range(12):
        totals = months[at]
        growth *= 1 + rate
        if has_table:
            leaving = growth * (totals.surrendered_bonus + load(ledger.year, (LEAVING, at)))
        else:
            credited = (1 + rate) * bonus + excess * (totals.opening_reserves + totals.premiums)
            leaving = book.surrender * credited
        bonus = growth * (totals.staying_bonus + load(ledger.year, (STAYING, at)))
        store(ledger.year, (STAYING, at), bonus)
        store(ledger.year, (LEAVING, at), totals.surrendered_reserves + leaving)
    store(ledger.opening, (which, 0), growth)
    store(ledger.opening, (which, 1), bonus)
    return rate, opening


@inlined
def _sum(bases: Floats, declared: Floats, since: int, first: int, sums: Floats) -> None:
    """The sums for the twelve months from `first`: four at a time, in registers.

    A month's `bases` are 0 for later months.
    """
    for at in range(0, 12, 4):
        rows = bases[first + at :]
        a = b = c = d = spread(0.0)
        for month in range(since, first + at + 4):
            rate, column = load(declared, (month,)), np.uint64(month)
            a += rows[0, column] * rate
            b += rows[1, column] * rate
            c += rows[2, column] * rate
            d += rows[3, column] * rate
        store(sums, (at,), a)
        store(sums, (at + 1,), b)
        store(sums, (at + 2,), c)
        store(sums, (at + 3,), d)
