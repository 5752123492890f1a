"""Numbers as they are printed."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

Table = Sequence[Sequence[str]]  # of text, with the header first

Z_95 = 1.959964


def figure(value: float | None, digits: int = 3, missing: str = "undefined") -> str:
    """Write at least `digits` significant figures, with no exponent and no digit of a whole number lost."""
    if value is None:
        return missing
    if value and not 1e-5 < abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value) or 1)))}f}"


def rate(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.2f}"


def tonnes(kg: float | None) -> str:
    return "undefined" if kg is None else f"{figure(kg / 1000)} t"


def fish(count: float | None) -> str:
    return "undefined" if count is None else f"{figure(count)} fish"


def chance(probability: float | None) -> str:
    if probability is None:
        return "unknown"
    return "<1%" if probability <= 0.005 else ">99%" if probability >= 0.995 else f"{probability:.0%}"


def span(limits: Sequence[float | None], show: Any = figure) -> str:
    """Write an interval whose limits may not have been reached."""
    lower, upper = limits
    if lower is None:
        return "no limits" if upper is None else f"up to {show(upper)}, no lower limit"
    return f"from {show(lower)}, no upper limit" if upper is None else f"{show(lower)} to {show(upper)}"


def aligned(table: Table) -> list[str]:
    """Lay a table out as lines. Its first and last columns are words, and those between are numbers."""
    first, *middle, _ = (max(map(len, column)) for column in zip(*table, strict=True))
    return [
        "  ".join(["", name.ljust(first), *map(str.rjust, values, middle), note]).rstrip()
        for name, *values, note in table
    ]


def wrap(sentences: str) -> list[str]:
    return textwrap.wrap(sentences, 100)
