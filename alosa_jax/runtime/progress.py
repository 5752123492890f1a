"""The bars that long work shows on standard error. Work within other work shows beneath it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from threading import RLock, Timer
from typing import Any

_PATIENCE = 1.0  # seconds, for which work that may be brief shows nothing
_lock = RLock()
_showing: list[Any] = []  # the one display, once for each of its bars


@contextmanager
def progress_bar(label: str, total: int | None, wanted: bool | None) -> Iterator[Callable[..., None]]:
    """Show a bar, and yield what advances it. By default it shows in a terminal, or a notebook that has widgets."""
    if not (_can_show() if wanted is None else wanted):
        yield lambda *_: None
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
