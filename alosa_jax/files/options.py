"""Checks on the options of a run, made before any work is done."""

import os
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from .errors import InputError
from .limits import MOST_VALUES

DRAWS, POSTERIOR_DRAWS, META_DRAWS, CHAINS = 5000, 1000, 2000, 4
RUNS = 1000  # of a projection from an assessment, and the draws of the whole model that are stored for it
_LIMITS = {"draws": (10, 1_000_000), "chains": (1, 64), "seed": (0, 2**32 - 1)}
_LIMITS |= {"peels": (1, 50), "jitters": (1, 10_000), "replicates": (10, 100_000)}


def check_sampling(**options: int) -> None:
    for name, value in options.items():
        whole(name, value, *_LIMITS[name])


def chosen_device() -> str | None:
    """Give the kind of device that the user wants for all work, if any."""
    if kind := os.environ.get("ALOSA_DEVICE"):
        check_choice("The device", kind, "cpu", "gpu")
    return kind


def check_choice(name: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}. Give {', '.join(choices[:-1])} or {choices[-1]}.")


def check_number(name: str, value: float | None, least: float, most: float) -> None:
    """Check a number, unless the option was left out."""
    if value is not None:
        number(name, value, least, most)


def number(name: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and value <= most and least <= float(value)):
        raise InputError(f"{name} is {value!r}. Give a number from {least:g} to {most:g}.")
    return float(value)


def whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def listed(name: str, values: Any, most: int) -> list[Any]:
    """Give one value or several as a list."""
    found = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not 0 < len(found) <= most:
        raise InputError(f"{name} has {len(found)} values. Give from 1 to {most}.")
    return found


def numbers(name: str, values: Any, least: float, most: float, count: int = 20) -> list[float]:
    """Check one number or several, and give them in order and each once."""
    return sorted({number(name, value, least, most) for value in listed(name, values, count)})


def wholes(name: str, values: Any, least: int, most: int) -> list[int]:
    return sorted({whole(name, value, least, most) for value in listed(name, values, 20)})


def check_size(values: int, remedy: str) -> None:
    if values > MOST_VALUES:
        raise InputError(f"That would keep {values:,} values, and the limit is {MOST_VALUES:,}. {remedy}")
