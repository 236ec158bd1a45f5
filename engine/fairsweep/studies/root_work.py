"""What a worker does to refine a contour: it solves for roots with the model itself."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fairsweep.contract_ends import has_ended, is_amount, last_years
from fairsweep.conventions import Status, error_name, replicates_name
from fairsweep.errors import InputError, RunError
from fairsweep.models.declarations import Output, Points
from fairsweep.models.derived import DerivedOutput
from fairsweep.models.evaluation import Results, Valuation
from fairsweep.models.protocol import subset
from fairsweep.numerics.arrays import Floats, Integers
from fairsweep.numerics.brackets import Brackets, Roots, solve_within, staircase_errors
from fairsweep.numerics.estimates import Local, Replicated, estimate
from fairsweep.sweep.grid import Grid

_SLOPE_STEP = 1 / 16  # of a bracket, at least, on each side of a root
_SLOPE_ERRORS = 2  # of the root, at least: a share of paths shows its slope only over several


class Terms(NamedTuple):
    """A contour's output as a sum over the store's points. Without a total or a difference, there
    is one term."""

    factors: Floats
    held: Floats
    """Where a term stays at one value of the axis that is solved for; else NaN."""


class RootRequest(NamedTuple):
    brackets: Brackets
    positions: Integers
    """Of each bracket's lower end in the grid, as [bracket, term]."""
    years: Integers


@dataclass(frozen=True)
class RootWork:
    valuation: Valuation
    """Of the contour's output, and then of any that are wanted at the roots."""
    wants_outputs: bool
    grid: Grid
    terms: Terms
    axis: str
    level: float
    is_checked: bool
    """Whether the model is known to give the store's numbers. If not, it must at each bracket."""

    def __call__(self, request: RootRequest) -> tuple[Roots, dict[str, Local]]:
        roots = self._solve(request)
        return roots, self._outputs_at(request, roots) if self.wants_outputs else {}

    def _outputs_at(self, request: RootRequest, found: Roots) -> dict[str, Local]:
        ends, every = request.brackets.x, np.arange(len(found.roots))
        step = np.fmax(_SLOPE_STEP * (ends[1] - ends[0]), _SLOPE_ERRORS * found.errors)
        xs = np.clip([found.roots - step, found.roots, found.roots + step], *ends)
        low, at, high = (self._sums(self.valuation, request, every, x, {}) for x in xs)
        local = {
            name: Local(*each, (high[name].mean - low[name].mean) / (xs[2] - xs[0]), 0 * step)
            for name, each in at.items()
        }
        if (output := self.valuation.outputs[0]).counts_paths:
            rise = np.diff(request.brackets.values, axis=0)[0]
            with np.errstate(divide="ignore", invalid="ignore"):
                slope = np.copysign(at[output.name].error / found.errors, rise)
            local[output.name] = local[output.name]._replace(slope=slope)
        return local

    def _sums(
        self,
        valuation: Valuation,
        request: RootRequest,
        which: Integers,
        x: Floats,
        problems: dict[int, str],
    ) -> dict[str, Replicated]:
        """Each output at `x` in the brackets `which`. `problems` gets why any has no result."""
        factors, held = self.terms
        positions, years = request.positions[which], request.years[which].ravel()
        along = {self.axis: np.where(np.isnan(held), x[:, None], held).ravel()}
        points = self.grid.points(positions.ravel(), along)
        results = valuation.evaluate(points)
        problems.update({which[at // len(held)]: text for at, text in results.messages.items()})

        def summed(name: str, output: Output, factors: Floats = factors) -> Floats:
            values = results.values[name]
            if output.by_year:
                values = values[np.arange(len(years)), years - 1]
                if len(held) > 1 and is_amount(output.unit):
                    values[has_ended(years, _last_years(valuation, output, points, results))] = 0
            return np.asarray(
                np.tensordot(factors, values.reshape(*positions.shape, *values.shape[1:]), (0, 1))
            )

        sums = {}
        for output in valuation.outputs:
            mean, kept = summed(output.name, output), replicates_name(output.name)
            replicates = summed(kept, output) if kept in results.values else None
            if not output.simulated:
                error = 0 * mean
            elif len(held) == 1:
                error = np.abs(summed(error_name(output.name), output))
            elif replicates is None:  # known only if all the terms are exact
                sizes = summed(error_name(output.name), output, np.abs(factors))
                error = np.where(sizes == 0, 0.0, np.nan)
            else:
                error = estimate(replicates.T).error
            sums[output.name] = Replicated.of(mean, error, replicates)
        return sums

    def _solve(self, request: RootRequest) -> Roots:
        brackets, output = request.brackets, self.valuation.outputs[0]
        valuation = replace(self.valuation, outputs=[output])
        problems: dict[int, str] = {}
        has_no_error = np.zeros(len(request.positions), bool)

        def miss(which: Integers, x: Floats) -> tuple[Floats, Floats]:
            value, error, _ = self._sums(valuation, request, which, x, problems)[output.name]
            has_no_error[which[np.isnan(error) & ~np.isnan(value)]] = True
            return value - self.level, np.where(np.isnan(value), np.nan, np.nan_to_num(error))

        rise = np.abs(brackets.values).sum(axis=0)
        leeway = output.leeway * brackets.errors.max(axis=0)
        for x, stored in () if self.is_checked else zip(brackets.x, brackets.values, strict=True):
            fresh = miss(np.arange(len(x)), x)[0]
            if problems:
                raise RunError(f"the model fails at a stored point: {min(problems.values())}")
            for at in np.flatnonzero(~(np.abs(fresh - stored) <= 1e-9 * rise + leeway)).tolist():
                raise InputError(
                    f"the model no longer gives the store's numbers: at {self.axis}={x[at]:g}, the "
                    f"store has {stored[at] + self.level:.12g}, and the model gives "
                    f"{fresh[at] + self.level:.12g}. Run the sweep again with `overwrite=True`."
                )
        found = solve_within(brackets, miss)
        for at, text in problems.items():
            if np.isnan(found.errors[at]):
                found.notes[at] += f": {text}"
        if output.counts_paths:
            swept = self.grid.values(self.axis)
            errors = staircase_errors(brackets, found.roots, miss, (min(swept), max(swept)))
            found = found._replace(errors=np.where(np.isnan(found.errors), np.nan, errors))
        return found._replace(errors=np.where(has_no_error, np.nan, found.errors))


def _last_years(valuation: Valuation, output: Output, points: Points, results: Results) -> Integers:
    """Where an output ends. A derived one may be undefined before that, so the model is asked."""
    if not isinstance(output, DerivedOutput):
        return last_years(results.values[output.name], np.arange(1, valuation.years + 1))
    last = np.zeros(len(results.status), np.int64)
    if (is_done := results.status == Status.DONE).any():
        last[is_done] = valuation.model.years(subset(points, is_done))
    return last
