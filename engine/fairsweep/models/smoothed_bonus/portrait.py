"""The contract with a smoothed bonus, and its market, in words."""

from fairsweep.models.declarations import Values
from fairsweep.portraits import Breakdown, Portrait, chosen

_CONTRACT = (
    "Savings of {premium} run for {term} years. They earn a guaranteed rate, set at "
    "{guarantee_share} of the short rate. On top comes {bonus_rate} of any higher return of an "
    "index's moving average over {lag} days. The holder may leave on any day, for a fee of "
    "{surrender_fee}."
)
_RATES = {
    "constant": "Interest is constant, at {r0}.",
    "ckls": "The short rate starts at {r0}, and reverts to a long-run level (Chan, Karolyi, "
    "Longstaff and Sanders).",
}
_LOWER_BOUND = (
    "The right to leave is valued by a fitted rule. That gives a lower bound, which may be below 0."
)


def smoothed_bonus(values: Values) -> Portrait:
    market = f"{chosen(_RATES, values('rate_model'))} The index's volatility "
    unused = [] if "ckls" in values("rate_model") else ["kappa", "theta", "sigma_r", "gamma", "rho"]
    if "none" in values("posterior"):
        market += "starts at {sigma_S}, and rises as the index falls (elasticity {elasticity})."
    else:
        market += "rises as it falls, and each path takes its market from a draw in {posterior}."
        unused += ["sigma_S", "elasticity"]
    parts = {"value": 1, "surrender_option": 1}
    market += " Values are risk-neutral."
    remark = _LOWER_BOUND if values("estimator") == ["lower_bound"] else ""
    breakdown = Breakdown("value_with_surrender", parts, remark=remark)
    return Portrait(_CONTRACT, market, unused, breakdown)
