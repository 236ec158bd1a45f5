"""A model in words: what a model tells the report, which knows nothing else of it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

SIMULATION = ("paths", "seed", "sampler")
"""What a model that draws no random numbers leaves unused."""

BUILT_IN = {
    "sample": "the built-in sample of 500 model points",
    "tariffs": "a built-in example of eight tariff generations",
    "makeham": "a built-in Makeham law",
    "flat_3": "flat at 3%",
    "germany_1997": "the German one of 22 January 1997",
}
"""The built-in tables, as the sentences call them."""


class Breakdown(NamedTuple):
    """An identity: an output as a sum of other outputs and parameters."""

    whole: str
    parts: Mapping[str, int]
    """Each with its sign."""
    is_check: bool = False
    """Whether the parts are estimated apart from the whole, so that any gap is leakage."""
    remark: str = ""
    """A sentence, as in a portrait, that helps to read it."""


class Portrait(NamedTuple):
    """In its sentences, {name} stands for a parameter's value, or its range in the sweep."""

    contract: str = ""
    market: str = ""
    unused: Collection[str] = ()
    """The parameters that have no effect at any point of the sweep."""
    breakdown: Breakdown | None = None
    serving: Mapping[str, Collection[str]] = {}
    """The parameters that have an effect on these outputs alone."""


def chosen(sentences: Mapping[str, str], choices: Collection[object]) -> str:
    """The sentences for the choices that a sweep makes. If it makes several, each is named."""
    used = {name: each for name, each in sentences.items() if name in choices}
    if len(used) == 1:
        return "".join(used.values())
    return " ".join(f'Under "{name}", {each[0].lower()}{each[1:]}' for name, each in used.items())
