"""Clusters on a job queue, through dask-jobqueue."""

import shlex
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from distributed import Client

from fairsweep.cluster.configuration import Configuration
from fairsweep.cluster.connection import Connection, Scaler
from fairsweep.cluster.jobs import Jobs
from fairsweep.cluster.queue_options import queue_options
from fairsweep.errors import InputError, RunError, located, missing_packages


class _Queue(NamedTuple):
    cluster: str
    """Its class in dask-jobqueue."""
    status: str
    """The command that lists jobs."""


_QUEUES = {
    "slurm": _Queue("SLURMCluster", "squeue"),
    "pbs": _Queue("PBSCluster", "qstat"),
    "sge": _Queue("SGECluster", "qstat"),
    "lsf": _Queue("LSFCluster", "bjobs"),
    "htcondor": _Queue("HTCondorCluster", "condor_q"),
}
FOR_THE_CLUSTER = (
    "scheduler_options",
    "shared_temp_directory",
    "security",
    "silence_logs",
    "name",
)


def job_script(configuration: Configuration) -> str:
    """What each job runs. Making it checks the options, and starts nothing."""
    with located(f"{configuration.source}: [options]"):
        job_class, options = cluster_class(configuration).job_cls, queue_options(configuration)
        of_job = {key: each for key, each in options.items() if key not in FOR_THE_CLUSTER}
        protocol = "tls://" if options["security"] else "tcp://"
        if options["security"]:
            files = ["--tls-ca-file", "CA_FILE", "--tls-cert", "CERT", "--tls-key", "KEY"]
            of_job["worker_extra_args"] = [*of_job["worker_extra_args"], *files]
        try:
            job = job_class(f"{protocol}SCHEDULER", name="NAME", **of_job)
        except (TypeError, ValueError, AttributeError, KeyError, OSError) as error:
            raise InputError(f"{error}. dask-jobqueue's manual lists the options.") from None
    return str(job.job_script())


@contextmanager
def queue_connection(configuration: Configuration) -> Iterator[Connection]:
    kind, queue = cluster_class(configuration), _QUEUES[configuration.kind]
    require_submit_command(configuration)
    options = queue_options(configuration)
    jobs = Jobs(configuration.kind, configuration.source, options.get("log_directory"))
    cluster = kind(job_cls=jobs.recording(kind.job_cls), **options)
    with (
        closing(jobs),
        _removing_keys(cluster),
        cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        scaler = Scaler(cluster)

        def resize(workers: int) -> None:
            for job, pause in jobs.to_replace(scaler.connected()):
                scaler.give_up(job, after=pause)
            scaler(workers)

        advice = (
            f"Jobs may still be queued (see {queue.status}, and raise `wait`). If they ran, read "
            f"their logs: the nodes must have {sys.executable} and the TLS files, and reach "
            f"{cluster.scheduler_address} (the option `interface` chooses the network)."
        )
        yield Connection(client, configuration, advice, resize, jobs=jobs.summary)


def require_submit_command(configuration: Configuration) -> None:
    submit = shlex.split(cluster_class(configuration).job_cls.submit_command)[0]
    if not shutil.which(submit):
        raise RunError(
            f"{submit} was not found. Run fairsweep where {configuration.kind} jobs are submitted."
        )


@contextmanager
def _removing_keys(cluster: Any) -> Iterator[None]:
    """dask-jobqueue would keep the temporary TLS files until Python collects the cluster."""
    try:
        yield
    finally:
        for name in "ca_file", "cert", "key":
            if file := getattr(cluster, f"_job_{name}", None):
                file.close()


def cluster_class(configuration: Configuration) -> Any:
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise missing_packages("dask-jobqueue cryptography", "a job queue") from None
    # Importing it makes Ctrl-C exit with status 0.
    if on_interrupt is not None and signal.getsignal(signal.SIGINT) is not on_interrupt:
        signal.signal(signal.SIGINT, on_interrupt)
    return getattr(dask_jobqueue, _QUEUES[configuration.kind].cluster)
