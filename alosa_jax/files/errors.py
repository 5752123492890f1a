"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

_MOST_SHOWN = 100


class InputError(ValueError):
    """A file or setting that cannot be used. The message says where, what is wrong, and what to do."""


def refusal(problems: Sequence[str]) -> InputError:
    more = [f"... and {len(problems) - _MOST_SHOWN} more."] if len(problems) > _MOST_SHOWN else []
    return InputError("\n".join([*problems[:_MOST_SHOWN], *more]))


def refuse_if_any(problems: Sequence[str]) -> None:
    """Report all the problems found so far together."""
    if problems:
        raise refusal(problems)


@contextmanager
def collecting(problems: list[str]) -> Iterator[None]:
    """Add a refusal to `problems` and carry on, so that one bad file does not hide what is wrong in the next."""
    try:
        yield
    except InputError as error:
        problems.append(str(error))


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.7)
    return f"Did you mean {close[0]}?" if close else f"The choices are {', '.join(known)}."
