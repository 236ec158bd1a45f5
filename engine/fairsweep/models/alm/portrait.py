"""The book, its management and its markets, in words."""

from fairsweep.models.declarations import Values
from fairsweep.portraits import Breakdown, Portrait, chosen

_ALLOCATIONS = {
    "fixed": "It holds {stock_proportion} of its capital in stock, and the rest in bonds of "
    "{bond_months} months.",
    "cppi": "It holds {stock_proportion} of its free reserve in stock, and the rest of its capital "
    "in bonds of {bond_months} months.",
}
_BONUS_RULES = {
    "maximum": "Each year it declares as interest {distribution_ratio} of its reserve rate above "
    "{target_reserve}, up to {max_rate}, or the guaranteed rate if that is more.",
    "additive": "Each year it declares the guaranteed rate plus {distribution_ratio} of its "
    "reserve rate above {target_reserve}, up to {max_rate}.",
}


def _book(values: Values, guarantee: str) -> tuple[str, list[str]]:
    has_table = bool(values("surrender_table"))
    leaving = "as in {surrender_table}" if has_table else "at {surrender_rate} a year"
    deaths = "Nobody dies" if values("mortality") == ["none"] else "Deaths follow {mortality}"
    text = (
        f"The book, {{portfolio}}, holds endowments that guarantee {guarantee}. {deaths}. "
        f"Policyholders surrender {leaving}, for a fee of {{surrender_fee}}. The "
        "insurer starts with a free reserve of {initial_reserve} of the accounts. "
        f"{chosen(_ALLOCATIONS, values('allocation'))} "
        f"{chosen(_BONUS_RULES, values('bonus_rule'))} "
        "The reserve keeps {participation} of a surplus and bears losses first; shareholders get "
        "and bear the rest."
    )
    return text, ["surrender_rate"] if has_table else []


def alm(values: Values) -> Portrait:
    contract, unused = _book(values, "{g} a year")
    market = (
        "The balance sheet is projected over {years} years, in the real world. Stock returns {mu} "
        "with a volatility of {sigma_S}. The short rate starts at {r0} and reverts to {theta} "
        "(Cox, Ingersoll and Ross). A default is any month with equity below 0."
    )
    parts = dict.fromkeys(("actuarial_reserve", "bonus", "free_reserve", "equity"), 1)
    sheet = Breakdown("capital", parts, remark="This is the balance sheet after {years} years.")
    tails = {"confidence": ("equity_value_at_risk", "equity_expected_shortfall")}
    return Portrait(contract, market, unused, sheet, tails)


def alm_valuation(values: Values) -> Portrait:
    contract, unused = _book(values, "their own rate, or {g} where they have none")
    if any(values("dynamic_surrender")):
        contract += (
            " More policyholders surrender when the one-year rate is above the declared one."
        )
    if any(values("expense")):
        contract += " Each contract costs {expense} a year."
    market = (
        "Values are risk-neutral. Interest follows today's curve, {curve}, with a volatility of "
        "{sigma_r} and a mean reversion of {kappa} (Hull and White). The stock's volatility is "
        "{sigma_S}. There is no book-value accounting, tax, credit risk or new business."
    )
    if values("years"):
        market += " The projection ends after {years} years."
    parts = dict.fromkeys(("best_estimate", "shareholder_value", "remaining_reserve", "leakage"), 1)
    remark = "This is today's balance sheet. A capital shot is what shareholders pay in for a loss."
    return Portrait(contract, market, unused, Breakdown("assets", parts, remark=remark))
