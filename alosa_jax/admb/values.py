"""`.dat` and `.pin`: values separated by white space, in the order that a model asks for them."""

import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files.errors import InputError
from ..files.limits import MOST_ADMB_VALUES
from ..files.numerals import PLAIN
from ..files.text import read_text

_NUMBER = re.compile(PLAIN, re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf)", re.IGNORECASE | re.ASCII)


class Token(NamedTuple):
    line: int
    text: str


class Unread(NamedTuple):
    after: str  # the name of what was read last
    tokens: list[Token]


def lines_of(path: Path) -> Iterator[tuple[int, list[str], str]]:
    """Yield each line's number, its tokens, and its comment: from a `#` that starts a token to the end."""
    content = read_text(path).content.removesuffix("\x1a")  # with which DOS ends a file
    if len(content) > MOST_ADMB_VALUES and next(islice(re.finditer(r"\S+|\n", content), MOST_ADMB_VALUES, None), None):
        raise InputError(f"{path}: more than {MOST_ADMB_VALUES:,} values and lines. Check that it is the right file.")
    for number, line in enumerate(io.StringIO(content, newline=None), start=1):
        values, *comment = re.split(r"(?:^|\s)#", line, maxsplit=1)
        yield number, values.split(), "".join(comment).strip()


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text) or _NOT_FINITE.fullmatch(text))


def number(path: Path, token: Token, what: str, finite: bool = True) -> float:
    if not is_number(token.text) or (finite and not math.isfinite(float(token.text))):
        remedy = "Separate values by spaces, and use a decimal point." if "," in token.text else "Correct it."
        raise InputError(f"{path}, line {token.line}: {token.text[:30]!r} is not a number, for {what}. {remedy}")
    return float(token.text)


def _is_a_shape(sizes: tuple[Any, ...]) -> bool:
    if not all(isinstance(size, Integral) and 0 <= int(size) <= MOST_ADMB_VALUES for size in sizes):
        return False
    # NumPy refuses an empty array too, if its other sizes are vast.
    return all(sizes) or math.prod(int(size) or 1 for size in sizes) <= MOST_ADMB_VALUES


class Values:
    """A reader of a file's values in order. With no shape a method gives one value; matrices are read by row."""

    def __init__(self, path: Path) -> None:
        self._path, self._next, self._last = path, 0, "the start"
        self._tokens = [Token(line, text) for line, texts, _ in lines_of(path) for text in texts]

    def numbers(self, name: str, *shape: int) -> Any:
        values = [number(self._path, token, what) for token, what in self._take(name, shape)]
        return np.reshape(values, shape) if shape else values[0]

    def integers(self, name: str, *shape: int) -> Any:
        values = []
        for token, what in self._take(name, shape):
            if not (value := number(self._path, token, what)).is_integer() or abs(value) > 2**53:
                raise InputError(f"{self._path}, line {token.line}: {what} is {token.text}. Give a whole number.")
            values.append(int(value))
        return np.array(values, int).reshape(shape) if shape else values[0]

    def word(self, name: str) -> str:
        return self._take(name, ())[0][0].text

    def unread(self) -> Unread | None:
        """Give what is left of the file, if anything is."""
        tokens = self._tokens[self._next :]
        return Unread(self._last, tokens) if tokens else None

    def _take(self, name: str, shape: tuple[int, ...]) -> list[tuple[Token, str]]:
        line = self._tokens[min(self._next, len(self._tokens)) - 1].line if self._next else 1
        if not _is_a_shape(shape):
            raise InputError(f"{self._path}, line {line}: {name} cannot have the shape {shape}. Correct its sizes.")
        count, left = math.prod(map(int, shape)), len(self._tokens) - self._next
        if count > left:
            end = self._tokens[-1].line if self._tokens else 1
            raise InputError(
                f"{self._path}, line {end}: the file ends after {left} of the {count} values of {name}. "
                "Add the rest, or correct a size earlier in the file."
            )
        tokens, self._next, self._last = self._tokens[self._next : self._next + count], self._next + count, name
        return [(token, f"value {i} of {name}" if shape else name) for i, token in enumerate(tokens, start=1)]
