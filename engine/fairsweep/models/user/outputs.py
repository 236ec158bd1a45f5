"""The outputs of a user's function: how they are declared, and what it must return for them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from fairsweep.errors import InputError, located
from fairsweep.formatting import listed, quoted
from fairsweep.inputs.numbers import read_number, read_whole
from fairsweep.models.declarations import Number, Parameter, Points
from fairsweep.models.protocol import count
from fairsweep.numerics.arrays import Floats, Integers

MAX_YEARS = 10_000


@dataclass(frozen=True)
class Output:
    """An output that is more than a mean over the paths.

    With `years`, a number or the name of a whole-number parameter, the function returns
    [year, path]. With a level for `quantile` or `mean_above`, the result is that quantile of the
    paths' values, or the mean of those above it.
    """

    meaning: str = ""
    _: KW_ONLY
    years: str | int | None = None
    quantile: float | str | None = None
    mean_above: float | str | None = None


class Statistic(NamedTuple):
    """An Output that has been checked."""

    name: str
    years: str | int | None = None
    tail: str = ""
    """Either "quantile" or "mean_above"; empty for a mean."""
    level: float = 0.0

    def lengths(self, points: Points) -> Integers:
        """How many years it covers at each point; 0 if it is not by year."""
        years = points[self.years] if isinstance(self.years, str) else self.years or 0
        return np.broadcast_to(np.asarray(years, np.int64), count(points))

    def checked(self, returned: Floats, years: int, size: int, each: str) -> Floats:
        """The function's values, with a last axis of `size` paths or points."""
        shape = (size,) if self.years is None else (years, size)
        # One number for all paths is most likely their mean, whose error would be lost.
        if returned.shape == shape or (each == "point" and not returned.ndim):
            return returned if returned.ndim else np.broadcast_to(returned, shape)
        if self.years is not None:
            raise TypeError(
                f"{self.name} must be [year, {each}], from year 1, here with the shape {shape} "
                f"and not {returned.shape}"
            )
        problem = f"{self.name} must have a value for each {each}"
        if not returned.ndim:
            raise TypeError(f"{problem}, not one number. fairsweep takes the mean itself")
        problem += f", not the shape {returned.shape}"
        if returned.shape[1:] == (size,):
            problem += ". For one by year, declare fairsweep.Output(..., years=...)"
        raise TypeError(problem)


def statistic(
    name: str, output: Output, parameters: Sequence[Parameter], simulated: bool
) -> Statistic:
    years = output.years
    whole = [each.name for each in parameters if isinstance(each, Number) and each.whole]
    if isinstance(years, str) and years not in whole:
        choices = f"one of {listed(whole)}" if whole else "one, such as term=20"
        raise InputError(f"years={quoted(years)} is no whole-number parameter. Name {choices}.")
    if years is not None and not isinstance(years, str):
        with located("years"):
            years = read_whole(years, 1, MAX_YEARS)
    levels = {"quantile": output.quantile, "mean_above": output.mean_above}
    if not (tails := [tail for tail, level in levels.items() if level is not None]):
        return Statistic(name, years)
    if len(tails) > 1:
        raise InputError("give quantile or mean_above. For both, declare two outputs.")
    if not simulated:
        raise InputError(f"{tails[0]} needs paths: make `paths` the function's first argument.")
    with located(tails[0]):
        if not 0 < (level := read_number(levels[tails[0]])) < 1:
            raise InputError('the level must lie between 0 and 1, as "99.5%" does.')
    return Statistic(name, years, tails[0], level)


def picked(returned: object, statistics: Sequence[Statistic], model: str) -> list[Any]:
    """What the function returned for each output."""
    for each in statistics:
        if not isinstance(returned, Mapping) or each.name not in returned:
            raise TypeError(f'{model} must return a dict with the key "{each.name}"')
    return [returned[each.name] for each in statistics]  # type: ignore[index]
