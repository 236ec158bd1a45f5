"""The `alm_valuation` model: what a book is worth on today's market."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from fairsweep.conventions import FRACTION
from fairsweep.markets.curves import too_short
from fairsweep.markets.market import too_volatile
from fairsweep.models.alm.model_points import (
    guaranteed_rates,
    invalid_books,
    years_to_run_off,
)
from fairsweep.models.alm.parameters import unused_surrender_rate
from fairsweep.models.alm.valuation_parameters import (
    BOOK_PARAMETERS,
    PARAMETERS,
    SETTING_PARAMETERS,
)
from fairsweep.models.declarations import Output, Points, Values, money
from fairsweep.models.protocol import Computed, Cost, Model, count
from fairsweep.numerics.arrays import Integers, Mask, changes, numbered
from fairsweep.numerics.estimates import Means
from fairsweep.numerics.random.simulation import Simulation


class BookValuation(Model):
    name = "alm_valuation"
    summary = "Market-consistent value of a book of endowments, and the cost of its guarantees"
    parameters = PARAMETERS
    outputs = (
        money("assets", "market value of the assets at the start", simulated=False),
        money("best_estimate", "value of benefits and expenses, less premiums", symbol="BE"),
        money("guaranteed_benefits", "best estimate of the guarantee alone", simulated=False),
        money("shareholder_value", "value of the dividends, less the capital shots"),
        money("guarantee", "value of the capital shots"),
        money("remaining_reserve", "value of the free reserve at the horizon"),
        money("certainty_equivalent", "shareholder value without volatility", simulated=False),
        money("time_value", "time value of options and guarantees", symbol="TVOG"),
        money("leakage", "assets less all that is paid or left; 0 within its error"),
        money("net_value", "capital shots less dividends"),
        money("premiums_by_year", "mean premiums", by_year=True),
        money("benefits_by_year", "mean benefits", by_year=True),
        Output(
            "declared_rate_by_year",
            "mean declared rate",
            unit=FRACTION,
            by_year=True,
            optional=True,
        ),
        Output(
            "reserve_rate_by_year",
            "mean of F / (D + B)",
            unit=FRACTION,
            by_year=True,
            optional=True,
        ),
    )
    scenario_parameters = SETTING_PARAMETERS
    starter_axes = MappingProxyType({"stock_proportion": (0.05, 0.15), "g": (0.01, 0.035)})

    def invalid(self, points: Points) -> dict[str, Mask]:
        years, in_stock = self.years(points), np.minimum(points["stock_proportion"], 1)
        market = {**points, "term": years, "sigma_S": in_stock * points["sigma_S"]}
        bonds = {**points, "term": (12 * years + points["bond_months"]) / 12}
        return {
            **invalid_books(points),
            **too_short(bonds, term="the horizon plus bond_months"),
            **too_volatile(market, asset="sigma_S"),
        }

    def cautions(self, values: Values) -> Iterator[str]:
        yield from unused_surrender_rate(values)
        default = next(each.default for each in PARAMETERS if each.name == "g")
        books = dict.fromkeys(values("portfolio"))
        is_used = any(np.isinf(guaranteed_rates(book, np.inf)).any() for book in books)
        if values("g") != [default] and not is_used:
            yield (
                "g has no effect, because every model point has its own. Empty the cells of the "
                "column g where the parameter should apply."
            )

    def years(self, points: Points) -> Integers:
        books, which = numbered(points["portfolio"])
        run_off = np.array(list(map(years_to_run_off, books)))[which]
        return np.where(np.isnan(points["years"]), run_off, points["years"]).astype(np.int64)

    def cost(self, points: Points, simulation: Simulation) -> Cost:
        months = 12.0 * self.years(points)
        steps = simulation.paths * months
        books, which = numbered(points["portfolio"])
        rows = np.array([len(book.rows) for book in books])[which]
        generations = np.array([len(np.unique(guaranteed_rates(book, 1))) for book in books])[which]
        new_book = changes(*(points[name] for name in BOOK_PARAMETERS))
        return Cost(
            point=steps * (4e-9 + generations * (2e-9 + months * 1e-11)) + 1e-3,
            scenarios=steps * 6e-9 + new_book * rows * (1e-5 + months**2 * 5e-11) + 1e-2,
            block=float(steps.max()) * 30e-9,
        )

    def evaluate(self, points: Points, simulation: Simulation) -> Computed:
        from fairsweep.models.alm.valuation_projection import project  # numba is slow to import

        years = self.years(points)
        means, calm, guaranteed, accounts, in_force = project(
            {**points, "years": years}, simulation
        )
        last = np.arange(count(points)), years - 1
        today, certain = means[:, *last], calm["shareholder_value"][last]
        assets = (1 + points["initial_reserve"]) * accounts
        shareholders = today["shareholder_value"]
        claims = today["best_estimate"] + shareholders + today["remaining_reserve"]
        return {
            "assets": assets,
            "best_estimate": Means(today["best_estimate"]),
            "guaranteed_benefits": guaranteed["best_estimate"][last],
            "shareholder_value": Means(shareholders),
            "guarantee": Means(today["guarantee"]),
            "remaining_reserve": Means(today["remaining_reserve"]),
            "certainty_equivalent": certain,
            "time_value": Means(-shareholders, offset=certain),
            "leakage": Means(-claims, offset=assets),
            "net_value": Means(-shareholders),
            "premiums_by_year": Means(means["premiums"]),
            "benefits_by_year": Means(means["benefits"]),
            "declared_rate_by_year": Means(
                np.where(in_force[:, 0], means["declared_rate"], np.nan)
            ),
            "reserve_rate_by_year": Means(np.where(in_force[:, 1], means["reserve_rate"], np.nan)),
        }
