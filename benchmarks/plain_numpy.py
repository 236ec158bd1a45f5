"""The participating contract with Vasicek rates, as a careful NumPy user would write it.

It is vectorised over paths, draws new scenarios for each point, and gives the same outputs with
standard errors. It shares no code with fairsweep.
"""

import numpy as np


def value(
    *,
    scheme: str = "must",
    g: float = 0.035,
    z: float = 0.05,
    participation: float = 0.9,
    sigma_r: float = 0.01,
    sigma_A: float = 0.075,
    paths: int = 16384,
    seed: int = 1,
) -> dict[str, float]:
    delta, y, a, b, x0, alpha = participation, 0.5, 0.05, 0.3, 0.1, 0.05
    term, premium, r0, theta, kappa, rho = 10, 10_000.0, 0.04, 0.04, 0.14, 0.05
    decay = -np.expm1(-kappa) / kappa
    along = (1 - decay) / kappa
    across = np.sqrt(-np.expm1(-2 * kappa) / (2 * kappa) - decay**2) / kappa

    rng = np.random.default_rng(seed)
    rate, discount = np.full(paths, r0), np.ones(paths)
    account, assets = np.full(paths, premium), np.full(paths, premium * (1 + x0))
    guarantee, dividends = np.zeros(paths), np.zeros(paths)
    for _ in range(term):
        w, bridge, own = rng.standard_normal((3, paths))
        excess = (rate - theta) * decay + sigma_r * along * w + sigma_r * across * bridge
        rate += sigma_r * w - kappa * excess
        integral = theta + excess
        discount *= np.exp(-integral)
        shock = sigma_A * rho * w + sigma_A * np.sqrt(1 - rho**2) * own
        closing = assets * np.exp(integral - sigma_A**2 / 2 + shock)

        earnings, promised = y * (closing - assets), g * account
        bonus = np.maximum(delta * earnings - promised, 0)
        if scheme == "must":
            dividend = np.maximum(earnings - promised - bonus, 0)
        else:
            floor = (closing - (1 + g) * (1 + a) * account) / (1 + a + alpha)
            ceiling = (closing - (1 + g) * (1 + b) * account) / (1 + b + alpha)
            bonus = np.maximum(np.maximum(bonus, ceiling), np.minimum(floor, (z - g) * account))
            dividend = alpha * bonus
        account += promised + bonus
        remaining = closing - dividend
        assets = np.maximum(remaining, account)
        guarantee += discount * (assets - remaining)
        dividends += discount * dividend

    samples = {
        "value": discount * account,
        "guarantee": guarantee,
        "dividends": dividends,
        "reserve_change": discount * (assets - account) - x0 * premium,
        "default_probability": guarantee > 0,
    }
    means = {name: float(each.mean()) for name, each in samples.items()}
    errors = {f"{name}_se": float(each.std() / np.sqrt(paths)) for name, each in samples.items()}
    return means | errors
