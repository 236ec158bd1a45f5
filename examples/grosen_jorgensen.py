"""Grosen and Jørgensen's (2000) participating policy, as an example of a model of your own."""

import numpy as np

import fairsweep


@fairsweep.model(
    outputs={
        "value": "contract value, held to maturity",
        "net_value": "value less the premium",
        "default_probability": "probability of a negative bonus reserve at maturity",
    }
)
def policy(paths, g="4.5%", alpha="25%", gamma="15%", r0="8%", sigma_A="15%", term=20):
    """A policy that credits a share alpha of its bonus reserve above the target gamma."""
    market = paths.market(term, r0=r0, sigma_A=sigma_A)
    account = assets = np.full(len(paths), 100.0)
    for growth in market.growth:
        buffer_ratio = (assets - account) / account
        account = account * (1 + np.maximum(g, alpha * (buffer_ratio - gamma)))
        assets = assets * growth
    value = market.discount[-1] * account
    return {"value": value, "net_value": value - 100, "default_probability": assets < account}
