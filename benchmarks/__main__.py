"""Run every benchmark, or those named: python -m benchmarks [NAME]..."""

import importlib
import sys

from benchmarks.timing import print_machine

print_machine()
for name in sys.argv[1:] or [
    "participating",
    "alm",
    "early_exercise",
    "equity_linked",
    "orchestration",
]:
    importlib.import_module(f"benchmarks.{name}").main()
