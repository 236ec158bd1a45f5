"""Owen's (1995) nested scrambling of Sobol points, with a key for each dimension.

SciPy supplies the points. Its own scrambling depends on how many dimensions are asked for, so
contracts of different terms would not share their random numbers.
"""

import numpy as np
from numpy.typing import NDArray

from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.jit import inlined, kernel

_LEVELS = 6  # a binary tree this deep has 63 nodes: one bit each of a 64-bit hash
_ONE = np.uint64(1)


@inlined
def _hashed(key: np.uint64, node: np.uint64) -> np.uint64:
    """Number `node` of the SplitMix64 stream `key` (Steele, Lea and Flood, 2014)."""
    x = key + node * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def _scrambled(point: float, key: np.uint64, hashes: int) -> float:
    """Flip each binary digit of `point` by a coin that depends on the digits before it."""
    depth = _LEVELS * hashes
    digits = np.uint64(np.int64(point * (1 << depth)))
    node, result = _ONE, np.uint64(0)
    for _ in range(hashes):
        coins, branch = _hashed(key, node), _ONE
        for _ in range(_LEVELS):
            depth -= 1
            digit = (digits >> np.uint64(depth)) & _ONE
            result = (result << _ONE) | (digit ^ ((coins >> branch) & _ONE))
            branch = (branch << _ONE) | digit
            node = (node << _ONE) | digit
    # No other point has these digits, so the later ones are simply random.
    result = (result << np.uint64(52 - _LEVELS * hashes)) | (
        _hashed(key, node) >> np.uint64(12 + _LEVELS * hashes)
    )
    return (float(np.int64(result)) + 0.5) * 2.0**-52


@kernel
def scramble(points: Floats, keys: NDArray[np.uint64], length: int) -> Floats:
    """Uniforms strictly inside (0, 1), from `points[dimension, path]`.

    The points are among the first `length` of their sequence.
    """
    hashes = 1
    while 1 << (_LEVELS * hashes) < length:
        hashes += 1
    uniforms = np.empty_like(points)
    for dimension in range(points.shape[0]):
        for path in range(points.shape[1]):
            uniforms[dimension, path] = _scrambled(points[dimension, path], keys[dimension], hashes)
    return uniforms
