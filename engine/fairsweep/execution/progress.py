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

    def advance(self, points: int) -> str:
        self.done += points
        if self.first is None and self.done:
            self.first = time.monotonic(), self.done
        counts = f"{self.done:,} of {self.total:,} points ({self.done * 100 // self.total}%)"
        if self.first is None:
            return f"{counts}, starting (kernels compile on first use)"
        since, done_then = self.first
        if done_then == self.done < self.total:
            return counts
        pace = (time.monotonic() - since) / max(self.done - done_then, 1)
        return f"{counts}, {timedelta(seconds=round(pace * (self.total - self.done)))} left"


@contextmanager
def progress_report(total: int, *, show: bool) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each number of points finished, 0 included."""
    console, clock = Console(stderr=True, quiet=not show, highlight=False), _Clock(total)
    if console.is_interactive or console.is_jupyter:
        with Progress(BarColumn(20), TextColumn("{task.description}"), console=console) as bar:
            task = bar.add_task(clock.advance(0), total=total)
            yield lambda points: bar.update(task, advance=points, description=clock.advance(points))
        return

    due = 0.0

    def log(points: int) -> None:
        nonlocal due
        text = clock.advance(points)
        if time.monotonic() >= due or (points and clock.done == total):
            console.print(text, soft_wrap=True)
            due = time.monotonic() + _LOG_SECONDS

    log(0)
    yield log
