"""The joint fit, beside a plain random-walk Metropolis sampler."""

import numpy as np

import fairsweep
from benchmarks.timing import compare, seconds
from examples.simulate_history import MARKET, simulate
from fairsweep.calibration.diagnostics import effective_size

_INDEX, _RATES = simulate(1500, 1, **MARKET)
_ITERATIONS = 100_000


def _plain_density():
    """In mu, log sigma_S, elasticity, beta, kappa, log tau, gamma and rho, as in the paper, but
    with the index scaled to its last quote, which spares it their correlation of 0.998."""
    index, rate = _INDEX.to_numpy() / _INDEX.iloc[-1], 100 * _RATES.to_numpy()
    returns, moves, day = index[1:] / index[:-1] - 1, np.diff(rate), 1 / 255
    log_index, log_rate, rate = np.log(index[:-1]), np.log(rate[:-1]), rate[:-1]

    def density(at):
        mu, log_sigma, alpha, beta, kappa, log_tau, gamma, rho = at
        if min(alpha, beta, kappa, gamma) <= 0 or abs(rho) >= 1 or beta > 100 * kappa:
            return -np.inf
        one, other = log_sigma - alpha * log_index, log_tau + gamma * log_rate
        u, v = (
            (returns - mu * day) * np.exp(-one),
            (moves - (beta - kappa * rate) * day) * np.exp(-other),
        )
        squares = (u @ u + v @ v - 2 * rho * (u @ v)) / (2 * day * (1 - rho**2))
        return -one.sum() - other.sum() - len(u) / 2 * np.log(1 - rho**2) - squares

    return density


def _plain(seed: int) -> float:
    """Seconds for 1,000 effective draws. Its start and its steps' sizes cost it nothing."""
    from scipy.optimize import minimize

    density, random = _plain_density(), np.random.default_rng(seed)
    at = minimize(
        lambda x: -density(x),
        [0.05, -2, 0.8, 3, 0.8, -1, 0.6, 0.1],
        method="Nelder-Mead",
        options={"maxfev": 5000},
    ).x
    bends = [2 * density(at) - density(at + step) - density(at - step) for step in 1e-3 * np.eye(8)]
    steps, chain = 2.38 / 8**0.5 * 1e-3 / np.sqrt(bends), np.empty((_ITERATIONS, 8))

    def run() -> None:
        now, here = at, density(at)
        jumps = steps * random.standard_normal(chain.shape)
        for number, threshold in enumerate(-random.standard_exponential(len(chain))):
            if (there := density(proposed := now + jumps[number])) - here > threshold:
                now, here = proposed, there
            chain[number] = now

    return seconds(run) * 1000 / min(effective_size(each[None]) for each in chain.T)


def _ours(seed: int) -> float:
    """The whole call, with its warm-up and diagnostics, at a length that is checked to suffice."""
    found = {}
    spent = seconds(
        lambda: found.update(
            fairsweep.calibrate_cev(
                index=_INDEX, rates=_RATES, iterations=1000, seed=seed, progress=False
            )
        )
    )
    return spent * max(1, 1000 / min(found["effective_draws"].values()))


def main() -> None:
    _ours(0)
    theirs, ours = iter(range(9)), iter(range(9))
    title = "calibrate cev, to 1,000 effective draws, plain Metropolis over fairsweep"
    compare(title, lambda: _plain(next(theirs)), lambda: _ours(next(ours)), 5, rounds=3)
