"""One value of one parameter: reading it, and refusing it with the likely mend."""

from typing import TypeAlias

from fairsweep.errors import InputError
from fairsweep.inputs.names import find_name
from fairsweep.inputs.numbers import quoted, read_number, shown
from fairsweep.models.declarations import FRACTION, Choice, Number, Parameter
from fairsweep.models.protocol import Model

Value: TypeAlias = float | str


def find_parameter(model: Model, name: object) -> Parameter:
    symbols = {parameter.name: parameter.symbol for parameter in model.parameters}
    found = find_name("parameter", name, symbols)
    return next(parameter for parameter in model.parameters if parameter.name == found)


def read_value(parameter: Parameter, given: object) -> Value:
    if isinstance(given, list | tuple | dict):
        raise InputError("one value is expected here. To sweep several, put them under [axes].")
    if isinstance(parameter, Choice):
        return find_name("choice", given, parameter.choices)
    number = read_number(given)
    least, most = parameter.limits
    if not least <= number <= most:
        bare = parameter.unit == FRACTION and "%" not in str(given)
        guess = (
            f' Did you mean "{shown(number)}%"?' if bare and least <= number / 100 <= most else ""
        )
        raise InputError(f"{quoted(given)} is outside the range {range_text(parameter)}.{guess}")
    if parameter.whole and not number.is_integer():
        raise InputError(f"{quoted(given)} must be a whole number.")
    return int(number) if parameter.whole else number


def range_text(parameter: Number) -> str:
    return " to ".join(shown(limit, parameter.unit) for limit in parameter.limits)
