"""Warnings: each is kept on the result that it concerns, and also raised through `warnings`."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class FitWarning(UserWarning):
    """A result was returned, but some of it should not be taken at face value."""


def announce(messages: Iterable[str]) -> None:
    """Raise each message as a `FitWarning` against the caller's caller."""
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=3)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence `FitWarning`, for callers that pass on the results' own warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        yield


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
