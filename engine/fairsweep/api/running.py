"""Running a sweep: from its definition to a store, and the contours beside it."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
import xarray as xr

from fairsweep.analysis.contours import ask
from fairsweep.analysis.saving import save_table
from fairsweep.api.results import Location, contour, info, open
from fairsweep.errors import InputError, counted, located, warn
from fairsweep.inputs.numbers import read_whole
from fairsweep.store.layout import skeleton
from fairsweep.store.writer import Writer, writing
from fairsweep.sweep.plan import Plan, Source, load_plan

if TYPE_CHECKING:
    from distributed import Client

_MAX_LOCAL_WORKERS = 1024


def run(
    sweep: Source,
    *,
    out: Location | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Value every point of a sweep, or those that its store still lacks, and open the store.

    Args:
        sweep: a definition file, a `Sweep`, or a dict with a definition's keys.
        out: the store. By default `results/<file's stem>.zarr`; without a file, a name under
            `results/` that follows from the definition.
        workers: the size of the local cluster. By default one worker for each core.
        client: a dask client to use in place of a local cluster. It is left running.
        set: changes to the definition, such as `{"g": "2%", "paths": 4096}`.
        overwrite: replace a store that holds other results.
        progress: show progress on standard error.
    """
    outcome = run_sweep(
        sweep,
        out=out,
        workers=workers,
        client=client,
        changes=set,
        overwrite=overwrite,
        progress=progress,
    )
    for problem in outcome.summary["problems"][:5]:
        warn(f"{counted(problem['points'], 'point')} {problem['status']}: {problem['message']}")
    return open(outcome.store)


class WrittenContour(NamedTuple):
    name: str
    roots: pd.DataFrame
    table: Path
    plot: Path


class Outcome(NamedTuple):
    plan: Plan
    store: Path
    computed: int
    summary: dict[str, Any]
    contours: list[WrittenContour]


def run_sweep(
    sweep: Source,
    *,
    out: Location | None,
    workers: int | None,
    changes: Mapping[str, Any] | None,
    overwrite: bool,
    client: "Client | None" = None,
    progress: bool = True,
) -> Outcome:
    if workers is not None:
        if client is not None:
            raise InputError("give workers or a client, not both: a client brings its own workers.")
        with located("workers"):
            workers = read_whole(workers, 1, _MAX_LOCAL_WORKERS)
    plan = load_plan(sweep, changes)
    file = Path(sweep) if isinstance(sweep, str | os.PathLike) else None
    with located(file or ""):
        _check_contours(plan)
    store = Path(out) if out is not None else Path("results", f"{_stem(file, plan)}.zarr")
    with writing(store, plan, overwrite=overwrite) as writer:
        if writer.wanted:
            _compute(writer, client, workers, progress)
        return Outcome(plan, store, writer.wanted, info(store), _write_contours(plan, store))


def _stem(file: Path | None, plan: Plan) -> str:
    if file:
        return file.stem
    numbers = json.dumps(plan.resolved() | {"description": plan.code}, sort_keys=True)
    return f"{plan.model.name}-{hashlib.sha256(numbers.encode()).hexdigest()[:8]}"


def _check_contours(plan: Plan) -> None:
    """Ask each question of the empty dataset, so that a mistake shows before any work."""
    dataset, names = skeleton(plan), [each.name.lower() for each in plan.contours]
    for each in plan.contours:
        with located(f"[[contours]] {each.name}"):
            if names.count(each.name.lower()) > 1:
                raise InputError("two contours have this name, and so one file. Rename one.")
            ask(dataset, **each.model_dump(exclude={"name"}))


def _compute(writer: Writer, client: "Client | None", workers: int | None, progress: bool) -> None:
    # Imported here: a refused run, or one with nothing left to do, need not wait for dask.
    from fairsweep.execution.cluster import local_client
    from fairsweep.execution.driver import Driver
    from fairsweep.execution.progress import progress_report

    with (
        progress_report(writer.wanted, show=progress) as advance,
        nullcontext(client) if client else local_client(workers) as connected,
    ):
        Driver(connected, writer, advance).run()


def _write_contours(plan: Plan, store: Path) -> list[WrittenContour]:
    written = []
    for each in plan.contours:
        stem = f"{store.name.removesuffix('.zarr')}.{each.name}"
        table, plot = store.parent / f"{stem}.csv", store.parent / f"{stem}.png"
        roots = contour(store, plot=plot, **each.model_dump(exclude={"name"}))
        save_table(roots, table)
        written.append(WrittenContour(each.name, roots, table, plot))
    return written
