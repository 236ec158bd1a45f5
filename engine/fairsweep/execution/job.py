"""What a worker is sent: once the job, then a few bytes for each block.

All of it travels as bytes, so the scheduler needs no fairsweep, and a worker reads nothing until
its code has been found to be the driver's.
"""

import pickle
import sys
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import cloudpickle
import numpy as np

from fairsweep.errors import InputError
from fairsweep.models.own.fingerprint import is_users
from fairsweep.numerics.arrays import Integers
from fairsweep.numerics.sources import package_digest
from fairsweep.sweep.grid import Grid, Region
from fairsweep.sweep.results import Valuation


class Work(Protocol):
    @property
    def valuation(self) -> Valuation: ...

    def __call__(self, request: bytes) -> bytes: ...


@dataclass(frozen=True)
class Job:
    valuation: Valuation
    grid: Grid

    def __call__(self, request: bytes) -> bytes:
        """From a block's `request_for`, to its results and the seconds that they took."""
        region, steps = pickle.loads(zlib.decompress(request))
        positions = steps.cumsum(dtype=np.int64)
        start = time.perf_counter()
        results = self.valuation.evaluate(self.grid.window(region).points(positions))
        return pickle.dumps((results, time.perf_counter() - start), pickle.HIGHEST_PROTOCOL)


def request_for(region: Region, positions: Integers) -> bytes:
    """Small, since dask holds on to a task's arguments after it has ended."""
    steps = np.diff(positions, prepend=0).astype(np.int32)
    return zlib.compress(pickle.dumps((region, steps)), 4)


def packed(job: Work) -> Callable[[], Any]:
    """A function that gives the job on a worker, or raises if that worker is unfit for it."""
    code, payload = package_digest(), _pickled(job)

    def unpack() -> Any:  # nested, so that it is sent as code and needs no fairsweep to load
        try:
            from fairsweep.numerics.sources import package_digest as digest_here
        except ImportError:
            raise ImportError("fairsweep is not installed there") from None
        if digest_here() != code:
            raise ImportError("its fairsweep has other code than the driver's")
        return pickle.loads(payload)

    return unpack


def _pickled(job: Work) -> bytes:
    """A user's model goes as code, with its package and the user's other modules."""
    function = getattr(job.valuation.model, "function", None)
    modules = []
    if function:
        home = function.__module__.partition(".")[0]
        modules = [
            each
            for name, each in list(sys.modules.items())
            if name == home or (each and is_users(each))
        ]
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = list(
            {
                each.__name__: each
                for each in modules
                if each.__name__ in sys.modules.keys() - registered
            }.values()
        )
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(job))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"the model cannot be sent to workers: {error}. Open files and connections inside "
            "its function, not beside it."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
