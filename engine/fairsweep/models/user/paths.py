"""The `paths` that a user's function is given, from which it draws its numbers and scenarios."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fairsweep.formatting import listed
from fairsweep.markets.factors import factors_needed
from fairsweep.markets.scenarios import Scenarios
from fairsweep.markets.steps import dimensions
from fairsweep.models.protocol import InvalidPoint
from fairsweep.models.user.draws import MAX_NUMBERS, NotOnFile
from fairsweep.models.user.tables import Columns, table_of
from fairsweep.numerics.arrays import Floats, Integers

_RATE_MODELS = ("constant", "vasicek", "cir", "hull_white", "file")
_MOST_STEPS = 366
_LONGEST_BOND = 200


class Market(Scenarios):
    """`growth`, `discount` and `rate`, each as [step, path]."""

    _bond: Callable[[float], Floats] | None = None

    def bond(self, years: float) -> Floats:
        """The price, at each step's end, of a zero-coupon bond that then has `years` to run."""
        if self._bond is None:
            raise ValueError("a scenario file has no bond prices. They need a simulated market")
        if not 0 <= years <= _LONGEST_BOND:
            raise ValueError(f"a bond has from 0 to {_LONGEST_BOND} years to run, not {years:g}")
        return self._bond(years)


class Paths:
    """Each call draws numbers independent of those before it.

    A call gives the same numbers at every point, if the calls before it have the same sizes.
    """

    def __init__(self, draws: Any, point: int) -> None:
        self._draws, self._point = draws, point
        self._used = self._exercises = 0
        self._has_read_file = False
        self.starts: list[int] = []
        """The first dimension that each call so far has taken."""

    def __len__(self) -> int:
        return int(self._draws.paths)

    def normals(self, count: int, *, name: str | None = None) -> Floats:
        """Independent standard normals, [count, path]. The first are the most evenly spread.

        With a `name`, they are the same at every point whatever else is drawn, but pseudo-random.
        """
        count = _size("count", count, MAX_NUMBERS)
        if name is not None:
            return self._draws.named_normals(str(name), count)  # type: ignore[no-any-return]
        return self._draws.normals(self._next(np.arange(count)))  # type: ignore[no-any-return]

    def market(
        self,
        years: int,
        *,
        r0: float | None = None,
        sigma_A: float | None = None,
        rate_model: str | None = None,
        theta: float | None = None,
        kappa: float = 0.0,
        sigma_r: float = 0.0,
        rho: float = 0.0,
        curve: Columns | None = None,
        scenarios: Columns | None = None,
        steps_per_year: int = 1,
        risk_premium: float = 0.0,
    ) -> Market:
        """Scenarios as in `participating`: risk-neutral, unless `risk_premium` adds to the drift.

        Without a `rate_model`, it is "file" if there are `scenarios`, "hull_white" if there is a
        `curve`, and else "constant". theta is r0 unless it is given.
        """
        rate_model = rate_model or _implied_rate_model(curve, scenarios, r0, sigma_A)
        if rate_model not in _RATE_MODELS:
            raise ValueError(f'rate_model is one of {listed(_RATE_MODELS)}, not "{rate_model}"')
        steps = _size("steps_per_year", steps_per_year, _MOST_STEPS)
        if rate_model == "file":
            return self._supplied(
                scenarios, _size("years", years, MAX_NUMBERS), steps, risk_premium
            )
        if self._draws.file and not self._has_read_file:
            raise NotOnFile
        fitted = table_of(curve, "curve") if rate_model == "hull_white" else None
        r0, theta = (0.0, 0.0) if fitted else (r0, r0 if theta is None else theta)
        if r0 is None or theta is None or sigma_A is None:
            raise TypeError(f"this market needs {'r0' if r0 is None else 'sigma_A'}")
        if rate_model == "constant" and (sigma_r or kappa):
            raise ValueError('sigma_r and kappa need rate_model="vasicek", "cir" or "hull_white"')
        _refuse_text(r0=r0, theta=theta, kappa=kappa, sigma_r=sigma_r, sigma_A=sigma_A, rho=rho)
        _refuse_text(risk_premium=risk_premium)
        if kappa < 0 or abs(rho) > 1 or (rate_model == "cir" and (r0 < 0 or theta < 0)):
            raise ValueError("kappa and CIR rates may not be below 0, nor rho beyond -1 and 1")
        years = _size("years", years, MAX_NUMBERS // (steps * factors_needed(rate_model == "cir")))
        market = {
            **{"rate_model": rate_model, "curve": fitted, "r0": r0, "theta": theta, "kappa": kappa},
            **{"sigma_r": sigma_r, "sigma_A": sigma_A, "rho": rho, "term": years},
            "risk_premium": risk_premium,
        }
        wanted = self._next(dimensions(rate_model == "cir", years, steps))
        drawn = Market(*self._draws.scenarios(market, wanted))
        drawn._bond = lambda years: self._draws.bond(market, wanted, years)
        return drawn

    def exercise(self, payoff: Floats, discount: Floats, state: Sequence[Floats]) -> Floats:
        """The value, by path and at time 0, of the right to take `payoff[date, path]` once.

        It is taken at the last date if not before. `discount[date, path]` leads to time 0. The
        rule for taking it sees the arrays in `state`, each [date, path], and is fitted on other
        paths. So the mean is a lower bound, with an honest error.
        """
        self._exercises += 1
        arguments = (self._point, self._exercises, payoff, discount, state)
        return self._draws.exercise(*arguments)  # type: ignore[no-any-return]

    def _supplied(self, given: Columns | None, years: int, steps: int, premium: float) -> Market:
        if given is None:
            raise InvalidPoint("the market needs its scenario file: set the table's parameter")
        file = table_of(given, "scenarios")
        if steps != 1:
            raise ValueError("a scenario file has yearly steps: leave out steps_per_year")
        if not self._draws.file:
            raise ValueError("ask for the file's market before any that is simulated")
        self._has_read_file = True
        return Market(*self._draws.supplied(file, years, premium))

    def _next(self, wanted: Integers) -> Integers:
        first, self._used = self._used, self._used + int(wanted.max()) + 1
        self.starts.append(first)
        return first + wanted


def _implied_rate_model(curve: Any, scenarios: Any, r0: Any, sigma_A: Any) -> str:
    if scenarios is not None or (curve is None and r0 is None and sigma_A is None):
        return "file"
    return "constant" if curve is None else "hull_white"


def _refuse_text(**numbers: object) -> None:
    for name, given in numbers.items():
        if isinstance(given, str):
            raise TypeError(
                f'{name} must be a number, such as 0.04, not "{given}". Only the defaults in the '
                "function's signature may be written with %"
            )


def _size(name: str, given: float, most: int) -> int:
    if not 1 <= given <= most or given != int(given):
        raise ValueError(
            f"{name} must be a whole number from 1 to the limit of {most:,}: {given:g}"
        )
    return int(given)
