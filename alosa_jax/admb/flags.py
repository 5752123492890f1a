"""ADMB's command-line flags."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from ..files.errors import InputError
from ..notices import Notice, Severity

_SWITCHES = "-nohess", "-noest", "-lprof", "-mceval"
_FILES = "-ind", "-ainp"
_COUNTS = {"-maxfn": (0, 10**9), "-mcmc": (1, 10**9), "-mcsave": (1, 10**9), "-mcseed": (0, 2**32 - 1)}
# These size ADMB's memory, set what it prints, or tune its algorithms. Each has whether it takes a value.
_NO_EFFECT = dict.fromkeys(("-ams", "-gbs", "-cbs", "-mno", "-mdl", "-ndv", "-iprint", "-imaxfn", "-lmn"), True)
_NO_EFFECT |= dict.fromkeys(("-l1", "-l2", "-l3", "-nl1", "-mcscale", "-mcrb", "-mcgrope", "-mcmult", "-ilmn"), True)
_NO_EFFECT |= dict.fromkeys(("-nox", "-noinit", "-mcdiag", "-mcnoscale", "-nosdmcmc", "-rs", "-shess"), False)
_MOST_THINNING = 10  # NUTS draws are all but independent, so more would only cost time
_MOST_DRAWS = 1_000_000


@dataclass(frozen=True)
class Flags:
    """A run's flags, under ADMB's names. `mcmc` is 0 if no draws are wanted."""

    ind: Path | None = None
    ainp: Path | None = None
    nohess: bool = False
    noest: bool = False
    maxfn: float = math.inf
    crit: float = math.inf
    lprof: bool = False
    mcmc: int = 0
    mcsave: int = 1
    mcseed: int = 0
    mceval: bool = False

    @property
    def steps(self) -> float:
        return 0 if self.noest else self.maxfn

    @property
    def saved_draws(self) -> int:
        return self.mcmc // self.mcsave

    @property
    def thinning(self) -> int:
        return min(self.mcsave, _MOST_THINNING)


def parse_flags(words: Sequence[str]) -> tuple[Flags, list[Notice]]:
    """Read the flags, and give a warning for each that has no effect."""
    flags, warnings, left = Flags(), [], list(words)
    known = sorted(f"-{field.name}" for field in fields(Flags))
    while left:
        flag = left.pop(0)
        if flag in _NO_EFFECT:
            warnings.append(Notice("flag-ignored", Severity.NOTE, f"ADMB's flag {flag} has no effect here."))
            left = left[1:] if _NO_EFFECT[flag] and left and not left[0].startswith("-") else left
        elif flag not in known:
            raise InputError(f"The flag {flag} is not supported. Remove it. The flags are {', '.join(known)}.")
        elif flag not in _SWITCHES and not left:
            raise InputError(f"{flag} has no value. Put one after it.")
        else:
            value = True if flag in _SWITCHES else Path(left.pop(0)) if flag in _FILES else _number(flag, left.pop(0))
            flags = replace(flags, **{flag[1:]: value})  # type: ignore[arg-type]
    if not flags.mcmc:
        idle = (flag for flag in ("-mcsave", "-mcseed") if flag in words)
        warnings += [Notice("flag-ignored", Severity.NOTE, f"{flag} has no effect without -mcmc.") for flag in idle]
    elif not flags.saved_draws:
        raise InputError("-mcsave is above -mcmc, so no draw would be saved. Lower it.")
    elif flags.saved_draws * flags.thinning > _MOST_DRAWS:
        raise InputError(
            f"-mcmc asks for over {_MOST_DRAWS:,} NUTS draws. A few thousand are usually enough; lower it."
        )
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
