"""Additional policy reserves on real-world paths. The kernel works per unit of one premium.

At the end of each year the policy's market value is `scale` x earned + `fixed`, where only
"earned" depends on the path: the collar's account, or the calls on the averages under way.
"""

import math
from typing import NamedTuple

import numpy as np

from fairsweep.models.declarations import Points
from fairsweep.models.equity_linked.policy import (
    Policy,
    average_to_come,
    average_weight,
    collar_credit,
    expected_credit,
    guaranteed_sum,
    mean_log_return,
    policies,
)
from fairsweep.models.protocol import Computed
from fairsweep.numerics.arrays import Floats, Integers, Records, changes
from fairsweep.numerics.black import call
from fairsweep.numerics.estimates import Estimate, estimate, per_path
from fairsweep.numerics.random.normals import normal_batches
from fairsweep.numerics.random.simulation import REPLICATES, Simulation
from fairsweep.numerics.simd import lanes
from fairsweep.numerics.simd.jit import allocating, inlined, kernel
from fairsweep.numerics.simd.lanes import Lanes, if_above, larger, load, store, zero_lanes
from fairsweep.numerics.simd.memory import zeros
from fairsweep.numerics.simd.vector_math import exp
from fairsweep.numerics.tails import upper_quantiles

_ROUNDING = 1e-12  # of the required reserve
_FEWEST_IN_TAIL = 9  # expected paths; that none comes is then as rare as a miss of four errors
_LEVELS = {"reserve_q95": 0.95, "reserve_q99": 0.99}


class Paths(NamedTuple):
    noise: Floats
    """[year, group, lane]: in the log return for an average, in the index's growth for a collar."""
    weights: Floats
    starts: Integers
    """Each replicate's first group, and the end."""


class Sheet(NamedTuple):
    """A policy's balance sheet at the end of a year."""

    required: float
    """The discounted guarantee, less the premiums to come: the paper's G(t) - P(t)."""
    scale: float
    fixed: float


class Books(NamedTuple):
    """The figures that are the same on every path, for each year before the last."""

    sheets: Floats
    means: Floats
    """[year, premium], with the deviations: what later years add to each average."""
    deviations: Floats


def distributions(points: Points, simulation: Simulation) -> Computed:
    """Each output as [point, year]. The markets are the shocked ones, the participations set."""
    (each, forwards), years = policies(points), points["term"].max() - 1
    paths = _paths(simulation, years)
    sums, bounds = np.zeros((len(each), REPLICATES, 3, years)), np.zeros((len(each), years))
    quantiles = np.zeros((2, len(_LEVELS), len(each), years))
    scratch, new_noise = np.empty_like(paths.noise), changes(each["sigma_S"], each["is_collar"])
    present = slice(None) if paths.weights.all() else paths.weights.ravel() == 1
    # With fewer paths in need than this, both quantiles are 0, and so are their errors.
    fewest = max(0, 0.01 * simulation.paths - 0.5 * math.sqrt(simulation.paths) - 1)
    for point, policy in enumerate(each):
        if new_noise[point]:
            noise = policy["sigma_S"] * paths.noise
            own = paths._replace(noise=np.exp(noise, out=noise) if policy["is_collar"] else noise)
        rates = points["technical_rate"][point], points["risk_premium"][point]
        reserves = scratch[: policy["term"] - 1]
        _simulate(each[point:], forwards, *rates, own, reserves, sums[point], bounds[point])
        if len(needed := np.flatnonzero(sums[point, :, 0].sum(axis=0) > fewest)):
            by_path = [reserves[year].ravel()[present] for year in needed]
            found = upper_quantiles(by_path, [*_LEVELS.values()], simulation)
            quantiles[:, :, point, needed] = found.mean, found.error
    premium = points["premium"][:, None]
    quantiles, bounds = premium * quantiles, premium * bounds
    reach = np.where(each["sigma_S"][:, None] > 0, bounds, 0)  # of a path that has not been seen
    for (value, error), level in zip(quantiles.swapaxes(0, 1), _LEVELS.values(), strict=True):
        if (1 - level) * simulation.paths < _FEWEST_IN_TAIL:  # all paths may have missed the tail
            error += np.where((value == 0) & (error == 0), reach / 4, 0)
    powers = premium ** np.arange(3.0)[:, None, None] * sums.transpose(1, 2, 0, 3)
    return {
        **_moments(per_path(powers, simulation), reach, simulation.paths),
        **{name: Estimate(*quantiles[:, index]) for index, name in enumerate(_LEVELS)},
        "reserve_bound": np.where(each["is_collar"][:, None], bounds, np.nan),
    }


def _paths(simulation: Simulation, years: int) -> Paths:
    batches = sorted(normal_batches(simulation, np.arange(years)), key=lambda each: each.replicate)
    groups = np.bincount(*np.transpose([(each.replicate, len(each.weights)) for each in batches]))
    return Paths(
        np.ascontiguousarray(np.concatenate([each.normals for each in batches]).swapaxes(0, 1)),
        np.concatenate([each.weights for each in batches]),
        np.append(0, np.cumsum(groups)).astype(np.int64),
    )


def _moments(means: Floats, reach: Floats, paths: int) -> dict[str, Estimate]:
    """From the means of the reserve's powers 0, 1 and 2, as [replicate, power, point, year]."""
    moments, errors = estimate(means)
    # Where few paths need a reserve, or none, the replicates' spread says little. The error is
    # then at least what one more path, with the largest reserve possible, would add.
    one_path = np.array([reach > 0, reach, reach**2]) / paths
    errors = np.maximum(errors, one_path * (moments[0] * paths < REPLICATES))
    rms = np.sqrt(moments[2])
    return {
        "reserve_probability": Estimate(moments[0], errors[0]),
        "reserve_mean": Estimate(moments[1], errors[1]),
        "reserve_rms": Estimate(rms, np.sqrt(moments[2] + errors[2]) - rms),
    }


@kernel
def _simulate(
    policies: Records,
    curves: Floats,
    technical_rate: float,
    risk_premium: float,
    paths: Paths,
    reserves: Floats,
    sums: Floats,
    bounds: Floats,
) -> None:
    """For the first policy: `reserves[year, group, lane]`, the `sums[replicate, power, year]` of
    their powers 0, 1 and 2, and each year's upper bound."""
    policy = policies[0]
    forwards = curves[policy.curve]
    books = _books(policy, forwards, technical_rate)
    for replicate in range(REPLICATES):
        first, end = paths.starts[replicate], paths.starts[replicate + 1]
        state = zero_lanes((end - first, 1 if policy.is_collar else policy.premiums))
        for year in range(len(reserves)):
            drift = mean_log_return(policy, forwards[year] + risk_premium)
            noise, needed = paths.noise[year][first:end], reserves[year][first:end]
            if policy.is_collar:
                _collar_year(policy, books, year, drift, noise, state, needed)
            else:
                _average_year(policy, books, year, drift, noise, state, needed)
            _sum_powers(needed, paths.weights[first:end], sums[replicate, :, year])
    least = 0.0  # earned
    for year in range(len(reserves)):
        least = (least + (year < policy.premiums)) * (1 + policy.g) * policy.is_collar
        bounds[year] = _additional_reserve(_sheet(books, year), least)


@inlined
def _additional_reserve(sheet: Sheet, earned: Lanes) -> Lanes:
    """The additional policy reserve, the paper's APR: what the market value falls short by."""
    shortfall = sheet.required - larger(sheet.scale * earned + sheet.fixed, 0)
    return if_above(shortfall, _ROUNDING * abs(sheet.required), shortfall, 0)


@inlined
def _sheet(books: Books, year: int) -> Sheet:
    return Sheet(books.sheets[year, 0], books.sheets[year, 1], books.sheets[year, 2])


@inlined
def _collar_year(
    policy: Policy,
    books: Books,
    year: int,
    drift: float,
    noise: Floats,
    accounts: Floats,
    reserves: Floats,
) -> None:
    sheet, premium = _sheet(books, year), year < policy.premiums
    growth = exp(drift)
    for group in range(len(noise)):
        credit = collar_credit(policy, growth * load(noise, (group,)) - 1)
        account = (load(accounts, (group, 0)) + premium) * credit
        store(accounts, (group, 0), account)
        store(reserves, (group,), _additional_reserve(sheet, account))


@inlined
def _average_year(
    policy: Policy,
    books: Books,
    year: int,
    drift: float,
    noise: Floats,
    averages: Floats,
    reserves: Floats,
) -> None:
    """`averages[group, premium]` holds the past years' part of each average's logarithm."""
    sheet, paid = _sheet(books, year), min(year + 1, policy.premiums)
    for group in range(len(noise)):
        log_return, at_least = drift + load(noise, (group,)), lanes.spread(0.0)
        for premium in range(paid):
            past = load(averages, (group, premium))
            past += average_weight(policy, premium, year) * log_return
            store(averages, (group, premium), past)
            at_least += larger(past + books.means[year, premium], 0)
        reserve = _additional_reserve(sheet, at_least)
        if lanes.total(reserve) > 0:  # most paths are plainly safe, and need no exact price
            calls = lanes.spread(0.0)
            for premium in range(paid):
                mean = load(averages, (group, premium)) + books.means[year, premium]
                calls += call(mean, books.deviations[year, premium], 1.0).price
            reserve = _additional_reserve(sheet, calls)
        store(reserves, (group,), reserve)


@inlined
def _sum_powers(reserves: Floats, weights: Floats, sums: Floats) -> None:
    needed = plain = squared = lanes.spread(0.0)
    for group in range(len(reserves)):
        reserve = load(reserves, (group,)) * load(weights, (group,))
        needed += if_above(reserve, 0, 1, 0)
        plain += reserve
        squared += reserve * reserve
    sums[0], sums[1], sums[2] = lanes.total(needed), lanes.total(plain), lanes.total(squared)


@allocating
def _books(policy: Policy, forwards: Floats, technical_rate: float) -> Books:
    """Backwards from maturity. `premiums` and `benefits` are those of the premiums to come."""
    years, shape = policy.term - 1, (policy.term - 1, policy.premiums)
    books = Books(zeros((years, 3), np.float64), zeros(shape, np.float64), zeros(shape, np.float64))
    required = guaranteed_sum(policy)
    benefits = 0.0 if policy.is_collar else required
    discount, growth, premiums = 1.0, 1.0, 0.0
    for now in range(years, 0, -1):
        for premium in range(policy.premiums):
            mean, deviation = average_to_come(policy, forwards, premium, now)
            books.means[now - 1, premium], books.deviations[now - 1, premium] = mean, deviation
        is_due, one_year = now < policy.premiums, exp(-forwards[now] - policy.rate_shift)
        discount, premiums = discount * one_year, premiums * one_year + is_due
        required = required / (1 + technical_rate) - is_due
        if policy.is_collar:
            growth *= expected_credit(policy, policy.participation, forwards[now])[0]
            benefits += is_due * growth
        elif is_due:
            mean, deviation = average_to_come(policy, forwards, now, now)
            benefits += policy.participation * call(mean, deviation, 1.0).price
        scale = discount * (growth if policy.is_collar else policy.participation)
        sheet = books.sheets[now - 1]
        sheet[0], sheet[1], sheet[2] = Sheet(required, scale, discount * benefits - premiums)
    return books
