"""What a worker is sent: once the job, then a few bytes for each block.

All of it travels as bytes, so the scheduler needs no fairsweep, and a worker reads nothing until
its code has been found to be the driver's.
"""

import pickle
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import cloudpickle

from fairsweep.errors import InputError
from fairsweep.models.own.fingerprint import is_users
from fairsweep.numerics.sources import package_digest
from fairsweep.sweep.results import Valuation


class Work(Protocol):
    @property
    def valuation(self) -> Valuation: ...

    def __call__(self, request: bytes) -> bytes: ...


@dataclass(frozen=True)
class _Job:
    work: Work

    def __call__(self, request: bytes) -> tuple[bytes, float]:
        """The answer, and the seconds that it took."""
        start = time.perf_counter()
        return self.work(request), time.perf_counter() - start


def packed(work: Work) -> Callable[[], Any]:
    """A function that gives the job on a worker, or raises if that worker is unfit for it."""
    code, payload = package_digest(), _pickled(work)

    def unpack() -> Any:  # nested, so that it is sent as code and needs no fairsweep to load
        try:
            from fairsweep.numerics.sources import package_digest as digest_here
        except ImportError:
            raise ImportError("fairsweep is not installed there") from None
        if digest_here() != code:
            raise ImportError("its fairsweep has other code than the driver's")
        return pickle.loads(payload)

    return unpack


def _pickled(work: Work) -> bytes:
    """A user's model goes as code, with its package and the user's other modules."""
    function = getattr(work.valuation.model, "function", None)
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
        return bytes(cloudpickle.dumps(_Job(work)))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"the model cannot be sent to workers: {error}. Open files and connections inside "
            "its function, not beside it."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
