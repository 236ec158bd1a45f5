"""Whether a definition gives the numbers that a store holds, so that a run may add to it."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fairsweep.errors import listed
from fairsweep.inputs.numbers import shown
from fairsweep.sweep.grid import Axis
from fairsweep.sweep.plan import Plan


def differences(plan: Plan, record: Mapping[str, Any]) -> list[str]:
    """In words, all that stands against resuming. The order of axes and labels does not."""
    if record["model"] != plan.model.name:
        return [f"model: the store has {record['model']}, the definition {plan.model.name}"]
    stored, wanted = json.loads(record["definition"]), plan.resolved()
    units = {parameter.name: parameter.unit for parameter in plan.model.parameters}
    found = list(_changed(_settings(stored), _settings(wanted), units))
    if missing := [name for name in wanted["outputs"] if name not in stored["outputs"]]:
        found.append(f"outputs: the store lacks {listed(missing)}")
    if (record["model_version"], record["model_code"]) != (plan.model.version, plan.code):
        found.append("the model's code has changed since the store was made")
    return found


def as_stored(plan: Plan, record: Mapping[str, Any]) -> Plan:
    """The plan with the store's outputs, and its order of axes and labels."""
    stored = json.loads(record["definition"])
    axes = {axis.name: axis for axis in plan.grid.axes}
    labels = stored["axes"] | stored["cases"]
    ordered = tuple(_in_order(axes[name], [*map(_label, labels[name])]) for name in labels)
    outputs = tuple(output for output in plan.model.outputs if output.name in stored["outputs"])
    return replace(plan, grid=replace(plan.grid, axes=ordered), outputs=outputs)


def _in_order(axis: Axis, labels: list[Any]) -> Axis:
    position = {label: index for index, label in enumerate(axis.labels.tolist())}
    return axis.take(np.array([position[label] for label in labels]))


def _label(value: Any) -> Any:
    return value["label"] if isinstance(value, dict) else value


def _settings(definition: Mapping[str, Any]) -> dict[str, Any]:
    """One entry for each thing that can differ. An axis is the set of its labels.

    An input table is known by its content, so its file may be moved, or saved in another format.
    """
    axes = definition["axes"] | definition["cases"]
    settings = definition["parameters"] | definition["simulation"]
    settings |= {name: set(map(_label, values)) for name, values in axes.items()}
    for name, values in definition["axes"].items():
        settings |= {f"{name} {each['label']}": each for each in values if isinstance(each, dict)}
    for axis, cases in definition["cases"].items():
        for label, values in cases.items():
            settings |= {f"{axis} {label}, {name}": value for name, value in values.items()}
    return {
        name: f"a table with the digest {value['digest']}" if isinstance(value, dict) else value
        for name, value in settings.items()
    }


def _changed(
    stored: Mapping[str, Any], wanted: Mapping[str, Any], units: Mapping[str, str]
) -> Iterator[str]:
    for name in stored | wanted:  # type: ignore[operator]
        old, new = stored.get(name), wanted.get(name)
        if old == new:
            continue
        unit = units.get(name.split(", ")[-1], "")
        if isinstance(old, set) and isinstance(new, set):
            parts = {"adds": new - old, "drops": old - new}
            said = [f"{verb} {_text(values, unit)}" for verb, values in parts.items() if values]
            yield f"{name}: the definition {' and '.join(said)}"
        else:
            yield f"{name}: the store has {_text(old, unit)}, the definition {_text(new, unit)}"


def _text(value: Any, unit: str) -> str:
    if isinstance(value, set):
        return f"[{listed((shown(each, unit) for each in sorted(value)), most=6)}]"
    return "none" if value is None else shown(value, unit, digits=14)
