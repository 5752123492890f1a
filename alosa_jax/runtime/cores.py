"""Spreading compiled work over the machine's cores, and over the devices that JAX reports."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Event, RLock, local
from typing import Any, TypeVar

import jax
import numpy as np
from threadpoolctl import ThreadpoolController

from .forks import refuse_if_forked
from .machine import cores

Item = TypeVar("Item")
Result = TypeVar("Result")
_thread, _turn, _limiting = local(), RLock(), RLock()
importing = RLock()  # for a library's first import on any thread: two that shared it could each meet it half made
_LONGEST_WAIT = 3.0  # seconds, for a turn
_stops: ContextVar[tuple[Event, ...]] = ContextVar("stops", default=())  # of the work that this is a part of


def workers() -> int:
    refuse_if_forked()
    return max(cores(), jax.local_device_count())


def on_device(number: int) -> AbstractContextManager[Any]:
    """Where this thread runs that piece of work. Naming the first device would compile its programs a second time."""
    refuse_if_forked()
    place = number % jax.local_device_count()
    return jax.default_device(jax.local_devices()[place]) if place else nullcontext()


def devices() -> str:
    """Such as "1 × cpu"."""
    return f"{jax.local_device_count()} × {jax.local_devices()[0].device_kind}"


@contextmanager
def thread_pool(count: int) -> Iterator[Callable[..., Future[Any]]]:
    """Gives a function that starts work on another thread, as an executor's `submit` does.

    They run side by side because JAX releases the interpreter while it computes. Whatever is unfinished at the end,
    as after an error or an interrupt, is abandoned.
    """
    pool, stop = ThreadPoolExecutor(count), Event()

    def start(work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        (context := copy_context()).run(_stops.set, (*_stops.get(), stop))
        return pool.submit(context.run, work, *arguments)

    try:
        yield start
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def in_turn() -> Iterator[None]:
    """For long work in pure Python, such as tracing. Threads that shared the interpreter would all finish late.

    Nothing depends on it but speed, so the wait has an end: a user's model may itself wait for another thread.
    """
    with ExitStack() as afterwards:
        if _turn.acquire(timeout=_LONGEST_WAIT):
            afterwards.callback(_turn.release)
        yield


def end_if_abandoned() -> None:
    """For long work to call now and then."""
    if any(stop.is_set() for stop in _stops.get()):
        raise CancelledError


def parallel_map(work: Callable[[Item], Result], items: Sequence[Item], spare: int = 0) -> list[Result]:
    """Map over threads. `spare` ones keep the cores busy in work that often waits for the interpreter."""
    if len(items) == 1 or getattr(_thread, "is_a_worker", False):  # whose fellows are using the other cores
        return list(map(work, items))

    def placed(number: int, item: Item) -> Result:
        _thread.is_a_worker = True
        end_if_abandoned()
        with on_device(number):
            return work(item)

    with thread_pool(workers() + spare) as start:
        return [each.result() for each in [start(placed, *numbered) for numbered in enumerate(items)]]


def in_chunks(work: Callable[..., Any], size: int, *arrays: np.ndarray) -> Any:
    """Apply a batched function to the arrays' rows, `size` at a time.

    The last chunk is padded, so that one compiled program and a bounded memory serve any number of rows.
    """
    count = len(arrays[0])

    def chunk(first: int) -> Any:
        rows = np.minimum(np.arange(first, first + size), count - 1)
        return jax.device_get(work(*(array[rows] for array in arrays)))

    if count == size:
        return jax.tree.map(np.array, work(*arrays))
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *parallel_map(chunk, range(0, count, size)))


@contextmanager
def blas_threads_for(size: int) -> Iterator[None]:
    """Use one BLAS thread for small matrices, where idle ones would spin on the cores that JAX needs.

    The limit is the whole process's, so one thread at a time sets it. Two could each restore the other's for good.
    """
    with ExitStack() as afterwards:
        if size < 1000 and _limiting.acquire(blocking=False):
            afterwards.callback(_limiting.release)
            afterwards.enter_context(_blas("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"))
        yield


@cache
def _blas(with_scipy: bool) -> Any:
    """A controller knows only the libraries loaded before it, and JAX's LAPACK is the one that SciPy brings."""
    return ThreadpoolController()


@contextmanager
def meanwhile(work: Sequence[Callable[[], object]]) -> Iterator[None]:
    """Do work on other cores for the sake of what it compiles. Its errors are left for the real call to meet."""

    def attempt(place: int, each: Callable[[], object]) -> None:
        time.sleep(0.02 * place)  # so that they take their turns in order, after the caller's own program
        end_if_abandoned()
        with suppress(Exception):
            each()

    with thread_pool(len(work) or 1) as start:
        for numbered in enumerate(work if workers() > 1 else (), start=1):
            start(attempt, *numbered)
        yield
