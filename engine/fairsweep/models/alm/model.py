"""The `alm` model: a portfolio of endowments, and the insurer's balance sheet over time."""

from collections.abc import Iterable
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from fairsweep.conventions import FRACTION, Tilting
from fairsweep.models.alm.model_points import invalid_books
from fairsweep.models.alm.parameters import (
    BOOK_PARAMETERS,
    PARAMETERS,
    SETTING_PARAMETERS,
    unused_surrender_rate,
)
from fairsweep.models.declarations import Output, Points, Values, money, probability
from fairsweep.models.protocol import Computed, Cost, Model, count
from fairsweep.numerics.arrays import Integers, Mask, changes
from fairsweep.numerics.estimates import Estimate, Means
from fairsweep.numerics.random.simulation import Simulation

_BALANCE_SHEET = (
    probability("default_probability", "probability that equity has been below 0", symbol="PD"),
    money("capital", "mean market value of the assets", symbol="C"),
    money("actuarial_reserve", "actuarial reserve", symbol="D", simulated=False),
    money("bonus", "mean allocated bonus", symbol="B"),
    money("free_reserve", "mean free reserve", symbol="F"),
    money("equity", "mean equity", symbol="Q"),
)
_AT_HORIZON = (
    Output("reserve_rate", "mean ratio of free reserve to accounts", unit=FRACTION, optional=True),
    money("equity_value_at_risk", "loss of equity not exceeded at `confidence`", own_error=True),
    money("equity_expected_shortfall", "mean loss of equity beyond that", own_error=True),
)
_BY_YEAR = tuple(
    replace(each, name=f"{each.name}_by_year", symbol="", by_year=True) for each in _BALANCE_SHEET
)


class AssetLiability(Model):
    name = "alm"
    summary = "Asset-liability projection of a portfolio of endowments (Gerstner et al., 2007)"
    parameters = PARAMETERS
    outputs = (*_BALANCE_SHEET, *_AT_HORIZON, *_BY_YEAR)
    scenario_parameters = SETTING_PARAMETERS
    starter_axes = MappingProxyType(
        {"initial_reserve": (0.05, 0.2), "stock_proportion": (0.0, 0.4)}
    )

    def invalid(self, points: Points) -> dict[str, Mask]:
        return invalid_books(points)

    def cautions(self, values: Values) -> Iterable[str]:
        return unused_surrender_rate(values)

    def tilting(self, values: Values) -> Tilting:
        return "possible" if "plain" in values("sampling") else "used"

    def is_tilted(self, points: Points) -> Mask:
        return np.asarray(points["sampling"] == "tilted")

    def years(self, points: Points) -> Integers:
        return points["years"]

    def cost(self, points: Points, simulation: Simulation) -> Cost:
        months = 12.0 * points["years"]
        steps = simulation.paths * months
        new_book = changes(*(points[name] for name in BOOK_PARAMETERS))
        model_points = np.zeros(count(points))
        model_points[new_book] = [len(each.rows) for each in points["portfolio"][new_book]]
        return Cost(
            point=steps * (12e-9 + months * 7e-11) + 1e-3,
            scenarios=steps * 12e-9 + model_points * (1e-5 + months**2 * 3e-10) + 1e-3,
            block=float(steps.max()) * 100e-9,
        )

    def evaluate(self, points: Points, simulation: Simulation) -> Computed:
        from fairsweep.models.alm.projection import project  # numba is slow to import

        means, reserves, tails = project(points, simulation)
        last = np.arange(count(points)), points["years"] - 1
        means["reserve_rate"][:, reserves == 0] = np.nan  # the book has run off
        names = means.dtype.names or ()
        # Losses are counted from the opening equity of 0.
        at_risk, shortfall = (Estimate(0.0 - mean, error) for mean, error in tails)
        return {
            **{name: Means(means[name][:, *last]) for name in names},
            **{f"{name}_by_year": Means(means[name]) for name in names},
            "actuarial_reserve": reserves[last],
            "actuarial_reserve_by_year": reserves,
            "equity_value_at_risk": at_risk,
            "equity_expected_shortfall": shortfall,
        }
