"""The equity-linked policies in plain NumPy, sharing no code with fairsweep.

Years count from 0, and amounts are per unit of one premium.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

ZERO_RATES = np.array([3.2, 3.49, 3.94, 4.4, 4.81, 5.14, 5.42, 5.63, 5.82, 5.96, 6.04, 6.11]) / 100


def call(mean, deviation, strike):
    distance = (mean - np.log(strike)) / deviation
    return np.exp(mean + deviation**2 / 2) * ndtr(distance + deviation) - strike * ndtr(distance)


class Policy:
    def __init__(
        self, product="collar", g=0.02, cap=0.12, term=12, premiums=5, sigma=0.1298, shift=0
    ):
        self.product, self.g, self.cap, self.sigma = product, g, cap, sigma
        self.term, self.premiums = term, premiums
        exponents = np.append(0, np.arange(1, term + 1) * (ZERO_RATES[:term] + shift))
        self.bonds, self.means = np.exp(-exponents), np.diff(exponents) - sigma**2 / 2
        self.guaranteed = ((1 + g) ** (term - np.arange(premiums))).sum()

    def payoff(self, x, returns):
        """From log returns, [year, path]: the contract's wording, with no pricing formula."""
        quotes = np.exp(np.cumsum(np.vstack([0 * returns[:1], returns]), axis=0))
        if self.product == "collar":
            credits = 1 + np.clip(x * (quotes[1:] / quotes[:-1] - 1), self.g, self.cap)
            return sum(credits[i:].prod(axis=0) for i in range(self.premiums))
        total = self.guaranteed
        for i in range(self.premiums):
            later = quotes[i + 1 :] / quotes[i]
            is_plain = self.product == "arithmetic"
            average = later.mean(axis=0) if is_plain else np.exp(np.log(later).mean(axis=0))
            total = total + x * np.maximum(average - 1, 0)
        return total

    def credits_to_come(self, x):
        floor, ceiling = (
            call(self.means, self.sigma, max(1 + k / x, 1e-300)) - min(1 + k / x, 0)
            for k in (self.g, self.cap)
        )
        return 1 + self.g + x * (floor - ceiling)

    def value_at_sale(self, x):
        if self.product != "collar":
            return self.values(x, np.zeros((0, 1)))[0, 0]
        growth = np.cumprod(self.credits_to_come(x)[::-1])
        return self.bonds[-1] * growth[self.term - self.premiums :].sum()

    def fair(self):
        premiums = self.bonds[: self.premiums].sum()
        return brentq(lambda x: self.value_at_sale(x) - premiums, 0.05, 20)

    def values(self, x, returns):
        """The benefit's value at the sale and after each year of `returns`, [time, path]."""
        values = np.empty((len(returns) + 1, returns.shape[1]))
        if self.product == "collar":
            growth, account = np.cumprod(self.credits_to_come(x)[::-1])[::-1], 0
            for t in range(len(values)):
                values[t] = account * growth[t] + growth[t : self.premiums].sum()
                if t < len(returns):
                    credit = 1 + np.clip(x * np.expm1(returns[t]), self.g, self.cap)
                    account = (account + (t < self.premiums)) * credit
        else:
            values[:], years = self.guaranteed, np.arange(self.term)
            for i in range(self.premiums):
                weights, past = (years >= i) * (self.term - years) / (self.term - i), 0
                for t in range(len(values)):
                    deviation = self.sigma * np.sqrt(weights[t:] @ weights[t:])
                    values[t] += x * call(past + weights[t:] @ self.means[t:], deviation, 1)
                    if i <= t < len(returns):
                        past = past + weights[t] * returns[t]
        return values * (self.bonds[-1] / self.bonds[: len(values), None])

    def shortfalls(self, values, technical_rate=0.02):
        """The additional reserves, from the benefit's values after years 1, 2, ..."""
        times, due = np.arange(1, len(values) + 1)[:, None], np.arange(self.premiums)
        owed = ((due >= times) * self.bonds[due] / self.bonds[times]).sum(axis=1, keepdims=True)
        booked = ((due >= times) * (1 + technical_rate) ** (times - due)).sum(axis=1, keepdims=True)
        required = self.guaranteed * (1 + technical_rate) ** (times - self.term) - booked
        return np.maximum(required - np.maximum(values - owed, 0), 0)


def reserve_table(product="collar", rate_shock=0, paths=16384, seed=1, **contract):
    x, policy = Policy(product, **contract).fair(), Policy(product, shift=rate_shock, **contract)
    normals = np.random.default_rng(seed).standard_normal((policy.term - 1, paths))
    returns = policy.means[:-1, None] + 0.0687 + policy.sigma * normals
    reserves = policy.shortfalls(policy.values(x, returns)[1:])
    q95, q99 = np.quantile(reserves, [0.95, 0.99], axis=1)
    return {
        "reserve_probability": (reserves > 0).mean(axis=1),
        "reserve_mean": reserves.mean(axis=1),
        "reserve_mean_se": reserves.std(axis=1) / np.sqrt(paths),
        "reserve_rms": np.sqrt((reserves**2).mean(axis=1)),
        "reserve_q95": q95,
        "reserve_q99": q99,
    }
