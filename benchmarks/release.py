"""Sweeps and a model's first use, beside the first release, each in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.alm import STRATEGIES
from benchmarks.participating import G_BY_Z, VOLATILITIES
from benchmarks.timing import ROOT, compare, first_release, seconds

_SWEEPS = [
    ("participating, g x z, IS", {"scheme": "is"}, G_BY_Z, 1),
    ("participating, sigma_r x sigma_A, IS", {"scheme": "is"}, VOLATILITIES, 1.3),
    ("participating, sigma_r x sigma_A, MUST", {"scheme": "must"}, VOLATILITIES, 1.3),
    ("alm, strategies, 3-month bonds", {"bond_months": 3}, STRATEGIES, 1.3),
    ("alm, strategies, 48-month bonds", {"bond_months": 48}, STRATEGIES, 1.3),
]
_MODELS = (
    "participating",
    "participating_surrender",
    "smoothed_bonus",
    "equity_linked",
    "equity_linked_reserves",
    "alm",
)
_RUN_EACH_LINE = """
import fairsweep, json, sys, tempfile, time
for line in sys.stdin:
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        fairsweep.run(json.loads(line), out=f"{folder}/s.zarr", workers=1, progress=False)
        print(time.process_time() - start, flush=True)
"""


def _environment(home: str | Path, **more: str) -> dict[str, str]:
    return {**os.environ, "PYTHONPATH": str(Path(home, "engine")), **more}


@contextmanager
def _runner(home: str | Path) -> Iterator[Callable[[str], float]]:
    """Gives the CPU time of a sweep, written as JSON, with the engine in `home`."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    call = [sys.executable, "-c", _RUN_EACH_LINE]
    with subprocess.Popen(call, env=_environment(home), **pipes) as process:

        def run(sweep: str) -> float:
            print(sweep, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield run


def _first_use(home: str | Path, model: str) -> float:
    """`value` by the wall clock, with nothing compiled."""
    call = [sys.executable, "-m", "fairsweep", "value", model]
    with tempfile.TemporaryDirectory() as cache:
        environment = _environment(home, NUMBA_CACHE_DIR=cache)
        run = partial(subprocess.run, call, env=environment, check=True, capture_output=True)
        return seconds(run, time.perf_counter)


def main() -> None:
    with first_release() as folder:
        if not folder:
            return
        with _runner(folder) as released, _runner(ROOT) as today:
            for title, parameters, axes, target in _SWEEPS:
                sweep = {"model": title.split(",")[0], "parameters": parameters}
                for run in released, today:
                    run(json.dumps(sweep))  # imports, and compiles if it must
                whole = json.dumps(sweep | {"axes": axes}, default=list)
                sides = partial(released, whole), partial(today, whole)
                compare(f"{title}, the first release over today", *sides, target, rounds=9)
        for model in _MODELS:
            sides = partial(_first_use, folder, model), partial(_first_use, ROOT, model)
            compare(f"first use of {model}, the first release over today", *sides, 2, rounds=3)
