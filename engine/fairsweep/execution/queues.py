"""Clusters on a job queue, through dask-jobqueue."""

import logging
import re
import shlex
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import dask
from distributed import Client
from distributed.deploy.spec import ProcessInterface

from fairsweep.errors import InputError, RunError, located, missing_extra, warn
from fairsweep.execution.configuration import Configuration
from fairsweep.execution.fleet import Fleet, Replacer, security_of


class _Queue(NamedTuple):
    cluster: str
    status: str
    clock: dict[int, tuple[int, ...]]
    """By the number of fields in a walltime, the seconds that each stands for."""


_HMS = {1: (1,), 2: (60, 1), 3: (3600, 60, 1)}
_QUEUES = {
    "slurm": _Queue("SLURMCluster", "squeue", _HMS | {1: (60,)}),
    "pbs": _Queue("PBSCluster", "qstat", _HMS),
    "sge": _Queue("SGECluster", "qstat", _HMS),
    "lsf": _Queue("LSFCluster", "bjobs", {1: (60,), 2: (3600, 60)}),
    "htcondor": _Queue("HTCondorCluster", "condor_q", _HMS),
}
_FOR_THE_CLUSTER = (
    "scheduler_options",
    "shared_temp_directory",
    "security",
    "silence_logs",
    "name",
)
_SHELL_LINES = ("job_script_prologue", "job_extra_directives")  # the user's own script, as written
_RESUBMIT_SECONDS = 60.0
_PLAIN_PATH = re.compile(r"([\w/.~+@:-]|\$\w+|\$\{\w+\})+")


def job_script(configuration: Configuration) -> str:
    """What each job runs. Making it checks the options, and starts nothing."""
    with located(f"{configuration.source}: [options]"):
        options = _options(configuration)
        of_job = {key: each for key, each in options.items() if key not in _FOR_THE_CLUSTER}
        protocol = "tls://" if options["security"] else "tcp://"
        if options["security"]:
            files = ["--tls-ca-file", "CA_FILE", "--tls-cert", "CERT", "--tls-key", "KEY"]
            of_job["worker_extra_args"] = [*of_job["worker_extra_args"], *files]
        try:
            job = _cluster_class(configuration).job_cls(
                f"{protocol}SCHEDULER", name="NAME", **of_job
            )
        except (TypeError, ValueError, OSError) as error:
            raise InputError(f"{error}. dask-jobqueue's manual lists the options.") from None
    return str(job.job_script())


@contextmanager
def queue_fleet(configuration: Configuration) -> Iterator[Fleet]:
    kind, queue = _cluster_class(configuration), _QUEUES[configuration.kind]
    submit = shlex.split(kind.job_cls.submit_command)[0]
    if not shutil.which(submit):
        raise RunError(
            f"{submit} was not found. Run fairsweep where {configuration.kind} jobs are submitted."
        )
    submissions = _Submissions(configuration)
    cluster = kind(job_cls=submissions.recording(kind.job_cls), **_options(configuration))
    with cluster, Client(cluster, set_as_default=False) as client:
        replacer = Replacer(cluster)

        def resize(workers: int) -> None:
            for job in submissions.refused():
                replacer.give_up(job, after=_RESUBMIT_SECONDS)
            replacer(workers)

        advice = (
            f"Jobs may still be queued (see {queue.status}, and raise `wait`). If they ran, read "
            f"their logs: the nodes must have {sys.executable} and the TLS files, and reach "
            f"{cluster.scheduler_address} (the option `interface` chooses the network)."
        )
        yield Fleet(client, configuration, advice, resize)


class _Submissions:
    """The queue's answers. dask would only log a refusal, and then fail to close the cluster."""

    def __init__(self, configuration: Configuration) -> None:
        self._source, self._accepted, self._waiting = configuration.source, 0, 0
        self._refusals: list[tuple[str, str]] = []

    def recording(self, job_class: Any) -> Any:
        submissions = self

        class Job(job_class):  # type: ignore[misc]
            async def start(self) -> None:
                submissions._waiting += 1
                try:
                    await super().start()
                    submissions._accepted += 1
                except (RuntimeError, ValueError) as error:
                    said = str(error).rpartition("stderr:")[2].strip()
                    submissions._refusals.append((self.name, said))
                    await ProcessInterface.start(self)
                finally:
                    submissions._waiting -= 1

        return Job

    def refused(self) -> Iterator[str]:
        """Jobs to submit again later. If none was ever accepted, the configuration is at fault."""
        while self._refusals and not self._waiting:
            job, said = self._refusals.pop()
            if not self._accepted:
                raise RunError(
                    f"the queue refused the job: {said}\n"
                    f"Mend {self._source}; --dry-run shows the script."
                )
            warn(f"The queue refused a further job, which will be tried again: {said}")
            yield job


def _cluster_class(configuration: Configuration) -> Any:
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise missing_extra("hpc", "a job queue") from None
    # Importing it makes Ctrl-C exit with status 0.
    if on_interrupt is not None and signal.getsignal(signal.SIGINT) is not on_interrupt:
        signal.signal(signal.SIGINT, on_interrupt)
    return getattr(dask_jobqueue, _QUEUES[configuration.kind].cluster)


def _options(configuration: Configuration) -> dict[str, Any]:
    """The user's options over our defaults, fit to stand in a shell script."""
    _cluster_class(configuration)  # loads the queue's defaults into dask's settings
    given = dict(configuration.options)
    if "n_workers" in given:
        raise InputError("give the number as `workers`, above [options].")
    for key, value in given.items():
        texts = (
            [*value, *value.values()]
            if isinstance(value, dict)
            else value
            if isinstance(value, list)
            else [value]
        )
        if key not in _SHELL_LINES and any(re.search(r"[\r\n\0]", str(each)) for each in texts):
            raise InputError(f"{key} holds a line break, which would become a line of the script.")

    def setting(name: str) -> Any:
        return given.get(name, dask.config.get(f"jobqueue.{configuration.kind}.{name}", None))

    # One process a job: our kernels release the GIL, and its threads share the random numbers.
    options: dict[str, Any] = {"processes": 1, "silence_logs": logging.CRITICAL} | given
    options["security"] = given.get("security", security_of(configuration) or True) or None
    options["scheduler_options"] = {"dashboard_address": "127.0.0.1:0"} | (
        setting("scheduler_options") or {}
    )
    options["shared_temp_directory"] = setting("shared_temp_directory") or "~"
    tls_paths = [
        str(Path(options["shared_temp_directory"]).expanduser()),
        *configuration.security.values(),
    ]
    if options["security"] and (
        odd := [each for each in tls_paths if not _PLAIN_PATH.fullmatch(each)]
    ):
        raise InputError(
            f"TLS files need a path without spaces or shell signs, unlike {odd[0]}. "
            "Set shared_temp_directory."
        )
    options["python"] = _for_shell(setting("python") or sys.executable)
    if setting("local_directory"):
        options["local_directory"] = _for_shell(setting("local_directory"))

    arguments = [_for_shell(each) for each in setting("worker_extra_args") or []]
    defaults = {"--dashboard-address": "127.0.0.1:0"}
    if walltime := setting("walltime"):
        options["walltime"] = str(walltime)  # TOML reads 02:00:00 without quotes as a time
        defaults |= _lifetime(_walltime_seconds(str(walltime), configuration.kind))
    if configuration.kind == "htcondor":  # it has no such directive; the walltime only retires
        options.pop("walltime", None)
    for flag, value in defaults.items():
        arguments += [] if any(each.split("=")[0] == flag for each in arguments) else [flag, value]
    return options | {"worker_extra_args": arguments}


def _for_shell(text: object) -> str:
    """Quoted, unless it is a plain word or path, where $TMPDIR and the like should expand."""
    return str(text) if _PLAIN_PATH.fullmatch(str(text)) else shlex.quote(str(text))


def _walltime_seconds(text: str, kind: str) -> int:
    if match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+)*)", text.strip()):
        fields = [int(each) for each in match[2].split(":")]
        # After a number of days, SLURM's first field is hours.
        units = _HMS[3][: len(fields)] if match[1] else _QUEUES[kind].clock.get(len(fields), ())
        if len(units) == len(fields) and (kind == "slurm" or not match[1]):
            days = 86400 * int(match[1] or 0)
            return days + sum(field * unit for field, unit in zip(fields, units, strict=True))
    example = "02:00" if kind == "lsf" else "02:00:00"
    raise InputError(f'walltime "{text}" is not in a form that {kind} takes, such as "{example}".')


def _lifetime(walltime: int) -> dict[str, str]:
    """Workers retire a little before the queue would kill them, and not all at once."""
    margin = min(max(0.15 * walltime, 20), 600, walltime / 2)
    flags = {"--lifetime": f"{walltime - margin:.0f}s", "--lifetime-stagger": f"{margin / 3:.0f}s"}
    return flags if walltime else {}
