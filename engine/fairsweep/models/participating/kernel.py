"""Value a block of contracts on shared scenarios, per unit of premium."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairsweep.markets.market import Markets, dimensions_needed, markets_of
from fairsweep.markets.scenarios import begin_tile, empty_cache, update
from fairsweep.markets.supplied import ScenarioSet
from fairsweep.models.declarations import Points
from fairsweep.models.participating.anniversary import Credit, Rule, credit_is, credit_must
from fairsweep.models.protocol import subset
from fairsweep.numerics.arrays import Floats, Records, distinct, record_type, records
from fairsweep.numerics.estimates import replicate_means
from fairsweep.numerics.random.normals import Batch, normal_batches
from fairsweep.numerics.random.simulation import REPLICATES, Simulation
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import (
    TILE,
    WIDTH,
    Lanes,
    grouped,
    if_above,
    load,
    spread,
    store,
    total,
    zero_lanes,
)
from fairsweep.numerics.simd.memory import copy_of

# Where the rule leaves the assets exactly equal to the account (reserve_min = 0, say), rounding
# makes capital shots of about 1e-16. They are no default.
_ROUNDING = 1e-12

_ACCOUNT, _ASSETS, _SHOTS = range(3)  # a tile's state is [group, one of these, lane]
_TARGET_ONLY = ("z", "reserve_min", "reserve_max", "dividend_share")


class Contract(NamedTuple):
    has_target: bool
    initial_reserve: float
    risk_premium: float


class Tile(NamedTuple):
    excess_returns: Floats
    """[year, group, lane]: the assets' growth over a bank account's."""
    discounts: Floats
    """Over one year."""
    weights: Floats


class Sums(NamedTuple):
    """Sums over paths; all but the last are discounted to time 0."""

    account: float
    reserve: float
    dividends: float
    capital_shots: float
    defaults: float


def simulate(points: Points, simulation: Simulation) -> Records:
    """The means of the Sums, as [replicate, point], for points that all have one term."""
    kept, same_as = distinct(*_what_matters(points))
    points = subset(points, kept)
    markets, (rules, contracts) = markets_of(points), _terms(points)

    def add(batch: Batch, sums: Records) -> None:
        add_batch(markets, rules, contracts, batch.normals, batch.weights, sums)

    batches = normal_batches(simulation, dimensions_needed(markets))
    return replicate_means(simulation, batches, add, (len(kept),), record_type(Sums))[:, same_as]


def project_on(supplied: ScenarioSet, points: Points) -> Records:
    """As `simulate`, but on a file's scenarios, and for all its runs."""
    rules, contracts = _terms(points)
    growth, discount = supplied.scenarios(int(points["term"][0]))[:2]
    yearly = np.vstack([discount[:1], discount[1:] / discount[:-1]])
    excess = growth * yearly
    sums = np.zeros((REPLICATES, len(rules)), record_type(Sums))
    for run, running in zip(supplied.runs, sums, strict=True):
        if size := run.stop - run.start:
            tiles = Tile(*map(_tiled, (excess[:, run], yearly[:, run], np.ones(size))))
            add_paths(rules, contracts, tiles, running)
    return supplied.replicates(sums.view(np.float64)).view(sums.dtype)


def _tiled(values: Floats) -> Floats:
    """`values[..., path]` as [tile, ..., group, lane]."""
    tiles = grouped(values, TILE * WIDTH)
    return tiles.reshape(*tiles.shape[:-1], TILE, WIDTH)


def _terms(points: Points) -> tuple[Records, Records]:
    contracts = records(Contract, {**points, "has_target": points["scheme"] == "is"})
    return records(Rule, points), contracts


def _what_matters(points: Points) -> Iterator[NDArray[Any]]:
    """The columns that affect a result. MUST points that differ only in z, say, are valued once."""
    has_target = points["scheme"] == "is"
    for name, values in points.items():
        if name in _TARGET_ONLY:
            yield np.where(has_target, values, 0.0)
        elif name != "premium":
            yield values


@kernel
def add_batch(
    markets: Markets,
    rules: Records,
    contracts: Records,
    normals: Floats,
    weights: Floats,
    sums: Records,
) -> None:
    """Add a batch of paths to each point's `sums`, one tile at a time."""
    cache, state = empty_cache(markets), zero_lanes((TILE, 3))
    for first in range(0, len(normals), TILE):
        tile_normals, tile_weights = normals[first : first + TILE], weights[first : first + TILE]
        begin_tile(cache)
        for point in range(len(sums)):
            slot = update(cache, markets.each[point], tile_normals)
            tile = Tile(cache.excess_returns[slot], cache.discounts, tile_weights)
            _add_point(rules[point], contracts[point], tile, state, sums[point])


@kernel
def add_paths(rules: Records, contracts: Records, tiles: Tile, sums: Records) -> None:
    """Add paths that are given, of any number, to each point's `sums`."""
    state = zero_lanes((TILE, 3))
    for at in range(len(tiles.weights)):
        tile = Tile(tiles.excess_returns[at], tiles.discounts[at], tiles.weights[at])
        for point in range(len(sums)):
            _add_point(rules[point], contracts[point], tile, state, sums[point])


@inlined
def _add_point(rule: Rule, contract: Contract, tile: Tile, state: Floats, running: Any) -> None:
    """Defaults alone are counted in the real world, which takes a second pass if it differs."""
    passes = 1 + (contract.risk_premium != 0)
    for is_real in range(passes):
        drift = math.exp(contract.risk_premium) if is_real else 1.0
        sums = _project(rule, contract, tile, drift, state)
        if not is_real:
            running.account += sums.account
            running.reserve += sums.reserve
            running.dividends += sums.dividends
            running.capital_shots += sums.capital_shots
    running.defaults += sums.defaults


@inlined
def _project(rule: Rule, contract: Contract, tile: Tile, drift: float, state: Floats) -> Sums:
    """From the premium to maturity. Assets grow by a further factor `drift` a year.

    The rules scale with the amounts. So these can all be discounted to time 0, and the padding
    can be contracts with no premium. Groups take turns, so that none waits for its own last year.
    """
    groups, rule = range(len(tile.weights)), copy_of(rule)
    for group in groups:
        premium = load(tile.weights, (group,))
        store(state, (group, _ACCOUNT), premium)
        store(state, (group, _ASSETS), premium * (1 + contract.initial_reserve))
        store(state, (group, _SHOTS), 0.0)
    accounts = reserves = dividends = capital_shots = defaults = spread(0.0)
    for year in range(len(tile.discounts)):
        if contract.has_target:  # a loop for each scheme, so that neither holds a branch
            dividends += _pass_year(credit_is, rule, tile, year, drift, state)
        else:
            dividends += _pass_year(credit_must, rule, tile, year, drift, state)
    for group in groups:
        account, shots = load(state, (group, _ACCOUNT)), load(state, (group, _SHOTS))
        accounts += account
        reserves += load(state, (group, _ASSETS)) - account
        capital_shots += shots
        defaults += if_above(shots, _ROUNDING * account, 1, 0)
    return Sums(
        total(accounts), total(reserves), total(dividends), total(capital_shots), total(defaults)
    )


@inlined
def _pass_year(
    credit: Credit, rule: Rule, tile: Tile, year: int, drift: float, state: Floats
) -> Lanes:
    """Returns the year's dividends."""
    dividends = spread(0.0)
    for group in range(len(tile.weights)):
        account, assets = load(state, (group, _ACCOUNT)), load(state, (group, _ASSETS))
        discount = load(tile.discounts, (year, group))
        closing = assets * (load(tile.excess_returns, (year, group)) * drift)
        after = credit(rule, discount * account, discount * assets, closing)
        store(state, (group, _ACCOUNT), after.account)
        store(state, (group, _ASSETS), after.assets)
        store(state, (group, _SHOTS), load(state, (group, _SHOTS)) + after.capital_shot)
        dividends += after.dividend
    return dividends
