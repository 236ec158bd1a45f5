"""The participating contract and its market, in words."""

from fairsweep.models.declarations import Values
from fairsweep.portraits import SIMULATION, Breakdown, Portrait, chosen

_CONTRACT = (
    "A single premium of {premium} is saved for {term} years, and earns at least {g} each year. "
    "The insurer starts with a reserve of {initial_reserve} of the account. Its books show "
    "{book_share} of the market earnings, of which policyholders get at least {participation}. If "
    "the assets fall below the account, shareholders make up the difference with a capital shot."
)
_SCHEMES = {
    "must": "The insurer credits no more than that legal minimum.",
    "is": "The insurer credits a target rate of {z} while its reserve stays between {reserve_min} "
    "and {reserve_max}, and pays {dividend_share} of each bonus as a dividend.",
}
_REVERTING = "starts at {r0} and reverts to {theta} at the speed {kappa}"
_RATES = {
    "constant": "Interest is constant, at {r0}.",
    "vasicek": f"The short rate {_REVERTING}, with a volatility of {{sigma_r}} (Vasicek).",
    "cir": f"The short rate {_REVERTING}, with a volatility of {{sigma_r}} times its square root "
    "(Cox, Ingersoll and Ross).",
    "hull_white": "Interest follows today's curve, {curve}, with a volatility of {sigma_r} and a "
    "mean reversion of {kappa} (Hull and White).",
    "file": "Interest and the assets follow the scenarios in {scenarios}.",
}
_NEEDED = {
    "must": (),
    "is": ("z", "reserve_min", "reserve_max", "dividend_share"),
    "constant": ("r0", "sigma_A", "rho"),  # rho still mixes the random numbers
    "vasicek": ("r0", "theta", "kappa", "sigma_r", "sigma_A", "rho"),
    "cir": ("r0", "theta", "kappa", "sigma_r", "sigma_A", "rho"),
    "hull_white": ("curve", "kappa", "sigma_r", "sigma_A", "rho"),
    "file": ("scenarios",),
}


def participating(values: Values) -> Portrait:
    choices = [*values("scheme"), *values("rate_model")]
    needed = {name for each in choices for name in _NEEDED.get(each, ())}
    unused = {name for names in _NEEDED.values() for name in names} - needed
    market = chosen(_RATES, choices)
    if not values("sigma_r"):  # its default depends on the rate model
        market = market.replace("{sigma_r} times", "5% times").replace("{sigma_r}", "1%")
    if "sigma_A" not in needed:  # a file is the whole market
        unused |= {"stock_proportion", "sigma_S", *SIMULATION}
    elif values("stock_proportion"):
        market += " The assets hold {stock_proportion} of stock, whose volatility is {sigma_S}."
    else:
        market += " The assets' volatility is {sigma_A}."
        unused.add("sigma_S")
    if "sigma_r" in needed:
        market += " Their correlation with the rate is {rho}."
    market += " Values are risk-neutral"
    if any(values("risk_premium")):
        market += "; defaults are counted with a risk premium of {risk_premium}."
    else:
        market += ", and so is any probability of default."
    parts = {"premium": 1, "guarantee": 1, "dividends": -1, "reserve_change": -1}
    contract = f"{_CONTRACT} {chosen(_SCHEMES, choices)}"
    remark = "The parts are estimated separately, so they add up only within their errors."
    breakdown = Breakdown("value", parts, is_check=True, remark=remark)
    return Portrait(contract, market, unused, breakdown, {"risk_premium": ["default_probability"]})


def with_surrender(values: Values) -> Portrait:
    plain = participating(values)
    return Portrait(
        f"{plain.contract} The holder may leave at each anniversary, and take the account.",
        f"{plain.market.partition(' Values are')[0]} Values are risk-neutral. They come from a "
        "lattice, whose own error is not shown.",
        {*plain.unused, "risk_premium", *SIMULATION},
        Breakdown("value_with_surrender", {"value": 1, "surrender_option": 1}),
    )
