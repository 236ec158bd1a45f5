"""`fairsweep models`, `new` and `examples`: what there is to start from."""

import re
import sys
from pathlib import Path

import fairsweep
from fairsweep.cli import hints, options
from fairsweep.cli.options import Format, argument, option
from fairsweep.cli.output import print_result, print_table
from fairsweep.formatting import aligned, listed


def models(
    model: str | None = argument("[MODEL]", "One to describe.", default=None),
    form: Format = options.FORM,
) -> None:
    """List the models, or one model's parameters and outputs."""
    if model is not None:
        hints.check_model(model)
    found = fairsweep.describe(model)
    if model is None:
        import pandas as pd

        print_table([pd.DataFrame(found.items(), columns=["model", "summary"])], form)
    else:
        kinds = {"parameter": found["parameters"], "output": found["outputs"]}
        rows = [{"kind": kind} | row for kind in kinds for row in kinds[kind]]
        parameters = aligned([row | {"unit": ""} for row in found["parameters"]])
        text = f"{found['model']}: {found['summary']}\n\nParameters\n{parameters}\n"
        text += f"Outputs\n{aligned(found['outputs'])}"
        if "compilation" in found:
            text += f"\n{found['compilation']}\n"
        print_result(form, found, rows, text)


def new(model: str = argument("MODEL", "See `fairsweep models`; or the word `model`.")) -> None:
    """Print a commented starter definition; `new model` prints a model to make your own."""
    if model != "model":
        hints.check_model(model)
    print(fairsweep.new(model), end="")


def examples(
    name: str | None = argument("[NAME]", "One to print.", default=None),
    out: str | None = option("FOLDER", "Copy them into this folder."),
) -> None:
    """List, print or copy the ready-made sweeps, examples and cluster files."""
    texts = fairsweep.examples(name, out=out)
    if out is not None:
        print(f"Copied into {Path(out).resolve()}: {listed(texts, most=4)}", file=sys.stderr)
    elif name is not None:
        print(*texts.values(), end="")
    else:
        rows = [{"file": path, "content": _summary(text)} for path, text in texts.items()]
        print(aligned(rows), end="")


def _summary(text: str) -> str:
    """Sum up a file for the list: by a definition's description, or else by its first line."""
    described = re.search(r'(?m)^description = "(.*)"', text)
    return described[1] if described else text.partition("\n")[0].strip('#" ')
