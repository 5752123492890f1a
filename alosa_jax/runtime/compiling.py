"""How programs are compiled."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from itertools import count
from operator import sub
from pathlib import Path
from threading import Lock, RLock
from typing import Any, NamedTuple
from weakref import WeakSet

import jax
import jax.extend  # NumPyro imports it, which in JAX 0.12 discards whatever was compiled before
import numpy as np

from . import cache
from .compiler_options import compiler_options, full_precision
from .devices import device_put, on_device, our_devices
from .fingerprint import Fingerprint
from .forks import refuse_if_forked
from .machine import give_back_memory, memory_maps

_tracing = RLock()
_LONGEST_WAIT = 3.0  # seconds, for that lock
SPARE_MAPS = 9000  # of memory. A river's programs take about 4,000
_calls, _listing = count(), Lock()


class _Signature(NamedTuple):
    """What a program is compiled for: the static arguments by their places, and the others' structure and types."""

    static: tuple[tuple[int, Any], ...]
    tree: Any
    types: tuple[Any, ...]


@dataclass(eq=False)
class _Slot:
    """A place for one program, at which other threads wait while the first compiles it."""

    program: Any = None
    lock: Any = field(default_factory=Lock)
    last_call: int = 0


_slots: WeakSet[_Slot] = WeakSet()


def compiled(f: Callable[..., Any], static: tuple[int, ...] = (), is_brief: bool = False) -> Any:
    """Compile a function as `jax.jit` does, but with options that suit it and through our own cache.

    The arguments at the `static` positions are compiled in.
    """
    jitted = jax.jit(f, static_argnums=static)

    @lru_cache(maxsize=128)
    def slot_for(signature: _Signature, device: Any) -> _Slot:
        return _Slot()

    def program_for(arguments: tuple[Any, ...], leaves: list[Any], tree: Any, compiles: bool = True) -> Any:
        signature = _Signature(tuple((place, arguments[place]) for place in static), tree, tuple(map(_type_of, leaves)))
        with (slot := slot_for(signature, jax.default_device.value)).lock:
            if slot.program is None:
                _make_room_for(slot)
                slot.program = _program(call, signature, leaves, is_brief, compiles)
            slot.last_call = next(_calls)
            return slot.program

    def flattened(arguments: tuple[Any, ...]) -> tuple[list[Any], Any]:
        return jax.tree.flatten([None if place in static else each for place, each in enumerate(arguments)])

    @wraps(f)
    def call(*arguments: Any) -> Any:
        refuse_if_forked()
        leaves, tree = flattened(arguments)
        if any(issubclass(each, jax.core.Tracer) for each in set(map(type, leaves))):
            return jitted(*arguments)
        with on_device():
            executable, results = program_for(arguments, leaves, tree)
            return results.unflatten(executable(*leaves))

    def like(*arguments: Any) -> Callable[..., Any]:
        """Give the program for arguments like these, for a loop that cannot spare the time to find it at each call."""
        with on_device():
            executable, results = program_for(arguments, *flattened(arguments))
        return lambda *arguments: results.unflatten(executable(*flattened(arguments)[0]))

    def preload(*arguments: Any) -> None:
        """Read the program for arguments like these from the cache, if it is there."""
        with on_device():
            program_for(arguments, *flattened(arguments), compiles=False)

    call.like, call.preload = like, preload  # type: ignore[attr-defined]
    return call


def brief(f: Callable[..., Any], static: tuple[int, ...] = ()) -> Any:
    """Compile a function that runs only a few times, and so would not repay optimizing."""
    return compiled(f, static, is_brief=True)


def _make_room_for(new: _Slot) -> None:
    """Unload the programs that have been idle longest, if the process has nearly all the memory maps that it may."""
    with _listing:
        idle = sorted((slot for slot in _slots if slot.program), key=lambda slot: -slot.last_call)
        _slots.add(new)
        while idle and sub(*memory_maps()) > -SPARE_MAPS:
            if (slot := idle.pop()).lock.acquire(blocking=False):
                slot.program = None
                slot.lock.release()


def _program(
    call: Any, signature: _Signature, leaves: list[Any], is_brief: bool, compiles: bool
) -> tuple[Any, Any] | None:
    """Load or compile an executable from arrays to arrays, and give the structure of its results too.

    A program that is wholly the package's is found in the cache by its name, and any other by its trace.
    """
    structure = []

    def flat(*leaves: Any) -> list[Any]:
        arguments = signature.tree.unflatten(leaves)
        for place, value in signature.static:
            arguments[place] = value
        arrays, tree = jax.tree.flatten(call.__wrapped__(*arguments))
        structure.append(tree)
        return arrays

    flat.__name__ = call.__name__
    with jax.core.eval_context():  # in case another program is being traced
        (device,) = jax.device_put(0).devices()
        by_name = cache.entry(device, call, signature.static, signature.tree, repr(signature.types))
        if (found := cache.load(by_name, device)) or not compiles:
            return found
        with _tracing_lock(), full_precision(device.platform):
            traced = jax.jit(flat).trace(*map(_described, leaves))
            options = compiler_options(traced.jaxpr, is_brief) if device.platform == "cpu" else None
            path = by_name or (cache.entry(device) and _by_trace(device, traced.jaxpr, options))
            if not by_name and (found := cache.load(path, device)):
                return found[0], structure[0]
            lowered = traced.lower()
        executable = lowered.compile(options)
        cache.store(path, executable, structure[0] if by_name else None)
    give_back_memory()
    return executable, structure[0]


@contextmanager
def _tracing_lock() -> Iterator[None]:
    """Let one thread at a time trace. That is pure Python, so threads that shared the interpreter would all end late.

    Nothing depends on it but speed, so the wait has an end: a user's model may itself wait for another thread.
    """
    with ExitStack() as afterwards:
        if _tracing.acquire(timeout=_LONGEST_WAIT):
            afterwards.callback(_tracing.release)
        yield


def _by_trace(device: Any, jaxpr: Any, options: Any) -> Path | None:
    fingerprint = Fingerprint(jaxpr)
    return cache.entry(device, fingerprint.digest, options) if fingerprint.is_whole else None


def layout_of_arrays(arrays: Any) -> tuple[Any, ...]:
    """Give what must be equal for two trees of arrays to share a program."""
    leaves, tree = jax.tree.flatten(arrays)
    return tree, *map(_type_of, leaves)


def _described(leaf: Any) -> Any:
    """Give an array by its type alone. A trace fails on one that came from a loaded program, for the reason below."""
    is_array = isinstance(leaf, jax.Array)
    return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, weak_type=leaf.weak_type) if is_array else leaf


def _type_of(leaf: Any) -> Any:
    """Give a leaf's type as plain values. JAX's own would be slower, and a loaded program's equal no other's."""
    if not hasattr(leaf, "shape"):
        return type(leaf)
    return leaf.shape, leaf.dtype, getattr(leaf, "weak_type", False)


def fetched(results: Any) -> Any:
    """Turn results into NumPy's arrays, as `jax.device_get` does but sooner."""
    return jax.tree.map(np.asarray, results)


def placed(arguments: Any) -> Any:
    """Send arguments to the device for a few calls, unless it is a CPU, which reads NumPy's arrays in place."""
    return arguments if our_devices()[0].platform == "cpu" else device_put(arguments)
