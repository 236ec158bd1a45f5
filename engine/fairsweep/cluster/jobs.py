"""What becomes of workers' jobs before they connect, which dask-jobqueue does not follow."""

import re
import shlex
import subprocess
import time
from collections.abc import Iterator, Sequence, Set
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from distributed.deploy.spec import ProcessInterface

from fairsweep.errors import RunError, warn
from fairsweep.formatting import counted, listed

_RESUBMIT_SECONDS = 60.0  # after a refusal; the most after a failure
_POLL_SECONDS = (1.0, 30.0)  # between two listings: for a new job, and for one long in the queue
_LAST_LINES = 10

# For each queue, the command that lists one's jobs, and a line of it for a job that has not ended.
_LISTINGS = {
    "slurm": (["squeue", "--noheader", "--all", "--format=%i", "--user={user}"], r"^ *(\d+)"),
    "pbs": (["qstat", "-u", "{user}"], r"^ *(\d+)(?!.* [CFX] +[\d:-]+ *$)\S* "),
    "sge": (["qstat", "-u", "{user}"], r"^ *(\d+) "),
    "lsf": (["bjobs", "-w"], r"^ *(\d+) "),
    "htcondor": (["condor_q", "-af:j", "JobStatus"], r"^ *(\d+\.\d+) +[1267]\b"),
}


class Jobs:
    """Follows each job from its submission until a worker of it connects."""

    def __init__(self, kind: str, source: str, log_directory: str | None) -> None:
        self._kind, self._source, self._log_directory = kind, source, log_directory
        self._accepted = self._submitting = 0
        self._refusals: list[tuple[str, str]] = []
        self._awaited: dict[str, str] = {}  # each job's id, by dask's name for it
        self._missed: Set[str] = set()  # those that the last listing lacked
        self._ended: dict[str, str] = {}  # without connecting, and not yet replaced
        self._failed: list[str] = []  # the ids of all such since a worker last connected
        self._lister = ThreadPoolExecutor(1)
        self._listing: tuple[Future[set[str] | None], dict[str, str]] | None = None
        self._listed = self._submitted = time.monotonic()

    def recording(self, job_class: Any) -> Any:
        """dask alone would only log a refusal, and then fail to close the cluster."""
        jobs = self

        class Job(with_errors_shown(job_class)):  # type: ignore[misc]
            async def start(self) -> None:
                jobs._submitting += 1
                try:
                    await super().start()
                    jobs._accepted += 1
                    jobs._awaited[self.name], jobs._submitted = self.job_id, time.monotonic()
                except (RuntimeError, ValueError) as error:
                    jobs._refusals.append((self.name, refusal_reason(error)))
                    await ProcessInterface.start(self)
                finally:
                    jobs._submitting -= 1

            async def close(self) -> None:
                jobs._awaited.pop(self.name, None)
                await super().close()

        return Job

    def summary(self) -> str:
        ids = sorted(self._awaited.values(), key=lambda each: (len(each), each))
        return f" ({counted(len(ids), 'job')} submitted: {listed(ids, most=3)})" if ids else ""

    def to_replace(self, connected: Set[str]) -> Iterator[tuple[str, float]]:
        """Each job that will never bring a worker, with the seconds after which to submit another.

        `connected` are the jobs that have a worker now. Raises if no job can be expected to do so.
        """
        yield from self._refused()
        for name in connected & self._awaited.copy().keys():
            self._awaited.pop(name, None)
            self._failed = list(self._ended.values())
        self._find_ended()
        if not self._ended or (not connected and (self._awaited or self._submitting)):
            return  # the others will show whether every job fails
        if not connected and len(self._failed) > 1:
            raise RunError(
                f"every job ended before its worker connected: {listed(self._failed, most=20)}. "
                f"{self._last_words(self._failed[-1])}\n"
                f"Mend {self._source}; a dry run shows the script."
            )
        ended, self._ended = self._ended, {}
        if connected:
            ids = list(ended.values())
            subject = f"Job {ids[0]}" if len(ids) == 1 else f"Each of the jobs {listed(ids, 20)}"
            words = self._last_words(ids[-1])
            warn(f"{subject} ended before its worker connected, and is replaced. {words}")
        pause = min(_RESUBMIT_SECONDS, 5.0 * (len(self._failed) - len(ended)))
        yield from ((name, pause) for name in ended)

    def close(self) -> None:
        self._lister.shutdown(wait=False, cancel_futures=True)

    def _refused(self) -> Iterator[tuple[str, float]]:
        """If none was ever accepted, the configuration is at fault."""
        while self._refusals and not self._submitting:
            name, said = self._refusals.pop()
            if not self._accepted:
                raise RunError(
                    f"the queue refused the job: {said}\n"
                    f"Mend {self._source}; a dry run shows the script."
                )
            warn(f"The queue refused a further job, which will be tried again: {said}")
            yield name, _RESUBMIT_SECONDS

    def _find_ended(self) -> None:
        """A job has ended once two listings lack it: a queue may be slow to list a new one."""
        now, (least, most) = time.monotonic(), _POLL_SECONDS
        if self._listing is None:
            pause = min(most, max(least, (now - self._submitted) / 5))
            if self._awaited and now - self._listed > pause:
                self._listing = self._lister.submit(live_jobs, self._kind), self._awaited.copy()
        elif self._listing[0].done():
            live, asked_about = self._listing[0].result(), self._listing[1]
            self._listing, self._listed = None, now
            live = set(asked_about.values()) if live is None else live
            missed = {name for name, id in asked_about.items() if id not in live}
            for name in sorted(missed & self._missed):
                if id := self._awaited.pop(name, None):
                    self._ended[name] = id
                    self._failed.append(id)
            self._failed.sort(key=lambda id: (len(id), id))
            self._missed = missed

    def _last_words(self, id: str) -> str:
        files = _logs_of(id, self._kind, self._log_directory)
        for file in files:
            with suppress(OSError), file.open("rb") as log:
                log.seek(max(0, file.stat().st_size - 4000))
                if lines := log.read().decode(errors="replace").strip().splitlines():
                    quoted = "".join(f"\n  {line}" for line in lines[-_LAST_LINES:])
                    return f"The log of job {id}, {file}, ends:{quoted}"
        if files:
            return f"The log of job {id}, {files[0]}, is empty."
        return f"No log of job {id} was found; the option log_directory says where they go."


def with_errors_shown(job_class: Any) -> Any:
    """The same job, except that LSF's errors are not discarded."""

    class Job(job_class):  # type: ignore[misc]
        async def _submit_job(self, file: str) -> Any:
            if getattr(self, "use_stdin", False):
                command = f"{self.submit_command} < {shlex.quote(file)}"
                return await self._call([command], shell=True)
            return await super()._submit_job(file)

    return Job


def refusal_reason(error: Exception) -> str:
    """What the submit command printed, on either stream, out of dask-jobqueue's message."""
    printed = str(error).rpartition("\nstdout:")[2].replace("\nstderr:", "", 1).strip()
    return printed or " ".join(str(error).partition("Command:")[0].split())


def live_jobs(kind: str) -> set[str] | None:
    """The ids of the user's jobs that are queued or running. None if the queue does not say."""
    words, line = _LISTINGS[kind]
    printed = _output([each.format(user=_user()) for each in words])
    return None if printed is None else set(re.findall(line, printed, re.MULTILINE))


def _user() -> str:
    """By the process, not by the variable USER, which may be another's or missing in a job."""
    return str(psutil.Process().username())


def _logs_of(id: str, kind: str, log_directory: str | None) -> list[Path]:
    """The files where the queue may have put a job's output, its errors first."""
    shown = _output(["scontrol", "show", "job", id]) if kind == "slurm" else None
    files = [Path(each) for each in re.findall(r"(?m)^ *Std(?:Err|Out)=(.+)$", shown or "")]
    named = re.compile(rf"(.*[-.][eo]?)?{re.escape(id)}(\..*)?\.(err|out|ER|OU)|.*\.[eo]{id}")
    for folder in filter(None, [log_directory, "."]):
        with suppress(OSError):
            files += sorted(each for each in Path(folder).iterdir() if named.fullmatch(each.name))
    return [each.absolute() for each in files if each.is_file()]


def _output(words: Sequence[str]) -> str | None:
    try:
        ended = subprocess.run(
            words, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=30
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    is_empty = "No unfinished job" in ended.stderr  # which some LSFs take for an error
    return ended.stdout if ended.returncode == 0 or is_empty else None
