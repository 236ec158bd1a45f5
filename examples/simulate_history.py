"""Write the two simulated histories in this folder. They are not market data."""

from pathlib import Path

import numpy as np
import pandas as pd

MARKET = {"sigma_S": 0.16, "elasticity": 0.8, "kappa": 0.8, "theta": 0.035}
MARKET |= {"sigma_r": 0.05, "gamma": 0.6, "rho": 0.1}


def simulate(days, seed, *, sigma_S, elasticity, kappa, theta, sigma_r, gamma, rho):
    """Euler steps of a CEV index and a CKLS rate. `sigma_S` is the volatility at 1,000 points."""
    day, shocks = 1 / 255, np.random.default_rng(seed).standard_normal((days - 1, 2)) / 255**0.5
    index, rate = [1000.0], [theta]
    for shared, own in shocks:
        volatility = sigma_S * (index[-1] / 1000) ** -elasticity
        index.append(
            index[-1] * (1 + 0.05 * day + volatility * (rho * shared + (1 - rho**2) ** 0.5 * own))
        )
        rate.append(
            rate[-1] + kappa * (theta - rate[-1]) * day + sigma_r * rate[-1] ** gamma * shared
        )
    dates = pd.bdate_range("2001-01-01", periods=days, name="Date")
    return pd.Series(index, dates, name="Close"), pd.Series(rate, dates, name="Rate")


if __name__ == "__main__":
    index, rate = simulate(2087, 1, **MARKET)
    for name, series in (
        ("index", index.round(2)),
        ("rates", (100 * rate).round(4).rename("Rate in %")),
    ):
        text = "Simulated by simulate_history.py; not market data\n" + series.to_csv(
            lineterminator="\n"
        )
        Path(__file__).with_name(f"simulated_{name}.csv").write_text(text)
