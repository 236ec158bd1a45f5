"""The smoothed bonus's lower bound at a constant rate, in NumPy, vectorised over paths.

It shares no code with fairsweep. The tests compare with it; the benchmark times it.
"""

import numpy as np


def value(bonus_rate, surrender_fee, *, paths=16384, seed=1):
    days, lag, r, sigma, alpha = 3 * 255, 125, 0.04, 0.1185583, 0.88321
    rng, rules = np.random.default_rng(seed), {}
    for _ in "fitting", "valuing":
        index, average = np.ones((2, days + 1, paths))
        for day in range(days):
            now = index[day]
            noise = sigma / 255**0.5 * now ** (1 - alpha) * rng.standard_normal(paths)
            index[day + 1] = np.maximum(now * (1 + r / 255) + noise, 0)
            average[day + 1] = average[day] + (index[day + 1] - index[max(day - lag, 0)]) / (
                lag + 1
            )

        held, free = np.ones((2, paths))
        for day in range(days - 1, -1, -1):
            earned = np.log(np.maximum(average[day + 1], 1e-6) / np.maximum(average[day], 1e-6))
            growth = np.exp(bonus_rate * np.maximum(earned, 0) - r / 255)
            held, free = held * growth, free * growth
            if day == 0:
                break
            now, rise = np.clip(index[day], 0.05, 20), np.zeros(paths)
            level, scale = np.log(now), 1 / np.maximum(average[day], 0.05)
            calm = np.exp(alpha * level)
            noise = sigma / 255**0.5 * now / calm
            for ahead in (int((each + 0.3) * (lag + 1) / 8) for each in range(8)):
                if day + ahead < days:
                    lead = now * (1 + r * ahead / 255) - index[max(day - lag + ahead, 0)]
                    width = 1.6 * (ahead + 1) ** 0.5 * noise
                    rise += np.maximum(lead, 0) + np.maximum(width - np.abs(lead), 0) ** 2 / (
                        4 * width
                    )
            rise, lead = scale * rise / 8, scale * (now - index[max(day - lag, 0)])
            terms = level, rise, rise * level, rise**2, lead, np.maximum(lead, 0)
            rows = np.array([calm, np.ones(paths), *(calm * each for each in terms)])
            if day not in rules:  # by the normal equations, which is several times faster
                rules[day] = np.linalg.lstsq(rows @ rows.T, rows @ ((free - 1) * calm))[0]
            free = np.where(rules[day] @ rows < -surrender_fee * calm, 1 - surrender_fee, free)
    samples = {"value": 100 * held, "value_with_surrender": 100 * free}
    return {
        name: {"value": each.mean(), "se": each.std() / paths**0.5}
        for name, each in samples.items()
    }
