import itertools

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from fairsweep.numerics.estimates import estimate, per_path
from fairsweep.numerics.random import normals, scrambling, sobol
from fairsweep.numerics.random.normal_quantiles import FAR, fill_quantiles
from fairsweep.numerics.random.simulation import Simulation
from fairsweep.numerics.simd.lanes import WIDTH

samplers = pytest.mark.parametrize("sampler", ["sobol", "random"])


def draw(simulation, dimensions):
    """For each replicate, [dimension, path] without the padding."""
    parts = [[] for _ in range(16)]
    for batch in normals.normal_batches(simulation, np.array(dimensions)):
        parts[batch.replicate].append(np.moveaxis(batch.normals, 1, 0)[:, batch.weights == 1])
    return [np.hstack(each) for each in parts]


@samplers
@pytest.mark.parametrize("paths", [16, 1000, 20_001])
def test_exactly_the_paths_asked_for(sampler, paths):
    sizes = [each.shape[1] for each in draw(Simulation(paths, 1, sampler), [0, 1])]
    assert sum(sizes) == paths
    assert max(sizes) - min(sizes) <= 1


@samplers
def test_a_dimension_does_not_depend_on_the_others(sampler):
    simulation = Simulation(40_000, 3, sampler)
    np.testing.assert_array_equal(
        np.hstack(draw(simulation, [7, 0]))[0], np.hstack(draw(simulation, [1, 300, 7]))[2]
    )


@samplers
def test_standard_normal_and_uncorrelated(sampler):
    numbers = np.hstack(draw(Simulation(2**15, 0, sampler), [0, 1, 2, 29, 500]))
    assert min(stats.kstest(row, "norm").pvalue for row in numbers) > 1e-3
    np.testing.assert_allclose(np.corrcoef(numbers), np.eye(5), atol=4 / 2**7.5)


@pytest.mark.parametrize("side", [8, 32, 128])
def test_scrambling_keeps_one_point_in_each_cell(side):
    for replicate in draw(Simulation(16 * side**2), [0, 1]):
        row, column = (ndtr(replicate) * side).astype(int)
        assert len(set(row * side + column)) == side**2
        assert len(set((ndtr(replicate[1]) * side**2).astype(int))) == side**2


def test_each_scrambled_point_is_uniform_on_its_own():
    firsts = np.array(
        [each[:, 1] for seed in range(60) for each in draw(Simulation(64, seed), [0, 1])]
    )
    assert stats.kstest(firsts[:, 0], "norm").pvalue > 1e-3
    assert abs(np.corrcoef(firsts.T)[0, 1]) < 4 / np.sqrt(len(firsts))


def plain_scrambling(points, key, depth):
    """Owen's scrambling in Python's integers, digit by digit. Returns the uniforms less 1/2."""

    def hashed(node):
        x = (key + node * 0x9E3779B97F4A7C15) % 2**64
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
        return x ^ x >> 31

    for point in points:
        leaf, image = int((1 + point) * 2**depth), 0
        for node in (leaf >> later for later in reversed(range(depth))):
            image = 2 * image + (node ^ hashed(node >> 7) >> (node >> 1) % 64) % 2
        yield ((image << 52 - depth | hashed(leaf) >> 12 + depth) + 0.5) / 2**52 - 0.5


@pytest.mark.parametrize(("size", "depth"), [(77, 10), (2100, 12), (2**17, 17)])
def test_the_normals_are_the_quantiles_of_scipys_points_scrambled(size, depth):
    simulation = Simulation(16 * size, 5, replicates=range(1))
    batches = itertools.islice(normals.normal_batches(simulation, np.array([3])), 3)
    found = np.concatenate([each.normals.ravel()[: each.paths] for each in batches])
    points = stats.qmc.Sobol(4, scramble=False).random(4096)[: len(found), 3]
    key = int(np.random.PCG64(5).random_raw((4, 16))[3, 0])
    centred = np.array(list(plain_scrambling(points, key, depth)))
    expected = np.copysign(ndtri(0.5 - np.abs(centred)), centred)
    np.testing.assert_allclose(found, expected, rtol=5e-15, atol=1e-15)


@pytest.mark.parametrize(("rows", "count"), [(range(1024), 1), ([0, 1023], 64), ([2, 1024], 3)])
@pytest.mark.parametrize("size", [4, 2048])
def test_the_points_are_scipys_within_the_table_and_beyond_it(rows, size, count):
    found = np.hstack(list(sobol.sobol_batches(list(rows), size, count)))
    sequence = stats.qmc.Sobol(max(rows) + 1, scramble=False)
    expected = np.vstack([sequence.random(size)[:, rows] for _ in range(count)])
    np.testing.assert_array_equal(found / 2**sobol.DIGITS, expected.T)


def test_the_table_of_directions_is_scipys():
    np.testing.assert_array_equal(sobol._tabled(), sobol._from_scipy(1024, 16))


def test_the_farthest_numbers_are_scipys(monkeypatch):
    usual = np.hstack(draw(Simulation(2**14, 8), [0, 1]))
    monkeypatch.setattr(scrambling, "FAR", 1e-3)
    normals._kept_batches.cache_clear()
    mended = np.hstack(draw(Simulation(2**14, 8), [0, 1]))
    normals._kept_batches.cache_clear()
    assert 0 < (usual != mended).sum() <= 64
    np.testing.assert_allclose(usual, mended, rtol=5e-15)


def test_the_tails_formula_holds_as_far_as_it_is_used():
    centred, found = (np.arange(1024.0) + 0.5) / 1024 - 0.5, np.empty(1024)
    centred[:40] = np.geomspace(FAR, 0.03, 40) - 0.5
    order = np.arange(1024 // WIDTH, dtype=np.uint64)
    numba.njit(fill_quantiles)(centred.reshape(-1, WIDTH), order, found.reshape(-1, WIDTH))
    np.testing.assert_allclose(found, np.copysign(ndtri(0.5 - np.abs(centred)), centred), 5e-15)


def test_many_paths_come_in_small_batches_one_at_a_time():
    batches = normals.normal_batches(Simulation(10**8), np.arange(30))
    assert next(iter(batches)).normals.size == 30 * normals.BATCH_PATHS


def test_estimate_is_the_mean_and_standard_error_of_the_replicates():
    means = np.random.default_rng(1).normal(size=(16, 3))
    found = estimate(per_path(means * 10, Simulation(160)))
    np.testing.assert_allclose(found.mean, means.mean(axis=0))
    np.testing.assert_allclose(found.error, stats.sem(means))
