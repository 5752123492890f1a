"""For a process that fits one built-in model once, and so spends nearly all its time compiling.

Its programs are compiled without optimization, which loses a tenth of a second in running and saves seconds. They are
kept whole, so the next process need not trace the model as it must to look in JAX's cache. A program is known by this
package's source, which is why a user's own model cannot be treated so.
"""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from .compiling import FOLDER, OPTIONS, compiled

_QUICKLY: dict[str, Any] = OPTIONS | {"xla_backend_optimization_level": 0}
_programs: ContextVar[dict[str, Any] | None] = ContextVar("programs", default=None)


@contextmanager
def one_fit() -> Iterator[None]:
    """Only on the CPU, and only for a model without random effects, whose fit takes too long to run unoptimized."""
    token = _programs.set({} if jax.default_backend() == "cpu" else None)
    setting = "jax_persistent_cache_min_compile_time_secs"  # a program out of that cache cannot be stored again
    before = jax.config.values[setting]
    jax.config.update(setting, float("inf"))
    try:
        yield
    finally:
        jax.config.update(setting, before)
        _programs.reset(token)


def within_one_fit() -> bool:
    return _programs.get() is not None


def part_of_a_fit(f: Callable[..., Any]) -> Any:
    """`compiled`, unless within `one_fit`."""
    usual = compiled(f)

    @wraps(f)
    def call(*arguments: Any) -> Any:
        if (programs := _programs.get()) is None:
            return usual(*arguments)
        leaves, tree = jax.tree.flatten(arguments)
        identity = _software(), f.__name__, tree, [repr(jax.typeof(leaf)) for leaf in leaves]
        if (key := hashlib.sha256(pickle.dumps(identity)).hexdigest()) not in programs:
            programs[key] = _load(key) or _keep(key, jax.jit(f).lower(*arguments).compile(_QUICKLY))
        return programs[key](*arguments)

    return call


@cache
def _software() -> tuple[Any, ...]:
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    packages = [version(name) for name in ("jax", "jaxlib", "numpy", "optax")]
    return hashlib.sha256(source).digest(), packages, os.environ.get("XLA_FLAGS")


def _load(key: str) -> Any:
    """None if the file is missing or damaged."""
    if FOLDER is not None:
        with suppress(OSError):
            stored = (FOLDER / f"whole-{key}-cache").read_bytes()
            if hashlib.sha256(key.encode() + stored[32:]).digest() == stored[:32]:
                code, inputs, outputs = pickle.loads(stored[32:])
                return deserialize_and_load(code, inputs, outputs, execution_devices=jax.local_devices()[:1])
    return None


def _keep(key: str, program: Any) -> Any:
    """A file that is cut short, or mixed with another run's, fails its checksum and is written again."""
    if FOLDER is not None:
        content = pickle.dumps(serialize(program))
        with suppress(OSError):
            (FOLDER / f"whole-{key}-cache").write_bytes(hashlib.sha256(key.encode() + content).digest() + content)
    return program
