"""A user's function, as a Model."""

import inspect
import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fairsweep import package
from fairsweep.markets.market import MARKET_PARAMETERS
from fairsweep.models.declarations import Number, Output, Parameter, Points, Tabular
from fairsweep.models.protocol import Compilation, Computed, Cost, Fingerprint, Model, count, subset
from fairsweep.models.user.compilation import compilation
from fairsweep.models.user.fingerprint import fingerprint
from fairsweep.models.user.outputs import MAX_YEARS, Statistic, picked
from fairsweep.models.user.ownership import users_line
from fairsweep.models.user.tables import columns_of
from fairsweep.numerics.arrays import Integers, Mask, distinct, numbered
from fairsweep.numerics.random.simulation import Simulation
from fairsweep.tabular import Table

if TYPE_CHECKING:
    from fairsweep.models.user.simulator import Simulator


class FunctionModel(Model):
    """A function that `@fairsweep.model` has marked.

    A simulated one is called for each point, with arrays over paths. An exact one is called for
    each block, with arrays over points.
    """

    needs_processes = True

    def __init__(
        self,
        function: Callable[..., Mapping[str, Any]],
        parameters: tuple[Parameter, ...],
        outputs: tuple[Output, ...],
        statistics: tuple[Statistic, ...],
    ) -> None:
        self.function, self.parameters = function, parameters
        self.outputs, self.statistics = outputs, statistics
        self.name = function.__name__
        self.summary = (function.__doc__ or self.name).strip().splitlines()[0]
        # Which parameters reach the market is not known, so their kinds and names must do.
        discrete = [each.name for each in parameters if not isinstance(each, Number) or each.whole]
        named = [each.name for each in parameters if each.name in MARKET_PARAMETERS]
        self.scenario_parameters = tuple(dict.fromkeys([*discrete, *named]))
        self._remarks: set[str] = set()
        self._worker: threading.local | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Workers get it without what earlier calls of `value` have noticed at other points."""
        return vars(self) | {"_remarks": set(), "_worker": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only a worker's copy keeps what it has compiled: nobody can change its globals."""
        vars(self).update(state, _worker=threading.local())

    def fingerprint(self) -> Fingerprint:
        found = fingerprint(self.function)
        if special := [tuple(each) for each in self.statistics if each != Statistic(each.name)]:
            return found._replace(digest=package.digest([], f"{found.digest}{special}"))
        return found

    def explain(self, error: BaseException) -> str:
        line = users_line(error, inspect.unwrap(self.function).__code__.co_filename)
        text = f"{super().explain(error)} ({line})" if line else super().explain(error)
        if "truth value of an array" in text:
            return f"{text}. On arrays, write np.maximum, np.minimum and np.where for max, min, if"
        return text

    def remarks(self) -> set[str]:
        return self._remarks

    def cost(self, points: Points, simulation: Simulation) -> Cost:
        """Unknown, so taken as dear: blocks start small, and grow with the measured pace."""
        return Cost(point=0.1)

    def invalid(self, points: Points) -> dict[str, Mask]:
        reasons = {}
        for each in self.parameters:
            if isinstance(each, Tabular) and each.default is None and each.columns != "scenarios":
                tables, which = numbered(points[each.name].astype(object, copy=False))
                is_unset = np.array([not isinstance(table, Table) for table in tables], bool)
                reasons[f'{each.name} needs its table: set {each.name} = "FILE"'] = is_unset[which]
        for name in {each.years for each in self.statistics if isinstance(each.years, str)}:
            reason = f"{name} counts an output's years, so it must be from 1 to {MAX_YEARS:,}"
            reasons[reason] = (points[name] < 1) | (points[name] > MAX_YEARS)
        return reasons

    def years(self, points: Points) -> Integers:
        years = np.max([each.lengths(points) for each in self.statistics], axis=0)
        return np.asarray(np.where(years > MAX_YEARS, 0, years))

    def compilation(self, points: Points | None, simulation: Simulation) -> Compilation:
        if not self.outputs[0].simulated:
            return Compilation(False, "It needs no compiling: one call values a block of points.")
        return compilation(self, self._simulator(set()), points, simulation)

    def evaluate(self, points: Points, simulation: Simulation) -> Computed:
        if not self.outputs[0].simulated:
            return self._exactly(points)
        kept = vars(self._worker) if self._worker else {}
        if "simulator" not in kept:
            kept["simulator"] = self._simulator(self._remarks)
        return kept["simulator"].evaluate(points, simulation)  # type: ignore[no-any-return]

    def _simulator(self, remarks: set[str]) -> "Simulator":
        from fairsweep.models.user.simulator import Simulator  # numba is slow to import

        return Simulator(self.function, self.parameters, self.statistics, remarks)

    def _exactly(self, points: Points) -> Computed:
        """One call for the points that share their tables and their outputs' years."""
        tables = {each.name: each for each in self.parameters if isinstance(each, Tabular)}
        lengths = [each.lengths(points) for each in self.statistics]
        size, longest = count(points), int(np.max(lengths))
        found = {
            each.name: np.full((size, longest) if each.years else size, np.nan)
            for each in self.statistics
        }
        shared = [*(points[name] for name in tables), *lengths]
        firsts, groups = distinct(*shared) if tables or longest else ([0], np.zeros(size))
        for group, first in enumerate(firsts):
            rows = np.flatnonzero(groups == group)
            arguments: dict[str, Any] = {
                name: columns_of(tables[name], each[0]) if name in tables else np.array(each)
                for name, each in subset(points, rows).items()
            }
            returned = picked(self.function(**arguments), self.statistics, self.name)
            for each, given, years in zip(self.statistics, returned, lengths, strict=True):
                values = each.checked(
                    np.asarray(given, float), int(years[first]), len(rows), "point"
                )
                found[each.name][(rows, slice(len(values))) if each.years else rows] = values.T
        return found
