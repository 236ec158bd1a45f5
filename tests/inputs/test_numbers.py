from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairsweep import InputError
from fairsweep.inputs.names import find_name
from fairsweep.inputs.numbers import read_number


@pytest.mark.parametrize(
    ("spellings", "number"),
    [
        ([1, 1.0, "100%", "1", np.int32(1), np.float32(1), Decimal(1)], 1),
        ([0.3, 0.1 + 0.2, "30 %", ",3"], 0.3),
        (["3,5 %", "3.5%", " +3.5\u00a0% ", "３.５％", "0,035"], 0.035),
        (["1e-3", "1E-3", "0.1%"], 0.001),
        (["−1,2%", "-1.2 %"], -0.012),
        (["10 000", "10'000", "10_000", "10\u202f000,0"], 10_000),
        (["3,125%"], 0.03125),
    ],
)
def test_spellings(spellings, number):
    assert {read_number(each) for each in spellings} == {number}


@pytest.mark.parametrize(
    "given",
    ["", "%", "abc", "1,2,3", "1 2", "nan", "1e999", float("nan"), True, None, [1], 10**400],
)
def test_what_is_no_number(given):
    with pytest.raises(InputError):
        read_number(given)


def test_a_comma_before_three_digits_is_not_guessed():
    with pytest.raises(InputError, match=r"Write 10000 or 10\.000"):
        read_number("10,000")


@given(st.decimals(-100, 100, places=6))
def test_a_percentage_is_the_decimal_that_it_names(number):
    assert (
        read_number(f"{number:f}%")
        == read_number(f"{number:f} %".replace(".", ","))
        == float(number / 100)
    )


@given(st.text("0123456789.,eE+-% '", max_size=10) | st.text(max_size=5))
def test_any_text_is_a_stable_number_or_an_input_error(text):
    try:
        number = read_number(text)
    except InputError:
        return
    assert read_number(number) == number


def test_names_by_case_and_symbol():
    known = {"sigma_r": "σr", "theta": "ξ", "term": "T", "rate": "R", "r": "", "lapse": "λ"}
    meant = {"σr": "sigma_r", "σ_R": "sigma_r", "Sigma R": "sigma_r", "xi": "theta", "θ": "theta"}
    meant |= {"T": "term", "R": "rate", "r": "r", "lambda": "lapse"}
    assert {given: find_name("name", given, known) for given in meant} == meant
    with pytest.raises(InputError, match='Did you mean "theta"'):
        find_name("name", "thetta", known)
