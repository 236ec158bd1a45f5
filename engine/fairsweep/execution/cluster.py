"""The dask cluster that a run starts for itself."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

_QUIET = {
    "distributed.worker.profile.enabled": False,  # its sampling costs several percent of a core
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",  # compiling holds the GIL, which is no fault
}


@contextmanager
def local_client(workers: int | None) -> Iterator[Client]:
    """Workers that are threads of this process, one a core by default.

    Kernels release the GIL, so threads scale as processes do. They also start at once, compile
    once, and work in a script that has no `__main__` guard.
    """
    with (
        dask.config.set(_QUIET),
        LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            processes=False,
            memory_limit=0,
            silence_logs=logging.ERROR,
            # By default dask would listen on every interface.
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
