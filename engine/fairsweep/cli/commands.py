"""The commands. Each imports what it needs when it runs, so that the others start quickly."""

import sys
import time
from typing import Annotated

import typer

import fairsweep
from fairsweep.cli.options import (
    Format,
    FormatOption,
    ModelArgument,
    StoreArgument,
    WhereOption,
    assignments,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fairsweep {fairsweep.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Sweep life insurance contracts over their parameters, and find the fair ones.

    \b
    To begin:
      fairsweep new participating > sweep.toml
      fairsweep run sweep.toml
    """


@app.command()
def run(
    sweep: Annotated[str, typer.Argument(metavar="SWEEP", help="A definition file (TOML).")],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="STORE", help="A folder or s3:// URL; by default results/<name>.zarr."
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="How many. Locally one a core by default.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change a parameter, an axis, paths, seed or sampler.",
        ),
    ] = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="FILE|ADDRESS", help="A cluster's file, or a scheduler's address."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Estimate the size and time; start and write nothing.")
    ] = False,
    extend: Annotated[
        bool, typer.Option("--extend", help="Add new axis values to the store.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the store and start afresh.")
    ] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Value every point of a sweep. Running again resumes."""
    started = time.monotonic()
    try:
        from fairsweep.api.running import estimate, prepare, run_sweep
        from fairsweep.cli.run_reports import estimate_report, run_report

        request = prepare(sweep, out, workers, cluster, assignments(changes), extend, overwrite)
        if dry_run:
            print(estimate_report(estimate(request), form), end="")
            return
        outcome = run_sweep(request)
    except KeyboardInterrupt:
        print("Interrupted. Finished points are saved; run again to resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    print(run_report(outcome, time.monotonic() - started, form), end="")
    raise typer.Exit(1 if outcome.summary["status"]["failed"] else 0)


@app.command()
def value(
    model: ModelArgument,
    parameters: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="For example g=2.5%.")
    ] = None,
    paths: Annotated[
        str | None, typer.Option(metavar="N", help="By default the model's own number.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Chooses the random numbers.")] = 1,
    sampler: Annotated[str, typer.Option(metavar="S", help="sobol or random.")] = "sobol",
    form: FormatOption = Format.TABLE,
) -> None:
    """Value one point, with standard errors."""
    from fairsweep.api.models import value_point
    from fairsweep.cli.reports import value_report

    given = assignments(parameters)
    flags = {"paths": paths, "seed": seed, "sampler": sampler}
    simulation = {name: given.pop(name, flag) for name, flag in flags.items()}
    print(value_report(value_point(model, given, simulation), form), end="")


@app.command()
def models(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help="One to describe.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the models, or one model's parameters and outputs."""
    import pandas as pd

    from fairsweep.cli.reports import model_report
    from fairsweep.cli.tables import formatted

    described = fairsweep.describe(model)
    if model is None:
        table = pd.DataFrame(described.items(), columns=["model", "summary"])
        print(formatted(table, form), end="")
    else:
        print(model_report(described, form), end="")


@app.command()
def new(model: ModelArgument) -> None:
    """Print a commented starter definition."""
    print(fairsweep.new(model), end="")


@app.command()
def info(store: StoreArgument, form: FormatOption = Format.TABLE) -> None:
    """Show how a store was made, how far it is, and what failed."""
    from fairsweep.cli.reports import info_report

    print(info_report(fairsweep.info(store), form), end="")


@app.command()
def query(
    store: StoreArgument,
    where: WhereOption = None,
    outputs: Annotated[str | None, typer.Option(metavar="A,B", help="By default all.")] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a .csv or .json file instead.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Print or export a store's points."""
    from fairsweep.cli.tables import formatted
    from fairsweep.errors import counted

    names = (outputs or "").replace(",", " ").split()
    chosen = assignments(where, may_be_labels=True)
    table = fairsweep.query(store, where=chosen, outputs=names, out=out)
    if out is None:
        print(formatted(table, form), end="")
    else:
        print(f"Wrote {counted(len(table), 'row')} to {out}", file=sys.stderr)


@app.command()
def contour(
    store: StoreArgument,
    solve_for: Annotated[str, typer.Option(metavar="AXIS", help="The axis to find roots along.")],
    fair: Annotated[bool, typer.Option("--fair", help="Where net_value is 0.")] = False,
    iso_default: Annotated[
        str | None, typer.Option(metavar="P", help="Where default_probability is P.")
    ] = None,
    output: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where this output equals --level.")
    ] = None,
    level: Annotated[str | None, typer.Option(metavar="X", help="See --output.")] = None,
    where: WhereOption = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also draw a .png, .svg or .pdf file.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Find the fair contracts, or those of equal value or default risk."""
    from fairsweep.cli.tables import formatted

    roots = fairsweep.contour(
        store,
        solve_for=solve_for,
        fair=fair,
        iso_default=iso_default,
        output=output,
        level=level,
        where=assignments(where, may_be_labels=True),
        plot=plot,
    )
    print(formatted(roots, form), end="")
    if plot:
        print(f"Wrote {plot}", file=sys.stderr)
