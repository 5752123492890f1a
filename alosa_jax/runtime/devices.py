"""The device on which work runs: the CPU, but for a wide batch or by the user's choice.

JAX would take a GPU wherever it finds one. A search or a chain is a long row of small steps, far slower there.
"""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from typing import Any

import jax

from ..files.errors import InputError
from ..files.options import chosen_device
from .forks import refuse_if_forked
from .machine import cores

_kind: ContextVar[str | None] = ContextVar("kind", default=None)

if find_spec("jax_plugins"):  # or else each worker would claim three quarters of the card's memory
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


@cache
def of_kind(kind: str) -> list[Any]:
    """List the devices that are a "cpu" or a "gpu"."""
    try:
        return jax.local_devices(backend=kind)
    except RuntimeError:
        return []


def our_devices() -> list[Any]:
    """List the devices for the work in hand."""
    if (kind := _kind_in_use()) == "gpu" and not of_kind(kind):
        raise InputError("The device is gpu, but JAX finds none. Leave it out, or run: pip install 'alosa-jax[cuda]'")
    return of_kind(kind) or jax.local_devices()  # since `JAX_PLATFORMS` may leave out the CPU


def _kind_in_use() -> str:
    return _kind.get() or chosen_device() or "cpu"


@contextmanager
def using(kind: str) -> Iterator[None]:
    """Run some work on that kind of device."""
    moves, token = kind != _kind_in_use(), _kind.set(kind)
    try:
        with jax.default_device(our_devices()[0]) if moves else nullcontext():
            yield
    finally:
        _kind.reset(token)


def workers() -> int:
    """Count the pieces of work that can run at once."""
    refuse_if_forked()
    return max(cores(), len(our_devices()))


def on_device(number: int = 0) -> AbstractContextManager[Any]:
    """Choose the device for that piece of work. The first piece stays on any device that is chosen already.

    JAX's own default is never named, since that would trace its programs a second time.
    """
    refuse_if_forked()
    devices = our_devices()
    place = number % len(devices)
    if not place and (jax.default_device.value or devices[0] == jax.local_devices()[0]):
        return nullcontext()
    return jax.default_device(devices[place])


def device_put(arrays: Any) -> Any:
    """Send arrays to the device on which this thread's programs run."""
    with on_device():
        return jax.device_put(arrays)


def devices() -> str:
    """Describe the devices, as in "1 × cpu"."""
    return f"{len(our_devices())} × {our_devices()[0].device_kind}"
