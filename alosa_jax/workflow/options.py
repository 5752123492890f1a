"""Checks on the options of a run, made before any work is done."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import NamedTuple

from ..files.errors import InputError
from ..files.settings import AdviceSettings

DRAWS, META_DRAWS, CHAINS = 5000, 2000, 4
_LIMITS = {"draws": (10, 1_000_000), "chains": (1, 64), "seed": (0, 2**32 - 1)}
_LIMITS |= {"peels": (1, 50), "jitters": (1, 10_000), "replicates": (10, 100_000)}
_CHECKS = "jitter", "retrospective", "residuals", "weighting", "m_profile", "self_test"


class Checks(NamedTuple):
    """Which of the slow checks to run, and their sizes."""

    names: tuple[str, ...] = ()
    peels: int = 5
    jitters: int = 20
    replicates: int = 100
    seed: int = 0

    @classmethod
    def of(cls, names: bool | str | Iterable[str], **sizes: int) -> "Checks":
        check_sampling(**sizes)
        chosen = (
            (names,) if isinstance(names, str) else tuple(names) if isinstance(names, Iterable) else _CHECKS * names
        )
        for name in chosen:
            check_choice("A check", name, *_CHECKS)
        return cls(chosen, **sizes)


NO_CHECKS = Checks()


def check_sampling(**options: int) -> None:
    for name, value in options.items():
        least, most = _LIMITS[name]
        if not isinstance(value, Integral) or not least <= value <= most:
            raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")


def check_choice(name: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}. Give {', '.join(choices[:-1])} or {choices[-1]}.")


def check_number(name: str, value: float | None, least: float, most: float) -> None:
    """None passes, as an option that was left out."""
    if value is not None and not (isinstance(value, Real) and least <= value <= most):
        raise InputError(f"{name} is {value!r}. Give a number from {least:g} to {most:g}.")


def with_curve(advice: AdviceSettings, curve: str | None) -> AdviceSettings:
    """The settings, with the curve overridden if one is named."""
    check_choice("curve", "mean" if curve is None else curve, "mean", "median")
    return advice.model_copy(update={"curve": curve or advice.curve})
