"""Sobol points, unscrambled, as whole numbers: SciPy's, from Joe and Kuo's (2008) directions."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

DIGITS = 30
Digits: TypeAlias = NDArray[np.uint32]
"""Numbers from 0 to 1, times 2 ** DIGITS."""


def sobol_batches(rows: list[int], size: int, count: int) -> Iterator[Digits]:
    """`count` batches of the dimensions `rows`, as [dimension, point]. `size` is a power of 2.

    A point is the sum, digit by digit without carry, of the directions that its Gray code picks.
    So each batch is the first one with its own first point added.
    """
    dimensions, digits = max(rows) + 1, (size * count - 1).bit_length()
    directions = _tabled()
    if dimensions > directions.shape[0] or digits > directions.shape[1]:
        directions = _from_scipy(dimensions, digits)
    directions, first = directions[rows, :digits], np.zeros((len(rows), 1), np.uint32)
    for digit in range(size.bit_length() - 1):
        first = np.hstack([first, first[:, ::-1] ^ directions[:, digit, None]])
    for start in range(0, size * count, size):
        picked = (start ^ start >> 1) >> np.arange(digits) & 1 == 1
        yield first ^ np.bitwise_xor.reduce(directions[:, picked], axis=1)[:, None]


@functools.cache
def _tabled() -> Digits:
    """[dimension, digit]: all that most runs need. It spares them the import of `scipy.stats`."""
    numerators = np.loadtxt(Path(__file__).with_name("directions.csv"), np.uint32, delimiter=",")
    return numerators << (DIGITS - 1 - np.arange(numerators.shape[1], dtype=np.uint32))


def _from_scipy(dimensions: int, digits: int) -> Digits:
    """The same for any size. The points numbered 1, 3, 7 and so on are the directions."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, scramble=False, bits=DIGITS)
    skips = (max(2**digit - 1, 1) for digit in range(digits))
    points = [sequence.fast_forward(skip).random(1)[0] for skip in skips]
    return np.asarray(np.array(points).T * 2**DIGITS, np.uint32)
