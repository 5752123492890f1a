"""The bar that long work shows on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec


@contextmanager
def progress_bar(label: str, total: int | None, wanted: bool | None) -> Iterator[Callable[..., None]]:
    """Gives a function that advances it. By default it shows in a terminal, or in a notebook that has widgets."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    can_show = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal
    with Progress(console=console, transient=not wanted, disable=not (can_show if wanted is None else wanted)) as bar:
        yield partial(bar.advance, bar.add_task(label, total=total))
