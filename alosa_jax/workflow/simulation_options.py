"""Checks on the options of a simulation, made before JAX is imported."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from ..files.errors import InputError

MOST_VALUES = 20_000_000  # that a simulation may keep, at eight bytes each


def number(name: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f"{name} is {value!r}. Give a number from {least:g} to {most:g}.")
    return float(value)


def whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def listed(name: str, values: Any, most: int) -> list[Any]:
    """One value or several, as a list."""
    found = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not 0 < len(found) <= most:
        raise InputError(f"{name} has {len(found)} values. Give from 1 to {most}.")
    return found


def numbers(name: str, values: Any, least: float, most: float, count: int = 20) -> list[float]:
    """In order, and each once."""
    return sorted({number(name, value, least, most) for value in listed(name, values, count)})


def wholes(name: str, values: Any, least: int, most: int) -> list[int]:
    return sorted({whole(name, value, least, most) for value in listed(name, values, 20)})


def check_size(values: int, remedy: str) -> None:
    if values > MOST_VALUES:
        raise InputError(f"That would keep {values:,} values, and the limit is {MOST_VALUES:,}. {remedy}")
