"""A fish's sex, from a word or from the user's own code."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .errors import InputError
from .headers import unaccented
from .names import name_key
from .numerals import readings

SexCodes = Mapping[Any, str]  # such as {1: "M", 2: "F"}

_WORDS = dict.fromkeys(("f", "female", "females", "femelle", "femelles"), 0) | dict.fromkeys(("m", "male", "males"), 1)


def sex_of(word: object) -> int | None:
    """Give 0 for female, and 1 for male."""
    return _WORDS.get(unaccented(str(word)).strip())


def checked_codes(codes: SexCodes | None) -> dict[str, str]:
    """Check the user's codes, and give each as text with F or M."""
    if not isinstance(codes, Mapping | None):
        raise InputError(f"sex_codes is {codes!r}. Give each code with its sex, as in {{1: 'M', 2: 'F'}}.")
    checked = {}
    for code, word in (codes or {}).items():
        if (sex := sex_of(word)) is None:
            raise InputError(f"The sex code {code} is given as {word!r}. Give F or M; other codes are left unsexed.")
        checked[_code(str(code))] = "FM"[sex]
    return checked


def read_sexes(cells: list[str], codes: SexCodes | None) -> np.ndarray:
    """Give 0 for female, 1 for male, and NaN for neither."""
    words = checked_codes(codes)
    sexes = {cell: sex_of(words.get(_code(cell), cell)) for cell in set(cells)}
    return np.array([sexes[cell] for cell in cells], float)


def _code(cell: str) -> str:
    """Give a code in one spelling. A column of codes with a gap in it is often saved as 1.0 and 2.0."""
    number = readings(cell.strip())
    return f"{min(number.values()):g}" if number else name_key(cell)
