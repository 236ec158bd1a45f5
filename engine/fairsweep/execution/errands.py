"""Tasks that write no store, on the same clusters as a run."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from distributed import Future

from fairsweep.errors import InputError, RunError
from fairsweep.execution.fleet import Fleet
from fairsweep.execution.job import Work, packed

_POLL_SECONDS = 0.05


def run_errands(
    fleet: Fleet, work: Work, requests: Sequence[bytes], report: Callable[[int, int], None]
) -> list[bytes]:
    """`report` is told, often, the requests finished so far and the number of workers."""
    unpack, client = packed(work), fleet.client

    def errand(request: bytes) -> Any:  # nested, so that it is sent as code
        return unpack()(request)

    futures: list[Future[bytes]] = [client.submit(errand, each, pure=False) for each in requests]
    last_worker = time.monotonic()
    try:
        while True:
            fleet.tend(None)
            done, workers = sum(each.done() for each in futures), len(client.nthreads())
            report(done, workers)
            for each in futures:
                if each.status == "error":
                    each.result()  # raises, without waiting for the rest
            if done == len(futures):
                return [each.result() for each in futures]
            last_worker = time.monotonic() if workers else last_worker
            if time.monotonic() - last_worker > fleet.configuration.wait:
                raise RunError(f"no worker came. {fleet.advice}")
            time.sleep(_POLL_SECONDS)
    except (InputError, RunError):
        raise
    except Exception as error:  # whatever a lost or unfit worker leaves behind
        raise RunError(f"a worker could not finish: {error}") from error
    finally:
        for each in futures:
            each.release()
