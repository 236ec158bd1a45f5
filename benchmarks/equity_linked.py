"""Fair participation rates and reserve tables beside plain NumPy, and Hull-White beside Vasicek."""

import numpy as np

from benchmarks.timing import compare, per_call, per_point
from tests.plain_equity_linked import Policy, reserve_table

_COLLARS = {"g": np.linspace(0, 0.04, 700), "cap": np.linspace(0.12, 0.2, 700)}
_SHOCKS = {"g": np.linspace(0.01, 0.03, 40), "rate_shock": np.linspace(0, 0.01, 40)}
_MARKETS = {"sigma_r": np.linspace(0, 0.02, 71), "sigma_A": np.linspace(0.01, 0.09, 71)}


def main() -> None:
    for model in "equity_linked_reserves", "participating":
        per_point(model, {"g": [0.01]})  # imports, and compiles if it must
    compare(
        "equity_linked, fair collars, a loop of brentq over fairsweep",
        lambda: per_call(lambda **at: Policy(**at).fair(), _COLLARS, 18),
        lambda: per_point("equity_linked", _COLLARS),
        50,
    )
    for product in "collar", "geometric":
        compare(
            f"equity_linked_reserves, {product}, NumPy over fairsweep",
            lambda product=product: per_call(reserve_table, _SHOCKS, 6, product=product),
            lambda product=product: per_point("equity_linked_reserves", _SHOCKS, product=product),
            5,
            rounds=3,
        )
    compare(
        "participating, Vasicek over Hull-White",
        lambda: per_point("participating", _MARKETS),
        lambda: per_point("participating", _MARKETS, rate_model="hull_white"),
        rounds=7,
    )
