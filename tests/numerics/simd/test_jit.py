"""Each of these compiles the kernel anew, in a process of its own."""

import json
import re
import shutil
from pathlib import Path

import pytest

import fairsweep
from support import ROOT, python

VALUE = """
import fairsweep, json
from fairsweep.models.participating.kernel import add_batch
value = fairsweep.value("participating", paths=256)["value"]
print(json.dumps({"value": value, "compiled": len(add_batch.stats.cache_misses)}))
"""


def test_a_second_process_does_not_compile():
    expected = fairsweep.value("participating", paths=256)["value"]
    assert json.loads(python(VALUE)) == {"value": expected, "compiled": 0}


def test_compiling_leaves_numba_and_the_collector_as_they_were():
    script = """
import gc, numba
from fairsweep.numerics.simd.compilers import KernelCompiler
usual = numba.types.Function.get_call_type
halve = numba.njit(lambda x: x / 2, pipeline_class=KernelCompiler)
try:
    halve("text")
except numba.TypingError:
    print(halve(3), gc.isenabled(), numba.types.Function.get_call_type is usual)
"""
    assert python(script).split() == ["1.5", "True", "True"]


@pytest.mark.slow
def test_a_change_to_a_called_function_is_compiled():
    shutil.copytree(ROOT / "engine" / "fairsweep", "fairsweep")
    cache = {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    before = json.loads(python(VALUE, **cache))
    rule = Path("fairsweep/models/participating/anniversary.py")
    rule.write_text(rule.read_text().replace("(1 + rule.g)", "(1.01 + rule.g)"))
    assert json.loads(python(VALUE, **cache))["value"] > before["value"] + 100


@pytest.mark.slow
def test_four_workers_on_a_cold_cache_and_with_nowhere_to_cache():
    script = """
import fairsweep
sweep = {"model": "participating", "axes": {"g": {"start": 0, "stop": 0.04, "num": 2001}}}
print(fairsweep.run(sweep, out="s.zarr", workers=4, overwrite=True)["value"].sel(g=0.035).item())
"""
    expected = fairsweep.value("participating")["value"]
    assert float(python(script, NUMBA_CACHE_DIR="cold")) == expected
    assert list(Path("cold").rglob("*.nbc"))
    Path("file").touch()  # no folder can be made below a file, even by root
    unwritable = str(Path("file", "home").absolute())
    assert (
        float(python(script, HOME=unwritable, XDG_CACHE_HOME=unwritable, NUMBA_CACHE_DIR=""))
        == expected
    )
    assert not list((ROOT / "engine").rglob("*.nbc"))


@pytest.mark.slow
@pytest.mark.parametrize("cpu", [{}, {"NUMBA_CPU_NAME": "generic"}], ids=["host", "generic"])
def test_the_generated_code_is_vectorised_for_any_cpu(cpu):
    script = f"""{VALUE}
open("kernel.ll", "w").write(add_batch.inspect_llvm(add_batch.signatures[0]))
open("kernel.s", "w").write(add_batch.inspect_asm(add_batch.signatures[0]))
"""
    found = json.loads(python(script, NUMBA_CACHE_DIR="cold", **cpu))
    assert found["value"] == pytest.approx(
        fairsweep.value("participating", paths=256)["value"], rel=1e-13
    )

    # A year's loop is a basic block that carries lanes over, and takes four maxima or more.
    blocks = re.split(r"\n(?=\S+:)", Path("kernel.ll").read_text())
    loops = [each for each in blocks if re.search(r"phi (\w+ )*<\d+ x double>", each)]
    years = [each for each in loops if len(re.findall(r"fcmp (\w+ )+<", each)) >= 4]
    assert len(years) >= 2  # one for each scheme
    assert not any(re.search(r"= f(add|sub|mul|div) (\w+ )*double", each) for each in years)
    assert re.search(r"mulpd|fmul\S*\s+v\d+\.2d|fmul\.2d", Path("kernel.s").read_text())
