"""Gerstner et al.'s (2007) Figure 1 as printed: NumPy over scenarios and model points.

It shares no code with fairsweep. The tests compare it path by path; the benchmark times it.
"""

from types import SimpleNamespace

import numpy as np

DEFAULTS = {
    **{"years": 10, "g": 0.03, "surrender_rate": 0.03, "surrender_fee": 0.1},
    **{"stock_proportion": 0.1, "bond_months": 3, "allocation": "fixed", "bonus_rule": "maximum"},
    **{"distribution_ratio": 0.25, "target_reserve": 0.15, "max_rate": 0.1},
    **{"participation": 0.9, "initial_reserve": 0.1, "mu": 0.08, "sigma_S": 0.2, "rho": -0.1},
    **{"kappa": 0.1, "theta": 0.04, "sigma_r": 0.05, "r0": 0.03, "market_price_of_risk": -0.05},
}


def makeham(female, age, year):
    women, men = 6.1e-5 + 2.13e-5 * np.exp(0.0841 * age), 4.1e-4 + 1.64e-5 * np.exp(0.0969 * age)
    return np.where(female, women, men)


def set_up(portfolio, deaths=makeham, **parameters):
    """Per contract, [month, model point]: the chance of death, and the reserve at its start."""
    p = SimpleNamespace(**DEFAULTS | parameters)
    entry, now, exit_ = (
        np.rint(12 * portfolio[name].to_numpy()).astype(int)
        for name in ("entry_age", "age", "exit_age")
    )
    p.elapsed, p.remaining = now - entry, exit_ - now
    p.premium, p.contracts = (
        portfolio["monthly_premium"].to_numpy(float),
        portfolio["contracts"].to_numpy(float),
    )
    p.i, p.u = (1 + p.g) ** (1 / 12) - 1, 1 - np.exp(-p.surrender_rate / 12)

    n = np.arange(p.elapsed.max() + 12 * p.years + 1)[:, None]
    yearly = deaths(portfolio["sex"].to_numpy() == "F", (entry + n) // 12, (n - p.elapsed) // 12)
    q = 1 - (1 - np.where(entry + n < exit_, yearly, 0)) ** (1 / 12)
    reserve = np.zeros(q.shape)
    for k in range(1, len(q)):
        saved = (1 + p.i) * (reserve[k - 1] + p.premium)
        reserve[k] = (saved - q[k - 1] * k * p.premium) / (1 - q[k - 1])
    ahead = p.elapsed + np.arange(12 * p.years + 1)[:, None], np.arange(len(entry))
    p.q, p.reserve = q[ahead], reserve[ahead]

    t, kappa = np.arange(p.bond_months + 1) / 12, p.kappa + p.market_price_of_risk * p.sigma_r
    if p.sigma_r > 0:
        h = np.sqrt(kappa**2 + 2 * p.sigma_r**2)
        below = 2 * h + (kappa + h) * np.expm1(h * t)
        p.B = 2 * np.expm1(h * t) / below
        p.A = (2 * h * np.exp((kappa + h) * t / 2) / below) ** (
            2 * p.kappa * p.theta / p.sigma_r**2
        )
    else:
        p.B = -np.expm1(-kappa * t) / kappa if kappa else t
        p.A = np.exp(p.theta * (p.B - t))
    return p


def project(p, rate_normals, stock_normals):
    """From normals [month, scenario], each balance sheet item as [year, scenario]."""
    scenarios = rate_normals.shape[1]
    count, r = p.contracts, np.full(scenarios, p.r0)
    bonus = np.zeros((scenarios, len(count)))
    M = np.full(scenarios, count @ p.reserve[0])
    F, Q, defaulted = p.initial_reserve * M, np.zeros(scenarios), np.zeros(scenarios, bool)
    C = M + F
    prices = p.A[:, None] * np.exp(-p.B[:, None] * r)
    stock = np.minimum(p.stock_proportion * (F if p.allocation == "cppi" else C), C)
    held = np.tile((C - stock) / prices[:-1].sum(axis=0), (p.bond_months + 1, 1))  # by months left
    years = []
    for k in range(12 * p.years):
        if k % 12 == 0:
            extra = p.distribution_ratio * (F / np.where(M > 0, M, np.inf) - p.target_reserve)
            declared = p.g + np.maximum(extra, 0) if p.bonus_rule == "additive" else extra
            z = (1 + np.maximum(np.minimum(declared, p.max_rate), p.g)) ** (1 / 12) - 1
        P = count @ p.premium
        N = C + P - (held[1:-1] * prices[1:-1]).sum(axis=0)
        aim = p.stock_proportion * (F if p.allocation == "cppi" else C + P)
        stock = np.maximum(np.minimum(N, aim), 0)
        held[-1] = (N - stock) / prices[-1]

        r = r + p.kappa * (p.theta - r) / 12 + p.sigma_r * np.sqrt(np.abs(r) / 12) * rate_normals[k]
        shock = p.rho * rate_normals[k] + np.sqrt(1 - p.rho**2) * stock_normals[k]
        growth = np.exp((p.mu - p.sigma_S**2 / 2) / 12 + p.sigma_S * shock / np.sqrt(12))
        before, prices = prices, p.A[:, None] * np.exp(-p.B[:, None] * r)
        gain = stock * (growth - 1) + (held[1:] * (prices[:-1] - before[1:])).sum(axis=0)
        held[:-1] = held[1:]
        earned = gain / (C + P)

        bonus *= (1 + z)[:, None]
        bonus += (z - p.i)[:, None] * (p.reserve[k] + p.premium)
        dying, leaving = p.q[k] * count, p.u * count
        maturing = (count - dying - leaving) * (p.remaining == k + 1)
        count = (count - dying - leaving) * (p.remaining > k + 1)
        surrendered = leaving @ p.reserve[k + 1] + bonus @ leaving
        payments = dying @ ((p.elapsed + k + 1) * p.premium) + maturing @ p.reserve[k + 1]
        payments = payments + bonus @ (dying + maturing) + (1 - p.surrender_fee) * surrendered

        G = earned * F + (earned - z) * (M + P) + p.surrender_fee * surrendered
        C = (1 + earned) * (C + P) - payments
        Q = (1 + earned) * Q + (1 - p.participation) * np.maximum(G, 0) + np.minimum(F + G, 0)
        F = np.maximum(F + np.minimum(G, p.participation * G), 0)
        D, B = np.full(scenarios, count @ p.reserve[k + 1]), bonus @ count
        M, defaulted = D + B, defaulted | (Q < 0)
        if k % 12 == 11:
            years.append((defaulted, C, D, B, F, Q))
    names = "default_probability", "capital", "actuarial_reserve", "bonus", "free_reserve", "equity"
    return dict(zip(names, np.array(years).transpose(1, 0, 2), strict=True))
