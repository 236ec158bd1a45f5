"""Run every benchmark, or those named: python -m benchmarks [NAME]..."""

import importlib
import os
import sys

from benchmarks.timing import print_machine

SECTIONS = [
    "participating",
    "peers",
    "release",
    "alm",
    "alm_valuation",
    "early_exercise",
    "equity_linked",
    "own_models",
    "calibration",
    "scenario_files",
    "definitions",
    "analysis",
    "orchestration",
    "scale",
]

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
print_machine()
for name in sys.argv[1:] or SECTIONS:
    importlib.import_module(f"benchmarks.{name}").main()
