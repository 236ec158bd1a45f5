"""The participating contract in JAX: jitted, in float64, and given its scenarios for nothing.

It gives the same outputs, with errors from 16 replicates, and shares no code with fairsweep.
"""

import functools

import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)


@functools.partial(jax.jit, static_argnames="scheme")
def value(growth, discounts, *, scheme, g=0.035, z=0.05, participation=0.9):
    """`growth` and `discounts` are [year, path]. Returns five means, and their errors."""
    y, a, b, x0, alpha = 0.5, 0.05, 0.3, 0.1, 0.05

    def anniversary(state, market):
        (account, assets, guarantee, dividends), (grown, discount) = state, market
        closing = assets * grown
        earnings, promised = y * (closing - assets), g * account
        bonus = jnp.maximum(participation * earnings - promised, 0)
        if scheme == "must":
            dividend = jnp.maximum(earnings - promised - bonus, 0)
        else:
            floor = (closing - (1 + g) * (1 + a) * account) / (1 + a + alpha)
            ceiling = (closing - (1 + g) * (1 + b) * account) / (1 + b + alpha)
            bonus = jnp.maximum(jnp.maximum(bonus, ceiling), jnp.minimum(floor, (z - g) * account))
            dividend = alpha * bonus
        account, remaining = account + promised + bonus, closing - dividend
        assets = jnp.maximum(remaining, account)
        guarantee += discount * (assets - remaining)
        return (account, assets, guarantee, dividends + discount * dividend), None

    ones = jnp.ones(growth.shape[1])
    start = ones, (1 + x0) * ones, 0 * ones, 0 * ones
    (account, assets, guarantee, dividends), _ = jax.lax.scan(
        anniversary, start, (growth, discounts)
    )
    last = discounts[-1]
    samples = (
        last * account,
        guarantee,
        dividends,
        last * (assets - account) - x0,
        guarantee > 1e-12,
    )
    means = jnp.array([each.reshape(16, -1).mean(axis=1, dtype=float) for each in samples])
    return means.mean(axis=1), means.std(axis=1, ddof=1) / 4
