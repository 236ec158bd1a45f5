"""A digest of a function from a script or notebook, and of the user's own things that it uses.

The rest of the script does not count, so that changing a sweep in it is no change of code.
"""

import hashlib
import inspect
import sysconfig
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from fairsweep.numerics.sources import PACKAGE

_LIBRARIES = [
    PACKAGE,
    *(Path(sysconfig.get_path(each)) for each in ("stdlib", "purelib", "platlib")),
]


def is_users(module: ModuleType | None) -> bool:
    """Whether a module is the user's own, and not part of Python or an installed library."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    if file is None or "site-packages" in Path(file).parts:
        return False
    return not any(Path(file).is_relative_to(each) for each in _LIBRARIES)


def fingerprint(function: Callable[..., Any]) -> str:
    hashed = hashlib.sha256()
    for part in _parts(function, {}, is_root=True):
        hashed.update(part if isinstance(part, bytes) else repr(part).encode())
    return hashed.hexdigest()[:16]


def _parts(thing: Any, seen: dict[int, Any], *, is_root: bool = False) -> Iterator[Any]:
    if isinstance(thing, str | bytes | int | float | complex | Path | np.generic | None):
        yield thing
        return
    if id(thing) in seen:
        return
    seen[id(thing)] = thing  # held, so that its id is not used again
    thing = getattr(thing, "py_func", thing) if callable(thing) else thing  # compiled by numba
    inner: list[Any] = []
    if isinstance(thing, np.ndarray):
        inner = [thing.shape, thing.tolist() if thing.dtype == object else thing.tobytes()]
    elif isinstance(thing, list | tuple | dict):
        inner = list(thing.items() if isinstance(thing, dict) else thing)
    elif isinstance(thing, set | frozenset):
        inner = sorted(thing, key=repr)
    elif isinstance(thing, CodeType):
        inner = [thing.co_code, thing.co_names, thing.co_consts]
    elif isinstance(thing, ModuleType):
        file = getattr(thing, "__file__", None)
        inner = [Path(file).read_bytes() if file and is_users(thing) else thing.__name__]
    elif isinstance(thing, FunctionType) and (is_root or is_users(inspect.getmodule(thing))):
        used = [thing.__globals__.get(name) for name in _names(thing.__code__)]
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        inner = [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, cells]
    elif hasattr(thing, "to_numpy") and not isinstance(thing, type):  # a pandas table
        inner = [thing.to_numpy()]
    elif is_users(inspect.getmodule(thing if isinstance(thing, type) else type(thing))):
        inner = [type(thing), dict(getattr(thing, "__dict__", {}))]
    else:
        inner = [
            getattr(thing, "__name__", type(thing).__name__),
            getattr(thing, "__wrapped__", None),
        ]
    for each in inner:
        yield from _parts(each, seen)


def _names(code: CodeType) -> list[str]:
    nested = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in nested for name in _names(each))]
