"""`fairsweep run`."""

import json
import os
import shlex
import subprocess
import sys
import time
import warnings
from collections.abc import Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import typer
from rich.filesize import decimal

import fairsweep
from fairsweep.cli import hints, options
from fairsweep.cli.info import problem_lines, status_counts
from fairsweep.cli.options import Format, argument, flag, option
from fairsweep.cli.output import print_result
from fairsweep.errors import PointsWarning
from fairsweep.formatting import counted, shown

if TYPE_CHECKING:
    import xarray as xr

INTERRUPTED = 130
_CHANGES = option("NAME=VALUE", "Change a parameter, an axis or a key of [simulation].", "--set")


def run(
    sweep: str = argument("SWEEP", "A definition file (TOML)."),
    out: str | None = option("STORE", "A folder or s3:// URL; by default results/<name>.zarr."),
    workers: int | None = options.WORKERS,
    changes: list[str] | None = _CHANGES,
    cluster: str | None = options.CLUSTER,
    dry_run: bool = flag("--dry-run", "Estimate the size and time; start and write nothing."),
    extend: bool = flag("--extend", "Add axis values, axes, outputs or accuracy to the store."),
    overwrite: bool = flag("--overwrite", "Replace the store and start afresh."),
    timeout: str | None = option("TIME", 'Fail a point that takes longer than, say, "10 min".'),
    submit: bool = flag("--submit", "With a job queue: run as a job too, and return at once."),
    form: Format = options.FORM,
) -> None:
    """Value every point of a sweep. Running again resumes."""
    hints.check_cluster(cluster)
    hints.check_definition(sweep)
    given: dict[str, Any] = {"out": out, "workers": workers, "cluster": cluster}
    given |= {"set": options.assignments(changes), "extend": extend, "overwrite": overwrite}
    given |= {"sweep": sweep, "timeout": timeout}
    if dry_run:
        estimate = fairsweep.dry_run(**given, submit=submit)
        print_result(form, estimate, [estimate], _estimate_text(estimate))
    elif submit:
        job = fairsweep.run(**given, submit=True)
        print_result(form, job, [job], _job_text(job))
    else:
        raise typer.Exit(run_and_print(given, form))


def run_and_print(given: Mapping[str, Any], form: Format) -> int:
    """`given` are the arguments of `fairsweep.run`. Returns the exit status."""
    started = time.monotonic()
    warnings.simplefilter("ignore", PointsWarning)  # they are printed in full
    try:
        results = fairsweep.run(**given)
    except KeyboardInterrupt:
        print("Interrupted. Finished points are saved; run again to resume.", file=sys.stderr)
        return INTERRUPTED
    outcome = results.encoding["run"]
    info = outcome["info"]
    facts = {"store": info["store"], "points": info["points"], "computed": outcome["computed"]}
    contours = outcome["contours"].items()
    files = {name: {"table": each["table"], "plot": each["plot"]} for name, each in contours}
    whole = facts | {"status": info["status"], "contours": files}
    text = _run_text(results, time.monotonic() - started)
    print_result(form, whole, [facts | info["status"]], text)
    return 1 if info["status"]["failed"] else 0


def _job_text(job: Mapping[str, str]) -> str:
    return (
        f"Submitted the run as job {job['job']}. You may log off.\n"
        f"Its log: {job['log']}\n"
        f"To see how far it is: {_command('info', job['store'])}\n"
    )


def _estimate_text(estimate: Mapping[str, Any]) -> str:
    def duration(key: str) -> timedelta:
        return timedelta(seconds=max(1, round(estimate[key] or 0)))

    cores, size = estimate["cores"] or 0, decimal(estimate["bytes"])
    spread = f"; about {duration('seconds')} on {cores:,}" if cores > 1 else ""
    lines = [
        "Dry run: nothing was started or written.",
        "points    {points:,}, of which {points_to_compute:,} are to compute".format(**estimate),
        "blocks    about {blocks:,}".format(**estimate),
        "store     {store}: about {0} in {files:,} files".format(size, **estimate),
        f"run time  about {duration('core_seconds')} on one core{spread}",
        f"          from a trial of {counted(estimate['trial_points'], 'point')} here; "
        "start-up and queueing come on top",
    ]
    if "mean_paths" in estimate:
        lines.insert(
            2, "paths     about {mean_paths:,} a point, for the tolerance".format(**estimate)
        )
    if "compilation" in estimate:
        lines.append(f"model     {estimate['compilation']}")
    if estimate["job_script"]:
        lines += ["", "Job script:", estimate["job_script"].rstrip()]
    if "driver_script" in estimate:
        lines += ["", "The driver's job script:", estimate["driver_script"].rstrip()]
    return "\n".join(lines) + "\n"


def _run_text(results: "xr.Dataset", seconds: float) -> str:
    outcome = results.encoding["run"]
    info, computed = outcome["info"], outcome["computed"]
    lines = [
        f"Computed {counted(computed, 'point')} in {seconds:.1f} s."
        if computed
        else "Nothing to compute: the store is complete.",
        f"Store: {info['store']} ({status_counts(info)})",
        *problem_lines(info),
    ]
    for name, each in outcome["contours"].items():
        found = each["roots"]
        verdict = counted(found, "root") if found else "no root on this grid; the table says why"
        lines += [f"Contour {name}: {verdict}", f"  {each['table']}", f"  {each['plot']}"]
    return "\n".join([*lines, "", "Try next:", *(f"  {each}" for each in _next(results))]) + "\n"


def _next(results: "xr.Dataset") -> list[str]:
    """Commands to try on this store."""
    store, where = results.encoding["source"], []
    for axis in results["status"].dims[:-1]:
        middle = results[axis].values[(results.sizes[axis] - 1) // 2]
        where += ["--where", f"{axis}={shown(middle)}"]
    first = str(next(iter(results)))
    commands = [["info", store], ["query", store, *where, "--outputs", first]]
    for each in json.loads(results.attrs["contours"])[:1]:
        kind = ["--fair"] if each.get("fair") else ["--iso-default", str(each.get("iso_default"))]
        if "output" in each:
            kind = ["--output", each["output"], "--level", str(each["level"])]
        commands.append(["contour", store, *kind, "--solve-for", each["solve_for"]])
    if results[first].dims:
        commands.append(["plot", store])
    return [_command(*words) for words in [*commands, ["report", store]]]


def _command(*words: str) -> str:
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["fairsweep", *words])
