"""One run to a store at a time. A dead run's lock never needs removing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from fairsweep.errors import InputError
from fairsweep.store.files import Files
from fairsweep.store.lease import Lease


@contextmanager
def locked(files: Files) -> Iterator[Callable[[], None]]:
    """Gives a function to call before writing, which raises if the lock has been lost."""
    taken = InputError(f"another run is writing to {files}. Wait for it, or choose another --out.")
    lock: FileLock | Lease
    if files.path is None:
        lock = Lease(f"{files}.lock")
        if not lock.acquire():
            raise taken
    else:  # the operating system holds it, and drops it when the process ends in any way
        real = files.path.resolve()
        lock = FileLock(real.parent / f".{real.name}.lock", timeout=0)
        try:
            real.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise taken from None
        except OSError as error:
            raise InputError(
                f"cannot write in {real.parent}: {error.strerror}. Choose another place with --out."
            ) from None
    try:
        yield lock.confirm if isinstance(lock, Lease) else lambda: None
    finally:
        lock.release()
