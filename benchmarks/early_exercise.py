"""The surrender lattice and the smoothed bonus, beside plain NumPy."""

import sys
import time

import numpy as np

import fairsweep
from benchmarks import plain_numpy
from benchmarks.timing import compare, peak_of_sweep, run_afresh, seconds
from tests import plain_smoothed_bonus

_BONUS_RATES = np.linspace(0.3, 0.5, 11)
_LARGEST = {"model": "smoothed_bonus", "parameters": {"term": 10, "rate_model": "ckls"}}


def _alone() -> float:
    return seconds(lambda: fairsweep.value("smoothed_bonus", bonus_rate=0.4))


def _in_a_sweep() -> float:
    sweep = {"model": "smoothed_bonus", "axes": {"bonus_rate": _BONUS_RATES}}
    return seconds(lambda: run_afresh(sweep)) / len(_BONUS_RATES)


def main() -> None:
    fairsweep.value("participating_surrender")  # imports, and compiles if it must
    compare(
        "participating_surrender, a Vasicek point over NumPy's European one (at most 20x)",
        lambda: seconds(lambda: fairsweep.value("participating_surrender")),
        lambda: seconds(lambda: [plain_numpy.value() for _ in range(10)]) / 10,
    )
    _in_a_sweep()
    for title, ours in ("one point alone", _alone), ("11 bonus rates", _in_a_sweep):
        compare(
            f"smoothed_bonus, {title}, NumPy over fairsweep",
            lambda: seconds(lambda: plain_smoothed_bonus.value(0.4, 0), time.thread_time),
            ours,
            10,
            rounds=3,
        )
    if sys.platform == "linux":
        peak = peak_of_sweep(_LARGEST)
        print(f"smoothed_bonus, ten years with CKLS rates: driver and worker peak at {peak:.0f} MB")
