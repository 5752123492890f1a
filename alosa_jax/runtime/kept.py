"""Whole programs on disk, so that a later command need not trace its model as it must to look in JAX's cache.

Such a program is known by this package's source, the versions of those that it uses, and its arguments' types. Nothing
says what a user's own function calls or closes over, so only a command on built-in models keeps them.
"""

import hashlib
import io
import os
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from .cache import FOLDER
from .command import Command, running
from .cores import importing, in_turn
from .effort import Effort, options
from .memory import give_back_memory

_USED = "jax", "jaxlib", "numpy", "numpyro", "optax", "scipy"
_WORTH_CACHING = "jax_persistent_cache_min_compile_time_secs"


def _is_keeping() -> bool:
    """A program that is kept runs on one device, and has been tried only on the CPU."""
    command = running()
    if command is None or (FOLDER is None and not command.is_brief):
        return False
    return jax.local_device_count() == 1 and jax.default_backend() == "cpu"


def kept(f: Any, kind: tuple[Any, ...], arguments: tuple[Any, ...], static: tuple[int, ...], effort: Effort) -> Any:
    """The program of a `compiled` function, or None if JAX is to look after it.

    `kind` has the arguments that are compiled in, and the structure and the types of the others.
    """
    if (command := running()) is None or not _is_keeping():
        return None
    if (program := command.programs.setdefault((f, kind), mine := Future[Any]())) is mine:  # other threads wait for it
        effort = Effort.BRIEF if command.is_brief else effort
        try:
            _shun_the_other_cache(command)
            name = _name(f, *kind[:2], list(map(repr, kind[2])), effort)
            mine.set_result(name and (_load(name) or _keep(name, _compile(f.__wrapped__, arguments, static, effort))))
        except BaseException as error:
            mine.set_exception(error)
        give_back_memory()
    return program.result()


def _shun_the_other_cache(command: Command) -> None:
    """A program that has come out of JAX's cache cannot be stored again, so none of these may go in."""
    if (before := jax.config.values[_WORTH_CACHING]) != float("inf"):
        command.at_end.callback(jax.config.update, _WORTH_CACHING, before)
        jax.config.update(_WORTH_CACHING, float("inf"))


def _compile(f: Callable[..., Any], arguments: tuple[Any, ...], static: tuple[int, ...], effort: Effort) -> Any:
    def whole(*arguments: Any) -> Any:  # by this name, it is unlike what a user's script has put in JAX's cache
        return f(*arguments)

    whole.__name__ = f"whole_{f.__name__}"
    with in_turn():
        traced = jax.jit(whole, static_argnums=static).trace(*arguments)
        lowered, chosen = traced.lower(), options(effort, traced.jaxpr)
    return lowered.compile(chosen)


def _name(*identity: Any) -> str | None:
    """None if it holds a function that cannot be found by its name, and so may close over anything."""
    pickler = pickle.Pickler(content := io.BytesIO())
    pickler.fast = True  # so that equal things give equal bytes, whether or not they are one object
    try:
        pickler.dump((_software(), identity))
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        return None
    return hashlib.sha256(content.getvalue()).hexdigest()


@cache
def _software() -> tuple[Any, ...]:
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    settings = sorted((name, value) for name, value in os.environ.items() if name.startswith(("JAX_", "XLA_")))
    return hashlib.sha256(source).digest(), list(map(version, _USED)), settings


def _load(name: str) -> Any:
    """None if the file is missing or damaged."""
    if FOLDER is not None:
        with suppress(OSError):
            stored = (FOLDER / f"whole-{name}-cache").read_bytes()
            if hashlib.sha256(name.encode() + stored[32:]).digest() == stored[:32]:
                code, inputs, outputs = pickle.loads(stored[32:])
                if b"lapack_" in code:
                    _link_lapack()
                return deserialize_and_load(code, inputs, outputs, execution_devices=jax.local_devices())
    return None


@cache
def _link_lapack() -> None:
    """JAX does so only when it lowers a call to LAPACK, and a program that makes one before that would crash."""
    with importing:
        jax.jit(jax.numpy.linalg.cholesky).lower(jax.ShapeDtypeStruct((2, 2), float))


def _keep(name: str, program: Any) -> Any:
    """A file that is cut short, or mixed with another run's, fails its checksum and is written again."""
    if FOLDER is not None:
        with suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
            content = pickle.dumps(serialize(program))
            (FOLDER / f"whole-{name}-cache").write_bytes(hashlib.sha256(name.encode() + content).digest() + content)
    return program
