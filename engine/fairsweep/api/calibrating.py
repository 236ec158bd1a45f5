"""Market parameters from histories of prices and rates."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairsweep.analysis.exports import export
from fairsweep.analysis.saving import Location, checked_path, plot_path
from fairsweep.calibration import cev, histories, metropolis, vasicek
from fairsweep.calibration.diagnostics import effective_size, gelman_rubin
from fairsweep.errors import InputError, listed, located, warn
from fairsweep.execution.progress import progress_report
from fairsweep.inputs.numbers import read_whole, shown
from fairsweep.inputs.series import Kind, Series, read_series
from fairsweep.inputs.sources import read_keys, read_source
from fairsweep.models.declarations import Number
from fairsweep.models.registry import MODELS
from fairsweep.numerics.arrays import Floats
from fairsweep.sweep.axes import read_axis
from fairsweep.sweep.values import find_parameter, is_several, range_text

_CONVERGED = 1.01
_ENOUGH = 400  # effective draws


def calibrate_vasicek(
    *,
    rates: Any,
    index: Any,
    stock_proportion: Any,
    start: Any = None,
    end: Any = None,
    index_column: str | int | None = None,
    rates_column: str | int | None = None,
    rates_unit: str | None = None,
    date_order: str | None = None,
) -> dict[str, Any]:
    """`participating`'s market, from monthly or daily histories: files, or pandas objects.

    Returns `parameters` and their `standard_errors`, `others` (the index's own volatility and the
    last rate) and `read`, an account of the data. With a list or range of stock proportions,
    sigma_A and rho come as `cases`. `parameters` and `cases` can be passed to a `Sweep`.
    """
    parameter = find_parameter(MODELS["participating"], "stock_proportion")
    several = is_several(parameter, stock_proportion)
    with located("stock proportion"):
        shares: Any = read_axis(parameter, stock_proportion if several else [stock_proportion])
    given: dict[Kind, Any] = {"index": (index, index_column), "rates": (rates, rates_column)}
    series, read = _histories(given, start, end, rates_unit, date_order)
    steps = histories.monthly_steps(*series, least=vasicek.LEAST_MONTHS)
    fitted, residuals = vasicek.fit_rate(steps)
    cases = {
        shown(each, "fraction"): vasicek.fit_portfolio(steps, residuals, each) for each in shares
    }
    if len(cases) == 1:
        fitted |= cases.popitem()[1]
    values, errors = _part(fitted, 0), _part(fitted, 1)
    for name, each in _numbers("participating").items():
        if not each.limits[0] <= values.get(name, each.limits[0]) <= each.limits[1]:
            warn(f"{name} is outside {range_text(each)}, which sweeps refuse. Try a longer window.")
    found: dict[str, Any] = {"parameters": values, "standard_errors": errors}
    if cases:
        found["cases"] = {"stock": {label: _part(each, 0) for label, each in cases.items()}}
        found["case_errors"] = {"stock": {label: _part(each, 1) for label, each in cases.items()}}
    sigma_S = vasicek.fit_portfolio(steps, residuals, 1)["sigma_A"][0]
    others = {"sigma_S": sigma_S, "r0": float(steps.after[1, -1])}
    return found | {"others": others, "read": read | _used(steps)}


def calibrate_cev(
    *,
    index: Any,
    rates: Any = None,
    start: Any = None,
    end: Any = None,
    draws: int = 1000,
    iterations: int = 2000,
    seed: int = 1,
    out: Location | None = None,
    plot: Location | None = None,
    index_column: str | int | None = None,
    rates_column: str | int | None = None,
    rates_unit: str | None = None,
    date_order: str | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """The posterior of `smoothed_bonus`'s market, from daily histories: files, or pandas objects.

    Returns `draws`, a DataFrame that serves as `posterior` or as cases, and is also written to
    `out`; the posterior means as `parameters`, with `standard_errors`, 95% `intervals`,
    `gelman_rubin` and `effective_draws`; `converged`; `others` (the last rate); and `read`.
    """
    table_path = None if out is None else checked_path(out, (".csv", ".xlsx"))
    picture = plot_path(plot)
    with located("iterations"):
        iterations = read_whole(iterations, 10, 10**6)
    with located("seed"):
        seed = read_whole(seed, 0, 2**63 - 1)
    with located("draws"):
        draws = read_whole(draws, 1, 10**6)
    given: dict[Kind, Any] = {"index": (index, index_column), "rates": (rates, rates_column)}
    for file in index, rates:
        if (
            table_path
            and isinstance(file, str | Path)
            and Path(file).resolve() == table_path.resolve()
        ):
            raise InputError(f"{out} is one of the histories. Write the draws to another file.")
    series, read = _histories(given, start, end, rates_unit, date_order)
    for each in series[1:]:
        histories.require_positive(each, "a CKLS rate")
    steps = histories.daily_steps(*series, least=cev.LEAST_DAYS)

    declared = _numbers("smoothed_bonus")
    posterior = cev.Posterior(steps, {name: each.limits for name, each in declared.items()})
    rounds = sum(metropolis.WARM_UP) + iterations
    with progress_report(rounds, show=progress, noun="iterations", compiles=False) as report:
        positions = metropolis.sample(
            posterior.log_density,
            *posterior.rough(),
            iterations=iterations,
            seed=seed,
            report=report,
        )
    chains = posterior.parameters(positions)
    total = metropolis.CHAINS * iterations
    if draws > total:
        warn(f"The chains hold only {total:,} draws. Raise --iterations for more.")
    chosen = np.linspace(0, total - 1, min(draws, total)).round().astype(int)
    table = pd.DataFrame({name: each.ravel()[chosen] for name, each in chains.items()})
    if table_path:
        export([table], table_path)
    if picture:
        from fairsweep.analysis.figures import save_figure  # matplotlib is slow to import
        from fairsweep.calibration.chain_plot import draw_chains

        units = {name: each.unit for name, each in declared.items()}
        title = f"The market from {steps.first} to {steps.last}"
        save_figure(lambda: draw_chains(chains, units, title), picture)
    _warn_at_limits(chains, declared)
    others = {"r0": float(steps.after[1, -1])} if rates is not None else {}
    return _summary(chains) | {"others": others, "read": read | _used(steps), "draws": table}


def _histories(
    given: Mapping[Kind, tuple[Any, Any]], start: Any, end: Any, unit: Any, order: Any
) -> tuple[list[Series], dict[str, Any]]:
    window, several, read = histories.read_window(start, end), [], {}
    for kind, (file, column) in given.items():
        if file is None and kind == "rates":
            continue
        with located(kind):
            source = read_source(read_keys(file), Path())
        whole = read_series(source, kind, column=column, unit=unit, order=order)
        series, read[str(kind)] = histories.within(whole, window)
        several.append(series)
    histories.require_positive(several[0], "an index")
    return several, read


def _used(steps: histories.Steps) -> dict[str, Any]:
    return {"fitted": {"first": steps.first, "last": steps.last, "steps": len(steps.years)}}


def _part(fitted: vasicek.Fitted, which: int) -> dict[str, float]:
    return {name: pair[which] for name, pair in fitted.items()}


def _numbers(model: str) -> dict[str, Number]:
    parameters: Iterable[object] = MODELS[model].parameters
    return {each.name: each for each in parameters if isinstance(each, Number)}


def _summary(chains: Mapping[str, Floats]) -> dict[str, Any]:
    measures: dict[str, Any] = {
        "parameters": lambda draws: float(draws.mean()),
        "standard_errors": lambda draws: float(draws.std()),
        "intervals": lambda draws: np.quantile(draws, [0.025, 0.975]).tolist(),
        "gelman_rubin": gelman_rubin,
        "effective_draws": lambda draws: round(effective_size(draws)),
    }
    found = {key: {name: of(each) for name, each in chains.items()} for key, of in measures.items()}
    doubtful = [
        name
        for name in chains
        if found["gelman_rubin"][name] > _CONVERGED or found["effective_draws"][name] < _ENOUGH
    ]
    if doubtful:
        warn(
            f"The chains have not converged for {listed(doubtful)}: Gelman-Rubin is above "
            f"{_CONVERGED}, or there are under {_ENOUGH} effective draws. Raise --iterations."
        )
    return found | {"converged": not doubtful}


def _warn_at_limits(chains: Mapping[str, Floats], declared: Mapping[str, Number]) -> None:
    for name in sorted(chains.keys() & {"sigma_S", "elasticity", "gamma"}):
        draws = chains[name]
        for limit in declared[name].limits:
            if abs(draws.mean() - limit) < 1.3 * draws.std():  # a half-normal has 1.32
                warn(f"The data press {name} against {limit:g}, the limit of the model's range.")
