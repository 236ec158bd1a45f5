import numba
import numpy as np
import pytest

from fairsweep.numerics.simd import lanes
from fairsweep.numerics.simd.memory import LINE, copy_of, reinterpreted, zeros

both_ways = pytest.mark.parametrize("prepared", [numba.njit, lambda f: f], ids=["kernel", "python"])


@both_ways
def test_new_arrays_are_numpys_zeros_on_a_cache_line(prepared):
    @prepared
    def make(size):
        return zeros((size, 3), np.int64), zeros((size,), np.bool_), lanes.zero_lanes((2, size))

    for size in 5, 5, 1000, 0:
        plain = np.zeros((size, 3), int), np.zeros(size, bool), np.zeros((2, size, lanes.WIDTH))
        for found, expected in zip(make(size), plain, strict=True):
            np.testing.assert_array_equal(found, expected, strict=True)
            assert found.flags.c_contiguous
            assert found.ctypes.data % LINE == 0 or not size
            found[...] = 1  # the next may reuse this memory


@both_ways
def test_a_reinterpreted_array_shares_its_memory_and_keeps_it_alive(prepared):
    @prepared
    def make():
        bits = zeros((4,), np.uint64)
        numbers = reinterpreted(bits, (2, 2), np.float64)
        bits[3] = 1023 << 52
        return numbers

    found = make()
    others = [make() for _ in range(3)]
    assert found.tolist() == [[0, 0], [0, 1]]
    assert not any(np.shares_memory(found, each) for each in others)


def test_a_records_copy_outlasts_a_change():
    @numba.njit
    def change(records):
        copy = copy_of(records[1])
        records[1].rate = 0.0
        return copy.flag, copy.rate

    records = np.array([(False, 1.5), (True, 2.5)], [("flag", bool), ("rate", float)])
    assert change(records) == (True, 2.5)


def test_prefetching_beyond_the_end_changes_nothing():
    @numba.njit
    def total(x):
        lanes.prefetch(x, (10**12,))
        return lanes.total(lanes.load(x, (0,)))

    assert total(np.ones((1, lanes.WIDTH))) == lanes.WIDTH
