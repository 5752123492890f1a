"""Running work side by side: one pool of threads, and one map that serves it and Dask's executor alike."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from queue import SimpleQueue
from threading import Event
from typing import Any, TypeVar

import jax
import numpy as np

from .devices import on_device, workers

Item = TypeVar("Item")
Result = TypeVar("Result")
_cancellations: ContextVar[tuple[Event, ...]] = ContextVar("cancellations", default=())  # one for each enclosing pool
_is_in_map: ContextVar[bool] = ContextVar("is_in_map", default=False)


class ThreadPool(ThreadPoolExecutor):
    """An executor whose threads run side by side, because JAX releases the interpreter while it computes.

    Work sees the context variables of whoever submitted it. Leaving the `with` block, as on an error or an interrupt,
    cancels whatever is unfinished.
    """

    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self._cancellation = Event()

    def submit(self, work: Callable[..., Result], /, *arguments: Any, **keywords: Any) -> Future[Result]:
        (context := copy_context()).run(_cancellations.set, (*_cancellations.get(), self._cancellation))
        return super().submit(lambda: context.run(work, *arguments, **keywords))

    def __exit__(self, *_: object) -> None:
        self._cancellation.set()
        self.shutdown(cancel_futures=True)


def raise_if_cancelled() -> None:
    """End the work that calls this, if a pool that it is a part of has been left. Long work calls it now and then."""
    if any(each.is_set() for each in _cancellations.get()):
        raise CancelledError


def ordered_map(
    executor: Executor,
    work: Callable[[Item], Result],
    items: Sequence[Item],
    ahead: int,
    on_finish: Callable[[Item, Result], None] | None = None,
) -> Iterator[Result]:
    """Yield the results in the items' order, with at most `ahead` of them under way or waiting their turn.

    `on_finish` is called in this thread as soon as each result is ready, whatever its place.
    """
    finished: SimpleQueue[Future[Result]] = SimpleQueue()
    places: dict[Future[Result], int] = {}
    ready: dict[int, Future[Result]] = {}
    for turn in range(len(items)):
        for place in range(turn + len(places) + len(ready), min(turn + ahead, len(items))):
            places[future := executor.submit(work, items[place])] = place
            future.add_done_callback(finished.put)
        while turn not in ready:
            place = places.pop(future := finished.get())
            ready[place] = future
            if on_finish and not future.exception():
                on_finish(items[place], future.result())
        yield ready.pop(turn).result()


def parallel_map(work: Callable[[Item], Result], items: Sequence[Item], extra_threads: int = 0) -> list[Result]:
    """Map over this machine's cores and devices. A map within another stays on its thread, as the cores are taken.

    Extra threads keep the cores busy in work that often waits for the interpreter.
    """
    if len(items) <= 1 or _is_in_map.get():
        return list(map(work, items))

    def run(place: int) -> Result:
        _is_in_map.set(True)
        raise_if_cancelled()
        with on_device(place):
            return work(items[place])

    with ThreadPool(workers() + extra_threads) as pool:
        return list(ordered_map(pool, run, range(len(items)), ahead=len(items)))


def in_chunks(work: Callable[..., Any], size: int, *arrays: np.ndarray) -> Any:
    """Apply a batched function to the arrays' rows, `size` at a time, by `parallel_map`.

    The last chunk is padded, so that one compiled program and a bounded memory serve any number of rows.
    """
    count = len(arrays[0])

    def chunk(first: int) -> Any:
        rows = np.minimum(np.arange(first, first + size), count - 1)
        return jax.device_get(work(*(array[rows] for array in arrays)))

    if count == size:
        return jax.tree.map(np.array, work(*arrays))
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *parallel_map(chunk, range(0, count, size)))
