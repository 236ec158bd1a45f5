"""`participating` beside JAX, beside plain sampling at equal accuracy, and when it starts."""

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fairsweep
from benchmarks import plain_jax, plain_numpy
from benchmarks.participating import G_BY_SHARE, G_BY_Z
from benchmarks.timing import compare, per_call, per_point, seconds
from fairsweep.markets.market import markets_of
from fairsweep.markets.scenarios import scenario_arrays

_GRIDS = {"must": G_BY_SHARE, "is": G_BY_Z}
_MARKET = {"rate_model": "vasicek", "r0": 0.04, "theta": 0.04, "kappa": 0.14, "sigma_r": 0.01}
_SEEDS = range(24)


def _against_jax(scheme: str) -> None:
    normals = np.random.default_rng(1).standard_normal((3, 10, 16384))
    market = _MARKET | {"sigma_A": 0.075, "rho": 0.05, "term": 10}
    markets = markets_of({name: np.array([each]) for name, each in market.items()})
    arrays = scenario_arrays(markets, normals)[:2]
    scenarios, axes = [plain_jax.jnp.asarray(each) for each in arrays], _GRIDS[scheme]
    means, errors = plain_jax.value(*scenarios, scheme=scheme)
    assert (
        abs(1e4 * means[0] - fairsweep.value("participating", scheme=scheme)["value"])
        < 4e4 * errors[0]
    )

    def theirs(**at: float) -> object:
        return plain_jax.value(*scenarios, scheme=scheme, **at)[1].block_until_ready()

    per_call(theirs, axes, 200)  # compiles
    compare(
        f"participating, {scheme}, JAX over fairsweep",
        lambda: per_call(theirs, axes, 10),
        lambda: per_point("participating", axes, scheme=scheme),
        8,
        rounds=3,
    )


def _to_an_error_of_one(scheme: str) -> None:
    """Plain sampling's error falls as the root of its paths. Ours is measured at each count."""
    for paths in (multiple * 2**power for power in itertools.count(9) for multiple in (4, 5, 6, 7)):
        runs = [
            fairsweep.value("participating", scheme=scheme, paths=paths, seed=seed)
            for seed in _SEEDS
        ]
        if np.mean([each["value_se"] ** 2 for each in runs]) <= 1:
            break
    needed = plain_numpy.value(scheme=scheme)["value_se"] ** 2
    compare(
        f"participating, {scheme}, error of 1: {16384 * needed:,.0f} plain paths over {paths:,}",
        lambda: (
            needed * seconds(lambda: [plain_numpy.value(scheme=scheme) for _ in range(30)]) / 30
        ),
        lambda: per_point("participating", _GRIDS[scheme], {"paths": paths}, scheme=scheme),
        2000,
        rounds=3,
    )


def _start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text('model = "participating"\naxes.g = [0.01, 0.02, 0.03]')

        def command(*words: str) -> float:
            call = [sys.executable, *words]
            return seconds(
                lambda: subprocess.run(call, cwd=folder, check=True, capture_output=True),
                time.perf_counter,
            )

        for words in (
            ["value", "participating"],
            ["run", "s.toml", "--overwrite"],
            ["query", "results/s.zarr"],
        ):
            command("-m", "fairsweep", *words)
            compare(
                f"start-up, `{words[0]}` over importing NumPy, by the wall clock",
                lambda words=words: command("-m", "fairsweep", *words),
                lambda: command("-c", "import numpy"),
            )


def main() -> None:
    per_point("participating", {"g": [0.01]})  # imports, and compiles if it must
    for scheme in _GRIDS:
        _against_jax(scheme)
        _to_an_error_of_one(scheme)
    _start_up()
