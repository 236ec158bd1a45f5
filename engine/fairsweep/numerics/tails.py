"""Quantiles, and the mean beyond one, with their standard errors.

All paths are used at once, since a replicate's own tail is too thin to be unbiased. The functions
take one value a path, with each replicate's paths together.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fairsweep.numerics.arrays import Floats, Integers, Mask
from fairsweep.numerics.estimates import Estimate, estimate, per_path
from fairsweep.numerics.random.simulation import REPLICATES, Simulation
from fairsweep.numerics.simd.jit import kernel
from fairsweep.numerics.simd.memory import zeros


def upper_quantiles(
    series: Sequence[Floats], levels: Sequence[float], simulation: Simulation
) -> Estimate:
    """Each series' quantiles, as [level, series]. Only the top of each series is sorted."""
    paths, rows = simulation.paths, np.arange(len(series))
    first = max(0, int(min(levels) * paths - 3 * math.sqrt(paths)) - 1)
    top = np.array([_largest(each, paths - first) for each in series])

    def quantile(level: Floats) -> Floats:
        position = np.clip(level * paths - 0.5 - first, 0, top.shape[1] - 1)
        below = position.astype(int)
        low, high = top[rows, below], top[rows, np.minimum(below + 1, top.shape[1] - 1)]
        return np.asarray(low + (position - below) * (high - low))

    wanted = np.array(levels)[:, None] + 0 * rows
    edges, starts = quantile(wanted), np.cumsum([0, *simulation.replicate_sizes])
    counts = [_count_beyond(*pair, starts) for pair in zip(series, edges.T.copy(), strict=True)]
    return Estimate(edges, _errors(quantile, wanted, np.stack(counts, axis=-1), simulation))


def _errors(
    quantile: Callable[[Floats], Floats], wanted: Floats, counted: Floats, simulation: Simulation
) -> Floats:
    """Woodruff (1952): carry the error of the share beyond a quantile through the distribution.

    `counted[replicate, 2, ...]` are the paths above each quantile, and those that reach it.
    """
    reach = estimate(per_path(counted, simulation)).error.max(axis=0)
    above, reaching = counted.sum(axis=0)
    high, low = quantile(np.array([wanted + 2 * reach, wanted - 2 * reach]))
    errors = (high - low) / 4
    if (on_atom := (errors == 0) & (reaching - above > 1)).any():
        # Many paths share the value, so the distribution is flat there and says nothing of its
        # slope. Four errors must then reach whatever value four errors in the share would.
        reach = 4 * np.maximum(reach, np.sqrt(wanted * (1 - wanted) / simulation.paths))
        far = np.abs(quantile(np.array([wanted + reach, wanted - reach])) - quantile(wanted))
        errors = np.where(on_atom, far.max(axis=0) / 4, errors)
    return np.asarray(errors)


def _weighted_quantile(
    values: Floats, weights: Floats, level: float, simulation: Simulation
) -> Estimate:
    """The weights are counted from the top, where importance sampling has put the paths."""
    order = np.argsort(-values)
    beyond = (np.cumsum(weights[order]) - weights[order] / 2) / simulation.paths

    def quantile(level: Floats) -> Floats:
        return np.asarray(np.interp(1 - level, beyond, values[order]))

    edge, starts = quantile(np.array(level)), np.cumsum([0, *simulation.replicate_sizes[:-1]])
    counted = np.add.reduceat(weights * [values > edge, values >= edge], starts, axis=1).T
    return Estimate(edge, _errors(quantile, np.array(level), counted, simulation))


def lower_tail(
    values: Floats, share: float, simulation: Simulation, weights: Floats | None = None
) -> tuple[Estimate, Estimate]:
    """The quantile with `share` of the values below it, and their mean.

    `weights` are those of importance sampling, whose mean is 1.
    """
    if weights is None:
        mirrored = upper_quantiles([-values], [1 - share], simulation)
    else:
        mirrored = _weighted_quantile(-values, weights, 1 - share, simulation)
    edge = Estimate(-mirrored.mean.squeeze(), mirrored.error.squeeze())
    # To first order, the tail's mean does not depend on the error in its edge.
    shortfalls = np.maximum(edge.mean - values, 0) * (1 if weights is None else weights)
    replicates = np.split(shortfalls, np.cumsum(simulation.replicate_sizes))
    gaps = estimate(per_path(np.array([each.sum() for each in replicates[:-1]]), simulation))
    return edge, Estimate(edge.mean - gaps.mean / share, gaps.error / share)


class RunningTail:
    """The same estimates from values that come a part at a time, too many to be kept.

    It keeps those within eight standard deviations of the quantile's rank so far: at most some
    80,000 of 100 million. Lower ones are dropped, and higher ones and ties kept as sums.
    """

    def __init__(self, level: float, simulation: Simulation) -> None:
        self._level, self._simulation = level, simulation
        self._seen, self._low, self._high = 0, -np.inf, np.inf
        self._kept = np.empty((3, 0))
        """Values, descending; the replicate of each; and how many paths each stands for."""

    def add(self, values: Floats, replicates: Integers) -> None:
        """Take some more paths' finite values, with the replicate of each."""
        is_first, self._seen = not self._seen, self._seen + len(values)
        if is_first:
            descending = np.sort(values)[::-1]
            self._narrow(lambda rank: descending[int(rank)])
        higher = values > self._high
        near = np.flatnonzero((values >= self._low) & ~higher)
        new = np.array([values[near], replicates[near], np.ones(len(near))])
        self._keep(np.hstack([self._kept, new]), _merged(values, replicates, higher))
        self._narrow(self._at)

    def quantile(self) -> Estimate:
        wanted = np.array(self._level)
        edge, values = self._quantile(wanted), self._kept[0]
        counted = np.stack([self._sums(values > edge), self._sums(values >= edge)], axis=1)
        return Estimate(edge, _errors(self._quantile, wanted, counted, self._simulation))

    def mean_above(self) -> Estimate:
        edge, share = self._quantile(np.array(self._level)), 1 - self._level
        excesses = self._sums(np.maximum(self._kept[0] - edge, 0))
        excess = estimate(per_path(excesses, self._simulation))
        return Estimate(edge + excess.mean / share, excess.error / share)

    def _narrow(self, value_at: Callable[[float], Floats]) -> None:
        rank = (1 - self._level) * self._seen
        margin = 8 * math.sqrt(rank * self._level) + 64
        if rank + margin < self._seen:
            self._low = float(value_at(rank + margin))
        if rank > margin:
            self._high = float(value_at(rank - margin))

    def _keep(self, entries: Floats, higher: Floats) -> None:
        values, low, high = entries[0], self._low, self._high
        parts = [entries.compress((low < values) & (values < high), axis=1)]
        for edge in {low, high}:
            parts.append(_merged(*entries.compress(values == edge, axis=1)))
            parts[-1][0] = edge  # their mean, free of rounding
        parts.append(_merged(*np.hstack([entries.compress(values > high, axis=1), higher])))
        parts[-1][0] = np.maximum(parts[-1][0], high)
        kept = np.hstack(parts)
        self._kept = np.take(kept, np.argsort(-kept[0]), axis=1)
        self._ranks = np.cumsum(self._kept[2])

    def _at(self, rank: float | Floats) -> Floats:
        """The value with this many above it."""
        at = self._ranks.searchsorted(rank, side="right")
        return np.asarray(self._kept[0, np.minimum(at, self._kept.shape[1] - 1)])

    def _quantile(self, level: Floats) -> Floats:
        position = np.clip((1 - level) * self._seen - 0.5, 0, self._seen - 1)
        high, low = self._at(np.floor(position)), self._at(np.floor(position) + 1)
        return np.asarray(high + position % 1 * (low - high))

    def _sums(self, values: Floats | Mask) -> Floats:
        _, replicates, paths = self._kept
        return np.bincount(replicates.astype(int), paths * values, REPLICATES).astype(float)


def _merged(values: Floats, replicates: Floats | Integers, paths: Floats | Mask) -> Floats:
    """One entry for all those of each replicate, with their mean."""
    owners = replicates.astype(int, copy=False)
    counts, sums = np.bincount(owners, paths), np.bincount(owners, paths * values)
    filled = np.flatnonzero(counts)
    return np.array([sums[filled] / counts[filled], filled, counts[filled]])


def _largest(values: Floats, count: int) -> Floats:
    """The largest values, ascending, cut off by a sample: `np.partition` crawls on many ties."""
    sample = np.sort(values[:: 1 + len(values) // 512])
    pivot = sample[max(0, int(len(sample) * (1 - 1.5 * count / len(values))) - 1)]
    above, reaching = _above(values, pivot)
    if len(above) < count <= reaching:
        return np.append(np.full(count - len(above), pivot), np.sort(above))
    return np.sort(above if len(above) >= count else values)[-count:]


@kernel
def _above(values: Floats, pivot: float) -> tuple[Floats, int]:
    """The values above the pivot, and how many reach it. A branch would mostly be mispredicted."""
    kept, above, reaching = zeros((len(values) + 1,), np.float64), 0, 0
    for path in range(len(values)):
        kept[np.uint64(above)] = values[path]
        above += values[path] > pivot
    for path in range(len(values)):
        reaching += values[path] >= pivot
    return kept[:above], reaching


@kernel
def _count_beyond(values: Floats, edges: Floats, starts: Integers) -> Floats:
    """Count the paths above each edge, and with those tied on it, as [replicate, 2, edge]."""
    counts = zeros((REPLICATES, 2, len(edges)), np.float64)
    for replicate in range(REPLICATES):
        own = values[starts[replicate] : starts[replicate + 1]]
        for index, edge in enumerate(edges):
            above = reaching = 0
            for path in range(len(own)):
                above += own[path] > edge
                reaching += own[path] >= edge
            counts[replicate, 0, index], counts[replicate, 1, index] = above, reaching
    return counts
