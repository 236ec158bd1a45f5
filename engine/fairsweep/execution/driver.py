"""The run loop: keep the workers fed with blocks, and save what comes back."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue

from distributed import Client, Future

from fairsweep.store.writer import Chunk, Writer
from fairsweep.sweep.blocks import Block, blocks
from fairsweep.sweep.results import Results, Valuation

_BLOCK_SECONDS = 1.0
_SHORTEST_BLOCK_SECONDS = 0.1
_SAVE_SECONDS = 3.0
_TASKS_PER_THREAD = 2  # one running, one waiting


def evaluate_block(valuation: Valuation, block: Block) -> Results:
    """The task that a worker runs."""
    return valuation.evaluate(block.window.points(block.positions))


class Driver:
    """Holds a bounded number of tasks, and only the chunks that they belong to."""

    def __init__(self, client: Client, writer: Writer, advance: Callable[[int], None]) -> None:
        self._client, self._writer, self._advance = client, writer, advance
        self._threads = 1
        self._unassigned = writer.wanted
        self._open: list[Chunk] = []
        self._tasks: dict[Future[Results], tuple[Chunk, Block]] = {}
        self._ended: SimpleQueue[Future[Results]] = SimpleQueue()
        self._work = self._blocks()

    def run(self) -> None:
        due = 0.0
        try:
            while True:
                if time.monotonic() >= due:
                    self._threads = max(1, sum(self._client.nthreads().values()))
                    self._save()
                    due = time.monotonic() + _SAVE_SECONDS
                self._submit()
                if not self._tasks:
                    return
                self._collect()
        finally:
            for future in self._tasks:
                future.release()
            self._save()

    def _blocks(self) -> Iterator[tuple[Chunk, Block]]:
        plan = self._writer.plan
        for chunk in self._writer.unfinished():
            self._open.append(chunk)
            window = plan.grid.window(chunk.region)
            for block in blocks(plan.model, plan.simulation, window, chunk.wanted, self._seconds):
                self._unassigned -= len(block.positions)
                yield chunk, block

    def _seconds(self, point_seconds: float) -> float:
        """Blocks shrink towards the end of a run, so that the workers finish together."""
        share = self._unassigned * point_seconds / (2 * _TASKS_PER_THREAD * self._threads)
        return min(_BLOCK_SECONDS, max(_SHORTEST_BLOCK_SECONDS, share))

    def _submit(self) -> None:
        while len(self._tasks) < _TASKS_PER_THREAD * self._threads:
            if (work := next(self._work, None)) is None:
                return
            future = self._client.submit(
                evaluate_block, self._writer.valuation, work[1], pure=False
            )
            self._tasks[future] = work
            future.add_done_callback(self._ended.put)

    def _collect(self) -> None:
        points = 0
        with suppress(Empty):
            future = self._ended.get(timeout=0.5)
            chunk, block = self._tasks.pop(future)
            chunk.add(block.positions, future.result())
            future.release()
            points = len(block.positions)
            if not chunk.wanted.any():
                self._writer.save(chunk)
                self._open.remove(chunk)
        self._advance(points)

    def _save(self) -> None:
        for chunk in self._open:
            if chunk.unsaved:
                self._writer.save(chunk)
