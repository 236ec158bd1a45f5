"""A run's tasks: the points that its store lacks, in blocks sized by the measured pace."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairsweep.cluster.tasks import Task, TaskQueue
from fairsweep.conventions import Status
from fairsweep.errors import warn
from fairsweep.execution.block_work import BlockRequest, BlockWork
from fairsweep.execution.pace import Pace, block_seconds, shortest_seconds
from fairsweep.execution.splitting import Parts, even_parts, why_whole
from fairsweep.formatting import counted, listed, shown
from fairsweep.models.evaluation import Results
from fairsweep.numerics.arrays import Integers, Mask
from fairsweep.store.writer import Chunk, Writer
from fairsweep.sweep.blocks import BLOCK_SECONDS, Block, blocks

_FIRST_SECONDS = 0.1  # by the model's estimate, for blocks that measure the pace
_FIRST_TASKS = 128  # of those at once, and four times as many after each second
_SHORTEST_PART_SECONDS = 0.25
_MOST_BYTES = 100e6  # that the driver holds for the points under way
_BYTES_A_THREAD = 50e3  # or this, on a larger cluster


@dataclass(eq=False)
class _Split:
    """A block whose replicates are valued in parts."""

    block: Block
    parts: Parts
    is_finished: Mask
    """Its points that need no further part."""


class _Place(NamedTuple):
    """A task's positions are in the chunk; those of a part are rows of its block."""

    chunk: Chunk
    split: _Split | None = None
    replicates: range | None = None


class BlockTasks(TaskQueue[_Place, BlockRequest, Results]):
    """Holds only the chunks that have work under way, and saves each when it is complete."""

    if_stopped = "Finished points are saved; run again to resume."

    def __init__(self, writer: Writer, timeout: float | None = None) -> None:
        super().__init__(BlockWork(writer.valuation, writer.plan.grid), writer.missing, timeout)
        # Once glibc has freed this much, it reuses the memory of a chunk's arrays. Until then it
        # asks the system for each anew, which costs a third of the driver's time.
        np.empty(30_000_000, np.uint8)
        self._writer, self._unassigned = writer, writer.missing
        self._open: list[Chunk] = []
        self._remarks: set[str] = set()
        self._pace, self._has_answers, self._first_tasks = Pace(), False, 0
        self._may_split = not why_whole(writer.valuation)
        width = sum(each.nbytes for each in writer.valuation.blank(1).values.values())
        self._point_bytes = width + 12  # with its position, status and masks

    def name(self, task: Task[_Place]) -> str:
        plan, positions = self._writer.plan, _in_chunk(task)
        window = plan.grid.window(task.place.chunk.region)
        units = {each.name: each.unit for each in plan.parameters}
        indices = np.unravel_index(positions[0], window.shape) if window.axes else ()
        first = listed(
            f"{axis.name}={shown(axis.labels[index], units.get(axis.name, ''))}"
            for axis, index in zip(window.axes, indices, strict=True)
        )
        if len(positions) == 1:
            return f"the point {first}".strip()
        return f"{counted(len(positions), 'point')} from {first}"

    def request(self, task: Task[_Place]) -> BlockRequest:
        chunk, positions = task.place.chunk, _in_chunk(task)
        request = BlockRequest.of(positions, chunk.region, task.place.replicates)
        if tolerance := self._writer.valuation.tolerance:
            earlier = {name: each[positions] for name, each in chunk.results.values.items()}
            if (fewest := tolerance.fewest_paths(earlier)).any():
                return request._replace(fewest_paths=fewest.astype(np.int32))
        return request

    @property
    def _usual_seconds(self) -> float:
        return block_seconds(self.size, self.timeout)

    @property
    def _most_points(self) -> float:
        return max(_MOST_BYTES, _BYTES_A_THREAD * self.size.threads) / self._point_bytes

    def patience(self, task: Task[_Place]) -> float:
        """With a tolerance, one point may rightly need hundreds of times the paths of another."""
        valuation, patience = self._writer.valuation, super().patience(task)
        if not valuation.tolerance or len(task.positions) > 1:
            return patience
        paths = valuation.simulation.paths
        most = sum(valuation.tolerance.steps(paths)) / paths
        return max(patience, 2 * most * (task.seconds or patience))

    def overrun(self, task: Task[_Place], seconds: float) -> None:
        if task.cost and len(task.positions) > 1:
            self._pace.exceed(seconds, task.cost)
        super().overrun(task, seconds)

    def save(self) -> None:
        for chunk in self._open:
            if chunk.unsaved:
                self._writer.save(chunk)

    def _keep(self, task: Task[_Place], results: Results, seconds: float) -> int:
        self._warn_once(results.remarks)
        self._has_answers = True
        valued = np.count_nonzero(results.status != Status.INVALID) / len(task.positions)
        if valued and task.cost:
            self._pace.measure(seconds, valued * task.cost, self.size.threads)
            whole = self._writer.valuation.simulation.replicates
            share = len(task.place.replicates or whole) / len(whole)
            self._seconds_each = seconds / (share * len(task.positions))
        if task.place.split:
            return self._add_part(task, results)
        return self._add(task.place.chunk, task.positions, results)

    def _give_up(self, task: Task[_Place], reason: str) -> int:
        if not self._is_needed(task):
            return 0
        if task.place.split:
            task.place.split.is_finished[task.positions] = True
        results = self._writer.valuation.blank(1)
        results.mark(np.arange(1), Status.FAILED, reason)
        return self._add(task.place.chunk, _in_chunk(task), results)

    def _is_needed(self, task: Task[_Place]) -> bool:
        """A part is not, once another part of its point has been given up."""
        split = task.place.split
        return not split or not split.is_finished[task.positions].all()

    def _add_part(self, task: Task[_Place], results: Results) -> int:
        chunk, split, replicates = task.place
        assert split
        assert replicates
        rows = split.parts.add(replicates, task.positions, results)
        if not len(rows := rows[~split.is_finished[rows]]):
            return 0
        positions, split.is_finished[rows] = split.block.positions[rows], True
        points = self._writer.plan.grid.window(chunk.region).points(positions)
        whole = self._writer.valuation.combine(points, split.parts.of(rows))
        self._warn_once(whole.remarks)
        return self._add(chunk, positions, whole)

    def _add(self, chunk: Chunk, positions: Integers, results: Results) -> int:
        chunk.add(positions, results)
        if not chunk.wanted.any():
            self._writer.save(chunk)
            self._open.remove(chunk)
        return len(positions)

    def _warn_once(self, remarks: Iterable[str]) -> None:
        for remark in remarks:
            if remark not in self._remarks:
                self._remarks.add(remark)
                warn(remark)

    def _cut(self) -> Iterator[Task[_Place] | None]:
        plan, started = self._writer.plan, time.monotonic()
        for chunk in self._writer.unfinished():
            self._open.append(chunk)
            window = plan.grid.window(chunk.region)
            for block in blocks(plan.model, plan.simulation, window, chunk.wanted, self._budget):
                parts = even_parts(self._parts_wanted(block))
                self._unassigned -= len(block.positions)
                self._first_tasks += len(parts)
                yield from self._tasks(chunk, block, parts)
                while self._has_enough_under_way(time.monotonic() - started):
                    yield None

    def _has_enough_under_way(self, seconds: float) -> bool:
        """Until the pace is known tasks are small, so they go out slowly, in case it soon is."""
        under_way = self.total - self._unassigned - self.finished
        if not self._has_answers and self._first_tasks > _FIRST_TASKS * 4 ** min(seconds, 10):
            return True
        return under_way > max(self._most_points, 2 * self.size.threads)

    def _tasks(self, chunk: Chunk, block: Block, parts: list[range]) -> Iterator[Task[_Place]]:
        cost, size = block.cost / len(parts), len(block.positions)
        seconds = cost * self._pace.factor if self._pace.is_measured else None
        is_brief = seconds is not None and seconds < 2 * self._usual_seconds + 2
        if len(parts) == 1:
            yield Task(_Place(chunk), block.positions, cost, seconds, is_brief)
            return
        split = _Split(block, Parts(self._writer.valuation, size, parts), np.zeros(size, bool))
        for replicates in parts:
            if not split.is_finished.all():
                yield Task(
                    _Place(chunk, split, replicates), np.arange(size), cost, seconds, is_brief
                )

    def _budget(self, point_cost: float) -> float:
        """Blocks shrink towards the end of a run, so that several workers finish together."""
        if not self._has_answers:
            return _FIRST_SECONDS
        each, usual, size = point_cost * self._pace.factor, self._usual_seconds, self.size
        threads = size.expected_threads
        share = self._unassigned * each / (2.5 * threads) if threads > 1 else usual
        in_memory = max(self._most_points * each / (2 * size.threads), BLOCK_SECONDS)
        return min(usual, in_memory, max(shortest_seconds(usual), share)) / self._pace.factor

    def _parts_wanted(self, block: Block) -> float:
        """More than 1 if the block would keep one thread busy after the others have finished."""
        threads = self.size.expected_threads
        if not self._may_split or threads == 1:
            return 1
        to_fill = threads * len(block.positions) / self._unassigned
        if not self._pace.is_measured and self._writer.plan.model.needs_processes:
            return to_fill  # nothing is known of a user's model
        seconds, shortest = block.cost * self._pace.factor, shortest_seconds(self._usual_seconds)
        if seconds < 2 * shortest:
            return 1
        return min(2 * to_fill, seconds / max(2 * _SHORTEST_PART_SECONDS, shortest))


def _in_chunk(task: Task[_Place]) -> Integers:
    split = task.place.split
    return split.block.positions[task.positions] if split else task.positions
