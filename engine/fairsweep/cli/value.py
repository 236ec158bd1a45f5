"""`fairsweep value`."""

from typing import TYPE_CHECKING, Any

import fairsweep
from fairsweep.cli import hints, options
from fairsweep.cli.options import Format, option
from fairsweep.cli.output import print_csv
from fairsweep.conventions import PATHS_USED, error_name
from fairsweep.errors import InputError
from fairsweep.formatting import aligned, as_json, with_error

if TYPE_CHECKING:
    from fairsweep.models.protocol import Model

_TOLERANCE = option("NAME=X", "Double the paths until this output's standard error is at most X.")


def value(
    model: str = options.MODEL,
    parameters: list[str] | None = options.POINT,
    paths: str | None = options.PATHS,
    seed: int = options.SEED,
    sampler: str = options.SAMPLER,
    tolerance: list[str] | None = _TOLERANCE,
    max_paths: str | None = option("N", "For --tolerance; by default 256 times --paths."),
    workers: int | None = option("N", "Share the point among this many workers."),
    cluster: str | None = options.CLUSTER,
    form: Format = options.FORM,
) -> None:
    """Value one point, with standard errors."""
    from fairsweep.models.registry import find_model
    from fairsweep.studies.point import parameters_of, parted, point_plan

    hints.check_model(model)
    hints.check_cluster(cluster)
    found, given = find_model(model), options.assignments(parameters)
    flags: dict[str, Any] = {"paths": paths, "seed": seed, "sampler": sampler}
    simulation = {name: given.pop(name, flag) for name, flag in flags.items()}
    limits = {"tolerance": options.assignments(tolerance), "max_paths": max_paths}
    simulation |= {name: each for name, each in limits.items() if each}
    taken, pool = parted(found, {"workers": workers, "cluster": cluster})
    for name in taken:
        raise InputError(
            f"{found.name} has a parameter called {name}. Set that as {name}=VALUE, or rename it "
            f"to use --{name}."
        )
    outputs = fairsweep.value(found, **(given | simulation | pool))
    years = max((len(each) for each in outputs.values() if isinstance(each, list)), default=0)
    if form == Format.JSON:
        others = {*limits, "workers", "cluster"} - {each.name for each in found.parameters}
        filled = parameters_of(
            point_plan(found, {key: given[key] for key in given.keys() - others})
        )
        print(as_json({"model": found.name, "parameters": filled, "outputs": outputs}), end="")
    elif form == Format.CSV:
        numbering = {"year": range(1, years + 1)} if years else {}
        print_csv(numbering | outputs, index=range(years or 1))
    else:
        print(_text(found, outputs, years), end="")


def _text(model: "Model", outputs: dict[str, Any], years: int) -> str:
    def text(name: str, unit: str, year: int | None = None) -> str:
        value, error = outputs[name], outputs.get(error_name(name), 0.0)
        if year is not None:
            value, error = value[year], error and error[year]
        return with_error(value, error, unit)

    once = [
        {"output": each.name, "estimate": text(each.name, each.unit), "meaning": each.meaning}
        for each in model.outputs
        if not each.by_year
    ]
    yearly = {each.name.removesuffix("_by_year"): each for each in model.outputs if each.by_year}
    by_year = [
        {"year": str(year + 1)}
        | {title: text(each.name, each.unit, year) for title, each in yearly.items()}
        for year in range(years)
    ]
    tables = [aligned(rows) for rows in (once, by_year) if rows]
    if PATHS_USED in outputs and all(each.name != PATHS_USED for each in model.outputs):
        tables.append(f"Paths used: {outputs[PATHS_USED]:,}\n")
    return "\n".join(tables)
