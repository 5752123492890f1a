"""Where to find the rate, M, selectivity or maturity that a model used, if a user's process worked it out.

The built-in processes give their parameters as they are. What a user's gives is a derived quantity, which takes the
usual name if no parameter has it, and otherwise that name with `_used` after it.
"""

from collections.abc import Container, Mapping
from typing import TypeVar

Value = TypeVar("Value")
_OUTPUTS = "u", "m_adult", "selectivity", "maturity"


def output_name(name: str, parameters: Container[str]) -> str:
    return f"{name}_used" if name in parameters else name


def used_name(name: str, quantities: Container[str]) -> str:
    return f"{name}_used" if name in _OUTPUTS and f"{name}_used" in quantities else name


def as_used(quantities: Mapping[str, Value]) -> dict[str, Value]:
    """Put what each process gave under the usual name."""
    return {**quantities, **{name: quantities[f"{name}_used"] for name in _OUTPUTS if f"{name}_used" in quantities}}


def elements_of(name: str, labels: Mapping[str, Value]) -> dict[str, Value]:
    """Pick the labelled elements that are of the quantity as it was used."""
    used = used_name(name, {label.partition("[")[0] for label in labels})
    return {label: value for label, value in labels.items() if label.partition("[")[0] == used}


def subscript(label: str) -> str:
    """Give a label's subscript, such as "[female]", or nothing for a number."""
    return "".join(label.partition("[")[1:])
