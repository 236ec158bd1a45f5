"""A model's declarations, for people: as rows of a table, and as a starter definition."""

import json
from typing import Any

from fairsweep.conventions import FRACTION
from fairsweep.formatting import shown
from fairsweep.models.declarations import Choice, Derived, Output, Parameter, Points, Tabular
from fairsweep.models.protocol import Model
from fairsweep.numerics.random.simulation import Simulation
from fairsweep.package import READY_MADE


def description(model: Model) -> dict[str, Any]:
    return {
        "model": model.name,
        "summary": model.summary,
        "default_paths": model.default_paths,
        "parameters": [parameter_row(parameter) for parameter in model.parameters],
        "outputs": [output_row(output) for output in model.outputs],
        **compilation_keys(model, None, Simulation(model.default_paths)),
    }


def compilation_keys(model: Model, points: Points | None, simulation: Simulation) -> dict[str, Any]:
    """For a user's model: whether it is `compiled`, and in `compilation` what there is to say."""
    found = model.compilation(points, simulation)
    return {"compiled": found.succeeds, "compilation": found.text} if found else {}


def parameter_row(parameter: Parameter) -> dict[str, str]:
    default = parameter.default
    if isinstance(default, Derived):
        default = default.text
    if isinstance(parameter, Tabular):
        allowed = f"{', '.join(parameter.built_in)}, or a file" if parameter.built_in else "a file"
        allowed += " or { rates = [...] }" if parameter.takes_rates else ""
    elif isinstance(parameter, Choice):
        allowed = ", ".join(parameter.choices)
    else:
        allowed = parameter.range_text
    return {
        "name": parameter.name,
        "symbol": parameter.symbol,
        "default": "unset" if default is None else shown(default, parameter.unit),
        "range": allowed,
        "unit": parameter.unit,
        "meaning": parameter.meaning,
    }


def output_row(output: Output) -> dict[str, str]:
    meaning = f"{output.meaning}, by year" if output.by_year else output.meaning
    return {"name": output.name, "symbol": output.symbol, "unit": output.unit, "meaning": meaning}


def starter_model() -> str:
    return (READY_MADE / "examples" / "starter_model.py").read_text("utf-8")


def starter(model: Model, given: str) -> str:
    """A commented definition that runs as it stands. `given` is what the model was found by."""
    outputs = [output.name for output in model.outputs]
    name = given if ".py" in given else model.name
    axes = [_axis(each, model) for each in model.parameters if each.name in model.starter_axes]
    lines = [
        f"# {model.summary}",
        "# Run this with: fairsweep run FILE",
        f"model = {json.dumps(name)}",
        f'description = "A first sweep of {model.name}"',
        f'# outputs = ["{outputs[0]}"]  # all by default: see `fairsweep models {name}`',
        "",
        "[parameters]  # fixed values: remove a # to change a default",
        *(_setting(each) for each in model.parameters if each.name not in model.starter_axes),
        "",
        "[axes]  # every combination is valued: a list, or a range with num or step",
        *(axes or ["# NAME = [1, 2, 5]", '# NAME = { start = "0%", stop = "4%", num = 21 }']),
        "",
        "[simulation]",
        f"paths = {model.default_paths}",
        "seed = 1",
        'sampler = "sobol"  # or "random"',
    ]
    if model.starter_axes and {"net_value", "default_probability"} & {*outputs}:
        fair = "net_value" in outputs
        lines += [
            "",
            "[[contours]]  # written beside the store, as CSV and PNG",
            'name = "fair"' if fair else 'name = "iso_default"',
            ("fair = true" if fair else 'iso_default = "5%"') + "  # or an output, with a level",
            f'solve_for = "{list(model.starter_axes)[-1]}"',
        ]
    return "\n".join(lines) + "\n"


def _setting(parameter: Parameter) -> str:
    row = parameter_row(parameter)
    remark = "; ".join(filter(None, [row["meaning"], row["range"]]))
    if isinstance(parameter.default, float | int | str):
        value = _toml(parameter.default, parameter)
    else:
        value, remark = "...", f"{remark}; by default {row['default']}"
    return f"# {f'{parameter.name} = {value}':<26}  # {remark}"


def _axis(parameter: Parameter, model: Model) -> str:
    start, stop = (_toml(end, parameter) for end in model.starter_axes[parameter.name])
    num = model.starter_counts[parameter.name == list(model.starter_axes)[-1]]
    span = f"{{ start = {start}, stop = {stop}, num = {num} }}"
    return f"{parameter.name} = {span}  # {parameter.meaning}"


def _toml(value: float | str, parameter: Parameter) -> str:
    text = shown(value, parameter.unit)
    return f'"{text}"' if isinstance(value, str) or parameter.unit == FRACTION else text
