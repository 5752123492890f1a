"""ADMB's command-line flags."""

import math
from collections.abc import Sequence
from typing import Any

from ..files.errors import InputError

_SWITCHES = "-nohess", "-noest", "-lprof", "-mceval"
_FILES = "-ind", "-ainp"
_COUNTS = {"-maxfn": (0, 10**9), "-mcmc": (1, 10**9), "-mcsave": (1, 10**9), "-mcseed": (0, 2**32 - 1)}
# These size ADMB's memory, set what it prints, or tune its algorithms. Each has whether it takes a value.
_NO_EFFECT = dict.fromkeys(("-ams", "-gbs", "-cbs", "-mno", "-mdl", "-ndv", "-iprint", "-imaxfn", "-lmn"), True)
_NO_EFFECT |= dict.fromkeys(("-l1", "-l2", "-l3", "-nl1", "-mcscale", "-mcrb", "-mcgrope", "-mcmult", "-ilmn"), True)
_NO_EFFECT |= dict.fromkeys(("-nox", "-noinit", "-mcdiag", "-mcnoscale", "-nosdmcmc", "-rs", "-shess"), False)


def parse_flags(words: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """The values by flag, and a warning for each flag that has no effect."""
    flags: dict[str, Any] = {}
    warnings, left = [], list(words)
    while left:
        flag = left.pop(0)
        if flag in _SWITCHES:
            flags[flag] = True
        elif flag in _NO_EFFECT:
            warnings.append(f"ADMB's flag {flag} has no effect here.")
            left = left[1:] if _NO_EFFECT[flag] and left and not left[0].startswith("-") else left
        elif flag in (*_FILES, *_COUNTS, "-crit"):
            if not left:
                raise InputError(f"{flag} has no value. Put one after it.")
            flags[flag] = left.pop(0) if flag in _FILES else _number(flag, left.pop(0))
        else:
            known = ", ".join(sorted([*_SWITCHES, *_FILES, *_COUNTS, "-crit"]))
            raise InputError(f"The flag {flag} is not supported. Remove it. The flags are {known}.")
    if "-mcmc" not in flags:
        warnings += [f"{flag} has no effect without -mcmc." for flag in ("-mcsave", "-mcseed") if flag in flags]
    elif flags.get("-mcsave", 1) > flags["-mcmc"]:
        raise InputError("-mcsave is above -mcmc, so no draw would be saved. Lower it.")
    return flags, warnings


def _number(flag: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if flag == "-crit":
        if not value > 0:
            raise InputError(f"-crit is {text}. Give a gradient above 0, such as 1e-4.")
        return value
    least, most = _COUNTS[flag]
    if not (least <= value <= most and value.is_integer()):
        raise InputError(f"{flag} is {text}. Give a whole number from {least} to {most:,}.")
    return int(value)
