"""The codes by which a user's tables mark a missing value, such as NC or -99."""

from collections.abc import Iterable
from numbers import Real
from typing import TypeAlias

from .errors import InputError
from .names import name_key
from .numerals import Exact, readings

MissingCodes: TypeAlias = str | float | Iterable[str | float] | None


def codes_of(missing: MissingCodes) -> list[str]:
    """Check one code or several, and give each as text."""
    several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    codes = [] if missing is None else list(missing) if several else [missing]  # type: ignore[arg-type]
    if not all(isinstance(code, str | Real) and not isinstance(code, bool) for code in codes):
        raise InputError(f"missing is {missing!r}. Give the codes for a missing value, as in ['NC', -99].")
    return [code if isinstance(code, str) else Exact(code) for code in codes]


def blank_codes(cells: list[str], codes: list[str], mark: str | None, column: str) -> list[str]:
    """Blank the cells that hold a code. Words match as names do, and numbers by value, so that -99 is also -99.0."""
    if column == "previous_spawnings":  # where 0 is a first-time spawner, whatever it means in a count
        codes = [code for code in codes if _value(code.strip(), ".") != 0]
    words = set(map(name_key, codes))
    numbers = {_value(code.strip(), ".") for code in codes} - {None}

    def is_code(cell: str) -> bool:
        return name_key(cell) in words or _value(cell, mark or ".") in numbers

    coded = {(cell, kind) for cell, kind in {(cell, type(cell)) for cell in cells} if is_code(cell)}
    return ["" if (cell, type(cell)) in coded else cell for cell in cells]


def _value(cell: str, mark: str) -> float | None:
    values = readings(cell)
    return values.get("." if isinstance(cell, Exact) else mark, next(iter(values.values()), None))
