"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable, Sequence

_MOST_SHOWN = 20


class InputError(ValueError):
    """A file or setting that cannot be used. The message says where, what is wrong, and what to do."""


def refuse_if_any(problems: Sequence[str]) -> None:
    """Report all the problems found so far together."""
    if problems:
        more = [f"... and {len(problems) - _MOST_SHOWN} more."] if len(problems) > _MOST_SHOWN else []
        raise InputError("\n".join([*problems[:_MOST_SHOWN], *more]))


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.7)
    return f"Did you mean {close[0]}?" if close else f"The choices are {', '.join(known)}."
