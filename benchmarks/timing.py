"""Timing that stands up to a noisy machine."""

import io
import itertools
import math
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

import fairsweep

ROOT = Path(__file__).parent.parent


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    """By default the CPU time of this process, with all its threads."""
    start = clock()
    work()
    return clock() - start


def run_afresh(sweep: Mapping[str, Any], workers: int = 1) -> None:
    """The whole product: validation, a new cluster, the kernels, and a new store on disk."""
    with tempfile.TemporaryDirectory() as folder:
        fairsweep.run(sweep, out=Path(folder, "store.zarr"), workers=workers, progress=False)


def per_point(model: str, axes: Mapping[str, Any], simulation: Any = None, **fixed: Any) -> float:
    sweep = {"model": model, "parameters": fixed, "axes": axes, "simulation": simulation or {}}
    return seconds(lambda: run_afresh(sweep)) / math.prod(map(len, axes.values()))


def per_call(
    function: Callable[..., object], axes: Mapping[str, Any], every: int, **fixed: Any
) -> float:
    """For a function whose time hardly depends on the point, an even sample of the grid will do."""
    sample = itertools.product(*(values[::every].tolist() for values in axes.values()))
    points = [dict(zip(axes, each, strict=True)) for each in sample]
    return seconds(lambda: [function(**at, **fixed) for at in points]) / len(points)


def compare(
    title: str,
    slow: Callable[[], float],
    fast: Callable[[], float],
    target: float | None = None,
    rounds: int = 5,
) -> None:
    """Alternate the two, so that both meet the same noise, and print the median ratio."""
    pairs = [(slow(), fast()) for _ in range(rounds)]
    ratios = [a / b for a, b in pairs]
    ratio = statistics.median(ratios)
    times = " against ".join(
        f"{statistics.median(side) * 1e3:.4g} ms" for side in zip(*pairs, strict=True)
    )
    verdict = (
        "" if target is None else f"; target {target}x {'met' if ratio >= target else 'MISSED'}"
    )
    print(
        f"{title}: {ratio:,.2f}x ({min(ratios):,.2f} to {max(ratios):,.2f}; {times}){verdict}",
        flush=True,
    )


@contextmanager
def first_release() -> Iterator[str | None]:
    """A folder with the first release's engine and examples, if git's history is here."""
    command = ["git", "archive", "--format=zip", "3a4504b", "engine", "examples"]
    with tempfile.TemporaryDirectory() as folder:
        try:
            archive = subprocess.check_output(command, cwd=ROOT, stderr=subprocess.DEVNULL)
        except (OSError, subprocess.CalledProcessError):
            print("Not compared with the first release, since that needs the repository's history.")
            yield None
        else:
            zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
            yield folder


def peak_megabytes() -> float:
    """Of this process, on Linux. `getrusage` would include the process that started it."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def peak_of(statement: str) -> float:
    """The peak megabytes of a new process that runs the statement."""
    code = f"from benchmarks.timing import *; {statement}; print(peak_megabytes())"
    return float(subprocess.check_output([sys.executable, "-c", code]))


def peak_of_sweep(sweep: Mapping[str, Any]) -> float:
    """Driver and worker together."""
    return peak_of(f"run_afresh({sweep!r})")


def print_machine() -> None:
    from llvmlite import binding

    cores = psutil.cpu_count()
    print(f"{binding.get_host_cpu_name()}, {cores} cores, Python {platform.python_version()}")
