"""Owen's (1995) nested scrambling of Sobol points, with a key for each dimension, into normals.

SciPy supplies the points. Its own scrambling depends on how many dimensions are asked for, so
contracts of different terms would not share their random numbers.

A point's binary digits are a way down a tree, whose root is node 1, and in which node n has the
children 2n and 2n + 1. Each node has a coin, which flips the next digit or leaves it. A batch has
one point in each of 1,024 cells, and all its points have the same digits after the tenth. So the
numbers are made cell by cell, in loops simple enough to be vectorised, then handed to the paths.
"""

import numpy as np
from numpy.typing import NDArray

from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.random.normal_quantiles import FAR, PARTS, fill_quantiles
from fairsweep.numerics.random.sobol import DIGITS, Digits
from fairsweep.numerics.simd.jit import inlined, kernel
from fairsweep.numerics.simd.lanes import WIDTH, prefetch, spread, store, with_lane
from fairsweep.numerics.simd.memory import aligned, reinterpreted, zeros

Words = NDArray[np.uint64]

_TABLED = 10  # the digits that name a cell
_CELLS = 1 << _TABLED
_PART = _CELLS // PARTS
_ONE = np.uint64(1)
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_EXPONENT_OF_ONE = np.uint64(1023 << 52)


def scrambled_normals(points: Digits, keys: Words, length: int) -> Floats:
    """Standard normal numbers as [group, dimension, lane], from `points[dimension, path]`.

    The points are one batch, or its start, among the first `length` of their sequence.
    """
    depth, paths = max(_TABLED, (length - 1).bit_length()), points.shape[1]
    if spare := -paths % WIDTH:
        points = np.pad(points, [(0, 0), (0, spare)], "edge")
    normals = aligned(((paths + spare) // WIDTH, len(points), WIDTH), np.float64, np.empty)
    uniforms, quantiles = _fill(points, keys, depth, normals)
    for dimension, side in np.argwhere(0.5 - np.abs(uniforms) < FAR):
        from scipy.special import ndtri  # slow to import, for one number in 2e10

        own, uniform = normals[:, dimension], uniforms[dimension, side]
        own[own == quantiles[dimension, side]] = -np.sign(uniform) * ndtri(0.5 - abs(uniform))
    normals[-1, :, WIDTH - spare :] = 0.0
    return normals


@kernel
def _fill(points: Digits, keys: Words, depth: int, normals: Floats) -> Floats:
    """Returns [uniform less 1/2 or quantile, dimension, lowest or highest]."""
    images, digits = zeros((2 * _CELLS,), np.uint64), zeros((_CELLS,), np.uint64)
    uniforms = reinterpreted(digits, (_CELLS,), np.float64)
    quantiles, order = zeros((_CELLS,), np.float64), zeros((_CELLS // WIDTH,), np.uint64)
    extremes = zeros((2, len(keys), 2), np.float64)
    for dimension in range(len(keys)):
        own, key = points[dimension], keys[dimension]
        _tabulate(key, images)
        _scramble(np.uint64(own[0]), depth, key, images, digits)
        for cell in range(_CELLS):
            uniforms[cell] = uniforms[cell] - 1.5 + 2.0**-53  # the middle of the last digit
        for group in range(len(order)):
            part, within = group // (_PART // WIDTH), group % (_PART // WIDTH)
            order[np.int64(images[PARTS + part]) * (_PART // WIDTH) + within] = group
        in_lanes = (_CELLS // WIDTH, WIDTH)
        fill_quantiles(
            reinterpreted(uniforms, in_lanes, np.float64),
            order,
            reinterpreted(quantiles, in_lanes, np.float64),
        )
        for side in range(2):
            at = np.int64(order[-side]) * WIDTH // _PART * _PART
            while images[_CELLS + at] != np.uint64(side * (_CELLS - 1)):
                at += 1
            extremes[0, dimension, side] = uniforms[at]
            extremes[1, dimension, side] = quantiles[at]
        for group in range(len(normals)):
            prefetch(normals, (group, dimension + 1))
            drawn = spread(0.0)
            for lane in range(WIDTH):
                point = own[np.uint64(group * WIDTH + lane)]
                drawn = with_lane(drawn, lane, quantiles[point >> np.uint64(DIGITS - _TABLED)])
            store(normals, (group, dimension), drawn)
    return extremes


@inlined
def _mixed(x: np.uint64) -> np.uint64:
    """Of key + n `_STRIDE`: number n of a SplitMix64 stream (Steele, Lea and Flood, 2014)."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def _tabulate(key: np.uint64, images: Words) -> None:
    """Give each node, down to the cells, its scrambled digits. One hash has the coins of 64."""
    for word in range(_CELLS // 64):
        coins = _mixed(key + np.uint64(word) * _STRIDE)
        parents, children = images[64 * word :], images[128 * word :]
        for bit in range(word == 0, 64):
            at = np.uint64(bit)
            image = (parents[at] << _ONE) | ((coins >> at) & _ONE)
            children[at + at], children[at + at + _ONE] = image, image ^ _ONE


@inlined
def _scramble(point: np.uint64, depth: int, key: np.uint64, images: Words, digits: Words) -> None:
    """Fill in each cell's number from 1 to 2, as the bits of a float. `point` is any of the batch.

    `depth` digits tell a sequence's points apart, so the later ones are simply random.
    """
    extra = np.uint64(depth - _TABLED)
    shared = (point >> np.uint64(DIGITS - depth)) & ((_ONE << extra) - _ONE)
    state = key + ((np.uint64(_CELLS) << extra) + shared) * _STRIDE  # at the first cell's leaf
    for cell in range(_CELLS):
        later = _mixed(state) >> np.uint64(12 + depth)
        state += _STRIDE << extra
        digits[cell] = _EXPONENT_OF_ONE | images[_CELLS + cell] << np.uint64(52 - _TABLED) | later
    for level in range(depth - _TABLED):
        down, run = np.uint64(level), 64 >> level if level < 6 else 1  # cells that share a hash
        way, digit = shared >> (extra - down), shared >> (extra - down - _ONE)
        for first in range(0, _CELLS, run):
            node = (np.uint64(_CELLS + first) << down) | way
            coins = _mixed(key + (node >> np.uint64(6)) * _STRIDE) >> (node & np.uint64(63))
            for at in range(run):
                flipped = (digit ^ (coins >> (np.uint64(at) << down))) & _ONE
                digits[np.uint64(first + at)] |= flipped << np.uint64(51 - _TABLED - level)
