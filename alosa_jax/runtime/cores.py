"""The machine's cores and the devices that JAX reports, and what threads must share."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from threading import RLock
from typing import Any

import jax
from threadpoolctl import ThreadpoolController

from .forks import refuse_if_forked
from .machine import cores

importing = RLock()  # for a library's first import on any thread: two that shared it could each meet it half made
_limiting = RLock()


def workers() -> int:
    """Count the pieces of work that can run at once."""
    refuse_if_forked()
    return max(cores(), jax.local_device_count())


def on_device(number: int) -> AbstractContextManager[Any]:
    """Choose the device for that piece of work. Naming the first device would compile its programs a second time."""
    refuse_if_forked()
    place = number % jax.local_device_count()
    return jax.default_device(jax.local_devices()[place]) if place else nullcontext()


def devices() -> str:
    """Describe the devices, as in "1 × cpu"."""
    return f"{jax.local_device_count()} × {jax.local_devices()[0].device_kind}"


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
    """Make a controller, which knows only the libraries loaded before it. JAX's LAPACK is the one that SciPy brings."""
    return ThreadpoolController()
