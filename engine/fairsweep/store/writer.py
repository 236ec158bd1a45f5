"""Creating, mending and filling a store. Only the driver does, and only under the lock."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import zarr

from fairsweep.errors import InputError, RunError, counted, listed, warn
from fairsweep.numerics.arrays import Integers, Mask
from fairsweep.store.files import Files, fault
from fairsweep.store.layout import (
    INPUTS,
    MESSAGES,
    METADATA,
    blank_files,
    chunk_key,
    chunk_shape,
    skeleton,
)
from fairsweep.store.lock import locked
from fairsweep.store.resuming import as_stored, differences
from fairsweep.sweep.grid import Region, regions
from fairsweep.sweep.plan import Plan
from fairsweep.sweep.results import Results, Status, Valuation


@dataclass(eq=False)
class Chunk:
    """A region of the grid, in memory while its points are computed."""

    region: Region
    results: Results
    wanted: Mask
    """Points that this run has yet to try."""
    unsaved: bool = False
    has_messages: bool = False

    def add(self, positions: Integers, new: Results) -> None:
        for name, values in new.values.items():
            self.results.values[name][positions] = values
        self.results.status[positions] = new.status
        self.results.messages |= {int(positions[at]): text for at, text in new.messages.items()}
        self.wanted[positions] = False
        self.unsaved = True


class Writer:
    def __init__(self, files: Files, plan: Plan, chunks: tuple[int, ...], names: list[str]) -> None:
        self.plan, self._chunks = plan, chunks
        self.valuation = Valuation(plan.model, plan.simulation, plan.outputs, plan.years)
        self._arrays = {
            name: zarr.open_array(files.store, path=name, mode="r+", zarr_format=3).with_config(
                {"write_empty_chunks": True}
            )
            for name in names
        }
        self._unfinished = [
            (region, count)
            for region in regions(plan.grid.shape, chunks)
            if (count := int(_is_wanted(self._read("status", region)).sum()))
        ]
        self.wanted = sum(count for _, count in self._unfinished)
        """How many points were pending or failed when the run began."""

    def unfinished(self) -> Iterator[Chunk]:
        """Each chunk with points to compute, read only when it is reached."""
        for region, _ in self._unfinished:
            status = self._read("status", region).ravel()
            results = self.valuation.blank(len(status))
            results.status[:] = status
            if (status == Status.DONE).any():
                for name, values in results.values.items():
                    values[:] = self._read(name, region).reshape(values.shape)
            if len(problems := np.flatnonzero(status > Status.DONE)):
                texts = self._read(MESSAGES, region).ravel()[problems].tolist()
                results.messages = dict(zip(problems.tolist(), texts, strict=True))
            yield Chunk(region, results, _is_wanted(status), has_messages=bool(len(problems)))

    def save(self, chunk: Chunk) -> None:
        """Values before status: whenever the process dies, no point is done without its values."""
        results, shape = chunk.results, tuple(part.stop - part.start for part in chunk.region)
        for name, values in results.values.items():
            self._arrays[name][chunk.region] = values.reshape(shape + values.shape[1:])
        problems = np.flatnonzero(results.status > Status.DONE)
        if len(problems) or chunk.has_messages:
            texts = np.full(len(results.status), "", np.dtypes.StringDType())
            texts[problems] = [results.messages[at] for at in problems.tolist()]
            self._arrays[MESSAGES][chunk.region] = texts.reshape(shape)
        self._arrays["status"][chunk.region] = results.status.reshape(shape)
        chunk.unsaved = False

    def _read(self, name: str, region: Region) -> np.ndarray:
        return np.asarray(self._arrays[name][region])


def _is_wanted(status: np.ndarray) -> Mask:
    return np.asarray((status == Status.PENDING) | (status == Status.FAILED))


@contextmanager
def writing(path: Path, plan: Plan, *, overwrite: bool = False) -> Iterator[Writer]:
    """Lock the store, and create it or check that `plan` may resume it."""
    with locked(path):
        try:
            yield _prepare(Files(path), plan, overwrite)
        except OSError as error:
            raise RunError(
                f"{path} could not be written: {error.strerror or error}. What was saved is "
                "kept; mend the cause and run again to resume."
            ) from error


def _prepare(files: Files, plan: Plan, overwrite: bool) -> Writer:
    record = files.record()
    if record is None and not files.is_vacant():
        raise InputError(
            f"{files.path} exists and is not a fairsweep store, so it is left alone. "
            "Choose another --out."
        )
    if record and overwrite:
        files.remove_arrays(
            ["status", "problems", INPUTS]
        )  # first: without them nothing counts as done
        files.remove_arrays(json.loads(record["arrays"]))
        record = None
    if record:
        if found := differences(plan, record):
            raise InputError(_refusal(files.path, found))
        plan = as_stored(plan, record)

    dataset, chunks = skeleton(plan), chunk_shape(plan)
    if record:
        dataset.attrs = record | {"description": plan.description or record["description"]}
        if not fault(METADATA, status := files.get(f"status/{METADATA}")):
            chunks = tuple(json.loads(status or "")["chunk_grid"]["configuration"]["chunk_shape"])
    blanks = blank_files(plan, dataset, chunks)
    if dataset.attrs != record:
        files.put(METADATA, blanks[METADATA])
    files.remove_leftovers()

    arrays = {str(name): "year" in each.dims for name, each in dataset.data_vars.items()}
    arrays = {"status": False, MESSAGES: False} | arrays
    lost = _restore(files, blanks, arrays, plan.grid.shape, chunks, is_new=record is None)
    if lost:
        warn(
            f"{files.path}: {counted(len(lost), 'file')} lost or damaged ({listed(lost, most=4)}). "
            "Their points are computed again."
        )
    return Writer(files, plan, chunks, list(arrays))


def _restore(
    files: Files,
    blanks: dict[str, bytes],
    arrays: dict[str, bool],
    shape: tuple[int, ...],
    chunks: tuple[int, ...],
    *,
    is_new: bool,
) -> list[str]:
    """Give the store each file that it lacks, and return those that were lost.

    `arrays` says of each name whether it runs over years. Status leads, so that a region is
    pending before its values go; its metadata comes last, as the sign that the store is laid out.
    """
    last = f"status/{METADATA}"
    was_laid_out = not is_new and files.get(last) is not None
    lost: list[str] = []

    def is_whole(key: str) -> bool:
        if problem := "missing" if is_new else fault(key, files.get(key)):
            lost.append(key)
        return not problem

    first: dict[str, str] = {}
    for region in regions(shape, chunks):
        keys = {name: chunk_key(name, region, chunks, by_year) for name, by_year in arrays.items()}
        first = first or keys
        if not all([is_whole(key) for key in keys.values()]):  # noqa: C419 - name every one
            for name, key in keys.items():
                files.put(key, blanks[first[name]])
    for key in sorted(blanks.keys() - {METADATA, *first.values()}, key=lambda key: key == last):
        if not is_whole(key):
            files.put(key, blanks[key])
    return lost if was_laid_out else []


def _refusal(path: Path, found: list[str]) -> str:
    lines = found if len(found) <= 12 else [*found[:11], f"and {len(found) - 11} more"]
    return "\n".join(
        [
            f"{path} holds other results than this definition gives:",
            *(f"  {line}" for line in lines),
            "Keep both with --out ANOTHER.zarr, or replace the store with --overwrite.",
        ]
    )
