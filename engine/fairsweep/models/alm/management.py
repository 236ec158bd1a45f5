"""The insurer's decisions, after Gerstner et al. (2007), Section 4."""

from typing import NamedTuple

from fairsweep.models.declarations import Points
from fairsweep.numerics.arrays import Records, records
from fairsweep.numerics.simd.jit import inlined
from fairsweep.numerics.simd.lanes import Lanes, larger, smaller


class Strategy(NamedTuple):
    stock_proportion: float
    is_cppi: bool
    distribution_ratio: float
    target_reserve: float
    max_rate: float
    is_additive: bool
    participation: float
    initial_reserve: float
    surrender_fee: float


def strategies_of(points: Points) -> Records:
    is_cppi, is_additive = points["allocation"] == "cppi", points["bonus_rule"] == "additive"
    return records(Strategy, {**points, "is_cppi": is_cppi, "is_additive": is_additive})


@inlined
def declare_rate(strategy: Strategy, g: float, free_reserve: Lanes, accounts: Lanes) -> Lanes:
    """The year's rate on contracts that guarantee `g` (Section 4.2 and footnote 10)."""
    reserve_rate = free_reserve / larger(accounts, 1e-100)
    bonus = strategy.distribution_ratio * (reserve_rate - strategy.target_reserve)
    rate = bonus + g if strategy.is_additive else bonus
    return larger(smaller(rate, strategy.max_rate), g)


@inlined
def buy_stock(strategy: Strategy, capital: Lanes, free_reserve: Lanes, liquid: Lanes) -> Lanes:
    """The stock to hold: the aim, as far as the money not tied up in bonds allows (Section 4.1)."""
    aim = strategy.stock_proportion * (free_reserve if strategy.is_cppi else capital)
    return larger(smaller(aim, liquid), 0)


@inlined
def share_surplus(strategy: Strategy, surplus: Lanes, free_reserve: Lanes) -> tuple[Lanes, Lanes]:
    """The new free reserve (equation 7), and the shareholders' gain or loss.

    Their part is exactly 0 while the free reserve absorbs a loss. Taken as capital less the other
    accounts, it would be a rounding error of either sign, and count as a default half the time.
    """
    kept = smaller(surplus, strategy.participation * surplus)
    left = larger(free_reserve + kept, 0)
    return left, (surplus - kept) + (free_reserve + kept - left)
