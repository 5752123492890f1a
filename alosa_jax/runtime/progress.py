"""The bars that long work shows on standard error. Work within other work shows beneath it."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from threading import Event, RLock, Thread, Timer
from typing import Any

_PATIENCE = 1.0  # seconds, for which work that may be brief shows nothing
_lock = RLock()
_showing: list[Any] = []  # the one display, once for each of its bars
_LINE_EVERY = 15.0  # seconds


@dataclass(eq=False)
class _Task:
    """Work that has no bar."""

    label: str
    total: int | None
    done: float = 0

    def advance(self, steps: float = 1) -> None:
        self.done += steps

    def __str__(self) -> str:
        return self.label + (f" ({self.done / self.total:.0%})" if self.total else "")


_unseen: list[_Task] = []


@contextmanager
def lines_if_piped(label: str) -> Iterator[None]:
    """Where standard error is no terminal, say there every so often what the work has come to."""
    stream, began, ended = sys.stderr, time.monotonic(), Event()

    def report() -> None:
        while not ended.wait(_LINE_EVERY):
            doing = "".join(f": {task}" for task in _unseen[:1])
            print(f"{label}, after {time.monotonic() - began:.0f} s{doing}", file=stream, flush=True)

    if stream is not None and not _is_terminal():
        Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@contextmanager
def progress_bar(label: str, total: int | None, wanted: bool | None) -> Iterator[Callable[..., None]]:
    """Show a bar, and yield what advances it. By default it shows in a terminal, or a notebook that has widgets."""
    if not (_can_show() if wanted is None else wanted):
        _unseen.append(task := _Task(label, total))
        try:
            yield task.advance
        finally:
            _unseen.remove(task)
        return
    with _lock:
        _showing.append(display := _showing[0] if _showing else _new_display(stays=bool(wanted)))
        task = display.add_task(label, total=total)
    try:
        yield partial(display.advance, task)
    finally:
        with _lock:
            _showing.pop()
            if _showing:
                display.remove_task(task)
            else:
                display.stop()


@contextmanager
def if_slow(label: str) -> Iterator[None]:
    """Show a bar with no end in a terminal, for work that takes long only if it has to compile."""
    if not _is_terminal():
        yield
        return
    with ExitStack() as bar:
        (timer := Timer(_PATIENCE, bar.enter_context, [progress_bar(label, None, None)])).start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _can_show() -> bool:
    return find_spec("ipywidgets") is not None if "ipykernel" in sys.modules else _is_terminal()


def _new_display(stays: bool) -> Any:
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = *Progress.get_default_columns()[:-1], TimeElapsedColumn()
    display = Progress(*columns, console=Console(stderr=True), transient=not stays, redirect_stdout=False)
    display.start()
    return display
