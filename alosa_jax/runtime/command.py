"""Whether this process is running a command on built-in models alone, which lets it keep whole programs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Command:
    """Attributes:
    is_brief: Each program runs only a few times, so optimizing it would take longer than it saves.
    programs: Those met so far.
    at_end: Takes what is to be undone when the command ends.
    """

    is_brief: bool = False
    programs: dict[Any, Any] = field(default_factory=dict)
    at_end: ExitStack = field(default_factory=ExitStack)


_running: list[Command] = []  # not a context variable, because worker threads must see it


@contextmanager
def on_built_in_models() -> Iterator[None]:
    _running.append(Command())
    try:
        yield
    finally:
        _running.pop().at_end.close()


def running() -> Command | None:
    return _running[-1] if _running else None
