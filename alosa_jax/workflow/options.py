"""Checks on the options of a run, made before any work is done."""

from numbers import Integral

from ..files.errors import InputError
from ..files.settings import AdviceSettings

DRAWS, CHAINS = 5000, 4
_LIMITS = {"draws": (10, 1_000_000), "chains": (1, 64), "seed": (0, 2**32 - 1)}


def check_sampling(**options: int) -> None:
    for name, value in options.items():
        least, most = _LIMITS[name]
        if not isinstance(value, Integral) or not least <= value <= most:
            raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")


def with_curve(advice: AdviceSettings, curve: str | None) -> AdviceSettings:
    """The settings, with the curve overridden if one is named."""
    if curve not in (None, "mean", "median"):
        raise InputError(f"curve is {curve!r}. Give mean or median.")
    return advice.model_copy(update={"curve": curve or advice.curve})
