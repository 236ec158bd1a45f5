"""The numba decorators that kernels use, and their cache."""

import functools
import inspect
import os
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from fairsweep.errors import LOG
from fairsweep.numerics.simd.compilers import KernelCompiler, StepCompiler
from fairsweep.package import SHARED_BY_MODELS, digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are allowed; the rest of fastmath is not, as it would reorder sums and
# assume that nothing overflows. NumPy's error model keeps zero checks out of divisions.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_step = functools.partial(register_jitable, pipeline_class=StepCompiler, **_OPTIONS)


def inlined(function: Function) -> Function:
    """Let kernels call a step, which is merged into the loop that calls it.

    It may not make or return arrays. That spares it numba's reference counting, which takes two
    atomic operations for every array passed to every call, and can cost more than the arithmetic.
    """
    return cast(Function, _step(forceinline=True, _nrt=False)(function))


def allocating(function: Function) -> Function:
    """Let kernels call a step that makes arrays."""
    return cast(Function, _step()(function))


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load a compiled kernel, or say that it is about to be compiled.

        numba would first load all that it needs for compiling, scipy.linalg included, which is a
        third of a short command's time. Compiled code needs only its runtime.
        """
        rtsys.initialize(target_context)
        found = None
        with self._guard_against_spurious_io_errors():
            found = self._load_overload(sig, target_context)
        if found is None:
            LOG.info("Compiling for this processor. It takes some seconds, and is done only once.")
        return found


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    compiled = numba.njit(function, pipeline_class=KernelCompiler, **_OPTIONS)
    if folder := cache_folder(Path(inspect.getfile(function)).parent):
        # numba reads this setting once per function; other code keeps its own cache.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled._cache = _Cache(function)  # as `enable_caching` does
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, compiled)


@functools.cache
def cache_folder(home: Path) -> Path | None:
    """A folder for the code in `home`, and all that it may call, on this CPU type.

    None if it cannot be written. numba alone would serve stale code after a change to a
    called function in another file.
    """
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("fairsweep", False)
    cpu = zlib.crc32(binding.get_host_cpu_features().flatten().encode())
    folder = Path(root) / f"{digest([*SHARED_BY_MODELS, home])}-{cpu:08x}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
