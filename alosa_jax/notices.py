"""Warnings: each stays on the result that it concerns, and also raised through `warnings`."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from typing import Any

_held: ContextVar[list["Notice"] | None] = ContextVar("held", default=None)


class Severity(StrEnum):
    """How much a warning matters. The members are in order, with the gravest first."""

    SERIOUS = "serious"  # the answer may be wrong
    DATA = "data"  # an input may be a mistake
    IMPRECISE = "imprecise"  # the answer is poorly known
    SAMPLING = "sampling"  # the draws may not represent the posterior
    NOTE = "note"


class Notice(str):
    """A warning. It is its own text, which is for people, so a program should go by its code and severity.

    Attributes:
        code: Names the kind of warning, such as "not-converged". It stays the same when the words change.
        severity: "serious", "data", "imprecise", "sampling" or "note", from the gravest to the mildest.
    """

    code: str
    severity: Severity

    def __new__(cls, code: str, severity: Severity, text: str) -> "Notice":
        notice = super().__new__(cls, text)
        notice.code, notice.severity = code, Severity(severity)
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.code, self.severity, str(self))

    def after(self, words: str) -> "Notice":
        """Give the same warning with words in front, such as the name of the stock that it concerns."""
        return Notice(self.code, self.severity, f"{words}{self}")


class FitWarning(UserWarning):
    """A result was returned, but some of it should not be taken at face value. `args[0]` is the `Notice`."""


def announce(notices: Iterable[Notice]) -> None:
    """Raise each warning as a `FitWarning` against the caller's caller."""
    if (held := _held.get()) is not None:
        held.extend(notices)
        return
    for notice in notices:
        warnings.warn(FitWarning(notice), stacklevel=3)


@contextmanager
def quietly() -> Iterator[list[Notice]]:
    """Collect what this work announces, for callers that pass on the results' own warnings.

    Python's filters would silence every thread, and two threads that set them can leave them set for good.
    """
    token = _held.set(held := list[Notice]())
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def surviving(step: str, notices: list[Notice]) -> Iterator[None]:
    """Turn a failure in a late step into a warning, so that the work before it is not lost."""
    try:
        yield
    except Exception as error:
        text = f"{step} failed, and the results go without it. {type(error).__name__}: {error}"
        notices.append(Notice("step-failed", Severity.SERIOUS, text))


def listing(names: Sequence[str], most: int = 8) -> str:
    """Join names for a message, counting those that do not fit."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
