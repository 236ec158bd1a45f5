"""Progress on standard error: a live bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_LOG_SECONDS = 10.0


class _Clock:
    """Estimates the time left from the pace since the first block, which includes start-up."""

    def __init__(self, total: int) -> None:
        self.total, self.done = total, 0
        self.first: tuple[float, int] | None = None

    def text(self, done: int, workers: int | None) -> str:
        self.done = done
        if self.first is None and done:
            self.first = time.monotonic(), done
        counts = f"{done:,} of {self.total:,} points ({done * 100 // self.total}%)"
        if workers == 0 and done < self.total:
            return f"{counts}, waiting for a worker"
        if self.first is None:
            return f"{counts}, starting (kernels compile on first use)"
        since, done_then = self.first
        if done_then == self.done < self.total:
            return counts
        pace = (time.monotonic() - since) / max(self.done - done_then, 1)
        return f"{counts}, {timedelta(seconds=round(pace * (self.total - self.done)))} left"


@contextmanager
def progress_report(total: int, *, show: bool) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the points finished so far, and the number of workers."""
    console, clock = Console(stderr=True, quiet=not show, highlight=False), _Clock(total)
    if console.is_interactive or console.is_jupyter:
        with Progress(BarColumn(20), TextColumn("{task.description}"), console=console) as bar:
            task = bar.add_task(clock.text(0, None), total=total)
            yield lambda done, workers: bar.update(
                task, completed=done, description=clock.text(done, workers)
            )
        return

    due = 0.0

    def log(done: int, workers: int | None) -> None:
        nonlocal due
        text = clock.text(done, workers)
        if time.monotonic() >= due or done == total:
            console.print(text, soft_wrap=True)
            due = time.monotonic() + _LOG_SECONDS

    log(0, None)
    yield log
