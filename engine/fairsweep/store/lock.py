"""One run to a store at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from fairsweep.errors import InputError


@contextmanager
def locked(store: Path) -> Iterator[None]:
    """The operating system holds the lock, and drops it when the process ends in any way."""
    real = store.resolve()
    lock = FileLock(real.parent / f".{real.name}.lock", timeout=0)
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another run is writing to {store}. Wait for it to end, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write in {real.parent}: {error.strerror}. Choose another place with --out."
        ) from None
    try:
        yield
    finally:
        lock.release()
