"""The pool of workers that a call uses: checked at once, and started when it is first needed."""

import asyncio
import inspect
import logging
import pkgutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, Protocol

import dask
from distributed import Client

from fairsweep.cluster.configuration import QUEUES, ClusterSource, Configuration, read_configuration
from fairsweep.cluster.connection import Connection, Scaler, close_client, security_of
from fairsweep.cluster.driver import Driver, Usage
from fairsweep.cluster.local import local_connection, local_options
from fairsweep.cluster.progress import progress_report
from fairsweep.cluster.queues import job_script, queue_connection
from fairsweep.cluster.tasks import TaskQueue
from fairsweep.errors import InputError, RunError
from fairsweep.models.protocol import Model
from fairsweep.streams import tolerant_stderr

_CONNECT_SECONDS = 30.0
# dask would cancel whichever job has a lost one's name 15 s later, which may be its replacement.
_OURS_TO_REPLACE = {"distributed.deploy.lost-worker-timeout": "1000 days"}
_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")
_JOIN = "Start workers for it with `dask worker {}`, where fairsweep is installed."


class Listener(Protocol):
    """Is told what progress says, whether or not that is shown."""

    def event(self, line: str) -> None: ...

    def progress(self, facts: dict[str, Any]) -> None: ...


class Cluster:
    """Workers to give tasks to. Those that it has started end with its `with` block."""

    def __init__(
        self,
        source: ClusterSource | None = None,
        workers: int | None = None,
        client: Client | None = None,
        progress: bool = True,
        timeout: object = None,
    ) -> None:
        """The arguments are those of `fairsweep.run`. A `client` is used, and left running."""
        self.configuration = read_configuration(source, workers, timeout)
        self._client, self._progress, self._stack = client, progress, ExitStack()
        self._connection: Connection | None = None
        self.usage = Usage()
        self.listener: Listener | None = None
        check(self.configuration)

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def work_off(self, queue: TaskQueue[Any, Any, Any], noun: str) -> None:
        """Return once every task has its answer. `noun` is what progress counts."""
        if self._connection is None:
            self._connection = self._stack.enter_context(self._started(queue.work.valuation.model))
            client = self._stack.enter_context(closing(self._connection)).client
            # Without bokeh, the scheduler's page only says that it is missing.
            if self._progress and client.run_on_scheduler(find_spec, "bokeh"):
                self.say(client.dashboard_link and f"Dashboard: {client.dashboard_link}")
        note = self.listener.progress if self.listener else lambda facts: None
        with progress_report(queue.total, show=self._progress, noun=noun, note=note) as report:
            Driver(self._connection, queue, report, self.say, self.usage).run()

    def say(self, line: str) -> None:
        """Print a line among the progress, if that is shown."""
        if line and self.listener:
            self.listener.event(line)
        if line and self._progress:
            print(line, file=tolerant_stderr())

    @property
    def cores(self) -> int | None:
        """At the cluster's largest size, where the configuration tells."""
        most, options = self.configuration.most, self.configuration.options
        if self.configuration.kind == "local":
            return most * int(local_options(self.configuration)["threads_per_worker"])
        if self.configuration.kind in QUEUES and "cores" in options:
            return most * int(options["cores"]) // int(options.get("processes", 1))
        return None

    @contextmanager
    def _started(self, model: Model) -> Iterator[Connection]:
        configuration = self.configuration
        if self._client is not None:
            advice = "Check that the client's cluster has workers."
            yield Connection(self._client, replace(configuration, least=1, most=1), advice)
            return
        if configuration.kind == "local":
            starting = local_connection(configuration, isolate=model.needs_processes)
        elif configuration.kind in QUEUES:
            starting = queue_connection(configuration)
        else:
            starting = (_connected if configuration.address else _custom)(configuration)
        try:
            with _silenced(), dask.config.set(_OURS_TO_REPLACE), starting as connection:
                loop: Any = connection.client.loop
                loop.asyncio_loop.set_exception_handler(_report_unless_timeout)
                yield connection
        except OSError as error:
            raise RunError(f"the cluster failed: {error}. Run again to resume.") from error


def check(configuration: Configuration) -> None:
    """Refuse what can be refused before a store is made or a job submitted."""
    if configuration.kind in QUEUES:
        job_script(configuration)
    elif configuration.kind == "local":
        local_options(configuration)
    elif configuration.kind == "custom":
        _custom_class(configuration)
    elif configuration.address.startswith("tls://") and not configuration.security:
        raise InputError(
            f"{configuration.address} needs certificates. Use a cluster file with "
            'kind = "scheduler" and a [security] table, like cluster_configs/scheduler.toml.'
        )


@contextmanager
def _silenced() -> Iterator[None]:
    """dask logs a traceback for each lost connection. The run loop says what matters, once."""
    loggers = list(map(logging.getLogger, _LOGGERS))
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _report_unless_timeout(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """dask sends messages in batches, and waits for the next by a timeout of some milliseconds.

    A closed client's last wait can run out just as the loop stops. asyncio would report that as
    "never retrieved" whenever Python collects it, which is long after `_silenced` has ended.
    """
    if not isinstance(context.get("exception"), TimeoutError):
        loop.default_exception_handler(context)


@contextmanager
def _connected(configuration: Configuration) -> Iterator[Connection]:
    address = configuration.address
    try:
        client = Client(
            address,
            security=security_of(configuration),
            timeout=min(configuration.wait, _CONNECT_SECONDS),
            set_as_default=False,
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise RunError(
            f"no connection to a scheduler at {address}: {error}. Check that it runs, its "
            "address (tcp:// or tls://), and any certificates."
        ) from error
    try:
        yield Connection(client, configuration, _JOIN.format(address))
    finally:
        close_client(client)


def _custom_class(configuration: Configuration) -> Any:
    try:
        return pkgutil.resolve_name(configuration.cluster_class)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f'{configuration.source}: class: "{configuration.cluster_class}" cannot be imported '
            f'({error}). Install its package, and write it as "package.ClusterClass".'
        ) from None


@contextmanager
def _custom(configuration: Configuration) -> Iterator[Connection]:
    kind = _custom_class(configuration)
    try:
        # Its workers may share our standard error, and log a traceback when stopped mid-heartbeat.
        takes_level = "silence_logs" in inspect.signature(kind).parameters
        quiet = {"silence_logs": logging.CRITICAL} if takes_level else {}
        cluster = kind(**(quiet | dict(configuration.options)))
    except Exception as error:  # whatever someone else's class raises
        failure = InputError if isinstance(error, TypeError | ValueError) else RunError
        raise failure(f"{configuration.source}: the cluster did not start: {error}") from error
    with closing(cluster), Client(cluster, set_as_default=False) as client:
        advice = f"Check the [options] in {configuration.source}, and the cluster's own logs."
        yield Connection(client, configuration, advice, Scaler(cluster))
