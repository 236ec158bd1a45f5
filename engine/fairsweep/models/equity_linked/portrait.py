"""The equity-linked policy and its market, in words."""

from fairsweep.models.declarations import Values
from fairsweep.portraits import SIMULATION, Portrait, chosen

_CONTRACT = (
    "{premiums} yearly premiums of {premium} buy a benefit after {term} years, which earns at "
    "least {g} a year."
)
_PRODUCTS = {
    "collar": "Each year it earns a share of an index's return, up to {cap}.",
    "geometric": "On top comes a share of the rise in an index's geometric average.",
    "arithmetic": "On top comes a share of the rise in an index's average.",
}
_MARKET = (
    "Interest is certain, and follows today's curve, {curve}. The index's volatility is {sigma_S}."
)
_AFTER_SALE = (
    " Just after the sale, rates move by {rate_shock} and the volatility by {sigma_shock}. The "
    "index then earns {risk_premium} above the rate. An additional reserve is due where the "
    "guarantee, discounted at {technical_rate}, exceeds the policy's market value."
)


def equity_linked(values: Values) -> Portrait:
    share = "{participation}" if values("participation") else "the one that is fair"
    contract = f"{_CONTRACT} {chosen(_PRODUCTS, values('product'))} The share is {share}."
    shift = " The curve is shifted by {rate_shift}." if any(values("rate_shift")) else ""
    unused = [] if "collar" in values("product") else ["cap"]
    unused += () if "arithmetic" in values("product") else SIMULATION
    return Portrait(contract, _MARKET + shift, unused)


def with_reserves(values: Values) -> Portrait:
    plain = equity_linked(values)
    return Portrait(plain.contract, plain.market + _AFTER_SALE, {*plain.unused} - {*SIMULATION})
