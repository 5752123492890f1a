"""The machine's cores and devices, and what threads must share."""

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


@cache
def our_devices() -> list[Any]:
    """List the devices for the package's programs, which are the CPU's unless `JAX_PLATFORMS` names another kind.

    JAX would take a GPU wherever it finds one. A search or a chain is a long row of small steps, far slower there.
    """
    return jax.local_devices(backend=None if jax.config.values["jax_platforms"] else "cpu")


def workers() -> int:
    """Count the pieces of work that can run at once."""
    refuse_if_forked()
    return max(cores(), len(our_devices()))


def on_device(number: int = 0) -> AbstractContextManager[Any]:
    """Choose the device for that piece of work. The first piece stays on any device that is chosen already.

    JAX's own default is never named, since that would trace its programs a second time.
    """
    refuse_if_forked()
    place = number % len(our_devices())
    if not place and (jax.default_device.value or our_devices()[0] == jax.local_devices()[0]):
        return nullcontext()
    return jax.default_device(our_devices()[place])


def device_put(arrays: Any) -> Any:
    """Send arrays to the device on which this thread's programs run."""
    with on_device():
        return jax.device_put(arrays)


def devices() -> str:
    """Describe the devices, as in "1 × cpu"."""
    return f"{len(our_devices())} × {our_devices()[0].device_kind}"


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
