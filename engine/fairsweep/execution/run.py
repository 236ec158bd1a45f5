"""A run, from a sweep's definition to its store: first `prepare`, then `run_sweep`."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from fairsweep.analysis.export.destination import Location
from fairsweep.cluster.pool import Cluster
from fairsweep.errors import InputError, PointsWarning, located, warn
from fairsweep.execution.block_tasks import BlockTasks
from fairsweep.execution.contour_files import check_contours, write_contours
from fairsweep.execution.path_counts import count_points
from fairsweep.execution.run_log import logged
from fairsweep.execution.spot_check import spot_check
from fairsweep.formatting import counted
from fairsweep.store.compare import compare
from fairsweep.store.create import create_store, reopen_store
from fairsweep.store.extend import extend_store, finish_extension
from fairsweep.store.files import Files
from fairsweep.store.lock import locked
from fairsweep.store.reader import open_with_summary
from fairsweep.sweep.plan import Plan, Source, load_plan


def prepare(
    definition: Source, changes: Mapping[str, Any] | None, out: Location | None, extend: bool
) -> tuple[Plan, Files]:
    """Read and check the definition, and name its store. Nothing is written or started."""
    file = Path(definition) if isinstance(definition, str | os.PathLike) else None
    if extend and out is None and file is None:
        raise InputError("name the store to extend with `out=`.")
    plan = load_plan(definition, changes)
    with located(file or ""):
        check_contours(plan)
    return plan, Files(_default_store(plan, file) if out is None else out)


def run_sweep(
    plan: Plan, files: Files, cluster: Cluster, *, extend: bool, overwrite: bool
) -> xr.Dataset:
    """Bring the store up to date with the plan that `prepare` gave, and open it."""
    with (
        files.explaining_errors("written"),
        locked(files) as check_lock,
        logged(files, cluster),
        cluster,
    ):
        # 1. Create the store, or make sure that the one there holds this sweep's numbers.
        finish_extension(files)  # if a killed run left one half done
        comparison = compare(files, plan, extend=extend, overwrite=overwrite)
        if comparison is None:  # there is no store yet, or it is to be replaced
            writer = create_store(files, plan, check_lock)
        else:
            writer = reopen_store(files, comparison.stored, check_lock)
            spot_check(writer, cluster)  # unless this very code has written to it before
            if comparison.extension:
                writer = extend_store(writer, comparison.extension)
            writer.renew_record()

        # 2. Have the workers value its pending and failed points. They are saved every few seconds.
        if writer.missing:
            writer.record_versions()
            cluster.work_off(BlockTasks(writer, cluster.configuration.timeout), "points")

        # 3. Solve the definition's contours, and write them beside the store.
        contours = write_contours(writer.plan, files, cluster)

    # 4. Open the store, and say which points have no result.
    results, summary = open_with_summary(files.location)
    skip = summary["definition"].get("skip")
    for each in [each for each in summary["problems"] if each["message"] != skip][:5]:
        points = counted(each["points"], "point")
        warn(f"{points} {each['status']}: {each['message']}", PointsWarning)
    tolerance = writer.plan.tolerance
    if tolerance and (missed := count_points(results, tolerance, tolerance.is_missed)):
        warn(
            f"{counted(missed, 'point')} reached max_paths without meeting the tolerance. They "
            "are stored with their larger errors. Raise max_paths, and run with `extend=True`."
        )
    results.encoding["run"] = {"computed": writer.missing, "contours": contours, "info": summary}
    return results


def _default_store(plan: Plan, file: Path | None) -> Path:
    """Named after the definition's file, or else its content; or as the first release named it."""
    if file:
        return Path("results", f"{file.stem}.zarr")
    path = Path("results", f"{plan.model.name}-{plan.identity[:8]}.zarr")
    if not path.exists() and not plan.fingerprint:
        # The first release put a digest of its own code into the name.
        for each in sorted(path.parent.glob(f"{plan.model.name}-{'?' * 8}.zarr")):
            record = Files(each, read_only=True).record() or {}
            stored = json.loads(record.get("definition", "{}")) | {"description": plan.description}
            is_same = json.dumps(stored) == json.dumps(plan.resolved())
            if is_same and record["model_version"] == plan.model.version:
                return each
    return path
