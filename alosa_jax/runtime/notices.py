"""Warnings: each is kept on the result that it concerns, and also raised through `warnings`."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class FitWarning(UserWarning):
    """A result was returned, but some of it should not be taken at face value."""


def announce(messages: Iterable[str]) -> None:
    """Raise each message as a `FitWarning` against the caller's caller."""
    if (held := _held.get()) is not None:
        held.extend(messages)
        return
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=3)


@contextmanager
def quietly() -> Iterator[list[str]]:
    """Collect what this work announces, for callers that pass on the results' own warnings.

    Python's filters would silence every thread, and two threads that set them can leave them set for good.
    """
    token = _held.set(held := list[str]())
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def surviving(step: str, notes: list[str]) -> Iterator[None]:
    """A failure in a late step becomes a note, so that the work before it is kept."""
    try:
        yield
    except Exception as error:
        notes.append(f"{step} failed, and the results go without it. {type(error).__name__}: {error}")


def listing(names: Sequence[str], most: int = 8) -> str:
    """Join names for a message, counting those that do not fit."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
