"""The work that remains: fresh blocks sized by the measured pace, and blocks to try again."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fairsweep.numerics.arrays import Integers
from fairsweep.store.writer import Chunk, Writer
from fairsweep.sweep.blocks import BLOCK_SECONDS, blocks
from fairsweep.sweep.results import Results, Status

_SHORTEST_SECONDS = 0.1
_FASTEST_GROWTH = 8  # of a block over the last one measured
_PIECES = 8
_SUSPECT = 2  # workers lost under a block before it is run alone, and in pieces
_GUILTY = 5


@dataclass(frozen=True, eq=False)
class Task:
    chunk: Chunk
    positions: Integers
    cost: float
    """The model's estimate, in seconds."""
    losses: int = 0

    @property
    def is_suspect(self) -> bool:
        return self.losses >= _SUSPECT


class Backlog:
    """Holds only the chunks that have work under way, and saves each when it is complete."""

    def __init__(self, writer: Writer) -> None:
        self.finished = 0
        self.threads = 1
        self._writer, self._unassigned = writer, writer.wanted
        self._open: list[Chunk] = []
        self._fresh = self._cut()
        self._again: deque[Task] = deque()
        self._suspects: deque[Task] = deque()
        self._pace = 1.0  # measured seconds for each estimated one
        self._seconds_per_point: float | None = None

    @property
    def is_done(self) -> bool:
        return self.finished == self._writer.wanted

    @property
    def seconds_left(self) -> float | None:
        """For one thread, at the recent pace."""
        left = self._writer.wanted - self.finished
        return self._seconds_per_point and self._seconds_per_point * left

    def take(self, *, alone: bool) -> Task | None:
        """Suspects come last, and only for a worker that has nothing else."""
        if self._again:
            return self._again.popleft()
        task = next(self._fresh, None)
        return task or (self._suspects.popleft() if alone and self._suspects else None)

    def complete(self, task: Task, results: Results, seconds: float | None = None) -> None:
        if seconds is not None and not results.messages:
            self._pace = max(seconds / max(task.cost, 1e-9), self._pace / _FASTEST_GROWTH)
            self._seconds_per_point = seconds / len(task.positions)
        task.chunk.add(task.positions, results)
        self.finished += len(task.positions)
        if not task.chunk.wanted.any():
            self._writer.save(task.chunk)
            self._open.remove(task.chunk)

    def put_back(self, task: Task) -> None:
        (self._suspects if task.is_suspect else self._again).append(task)

    def lose(self, task: Task) -> None:
        """Its worker has gone. That is nearly always chance, but may be a point's own doing."""
        task = replace(task, losses=task.losses + 1)
        if len(task.positions) == 1 and task.losses >= _GUILTY:
            results = self._writer.valuation.blank(1)
            cause = "a crash, too little memory, or too short a walltime"
            results.mark(np.arange(1), Status.FAILED, f"its worker died each time: {cause}")
            self.complete(task, results)
            return
        count = min(_PIECES, len(task.positions)) if task.is_suspect else 1
        # A piece must yet be seen to kill a worker by itself.
        losses = task.losses if count == 1 else min(task.losses, _GUILTY - 2)
        for piece in np.array_split(task.positions, count):
            self.put_back(Task(task.chunk, piece, task.cost / count, losses))

    def save(self) -> None:
        for chunk in self._open:
            if chunk.unsaved:
                self._writer.save(chunk)

    def _cut(self) -> Iterator[Task]:
        plan = self._writer.plan
        for chunk in self._writer.unfinished():
            self._open.append(chunk)
            window = plan.grid.window(chunk.region)
            for block in blocks(plan.model, plan.simulation, window, chunk.wanted, self._budget):
                self._unassigned -= len(block.positions)
                yield Task(chunk, block.positions, block.cost)

    def _budget(self, point_cost: float) -> float:
        """Blocks shrink towards the end of a run, so that the workers finish together."""
        share = self._unassigned * point_cost * self._pace / (4 * self.threads)
        return min(BLOCK_SECONDS, max(_SHORTEST_SECONDS, share)) / self._pace
