"""How programs are compiled."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any

import jax
import jax.extend  # NumPyro imports it, which in JAX 0.12 discards whatever was compiled before
import numpy as np

from .cores import in_turn
from .effort import Effort, options
from .kept import kept


def compiled(f: Callable[..., Any], static: tuple[int, ...] = (), effort: Effort = Effort.USUAL) -> Any:
    """`jax.jit`, with options that suit the program. The arguments at the `static` positions are compiled in."""
    usual = jax.jit(f, static_argnums=static)

    @lru_cache(maxsize=64)
    def suited(_: Hashable) -> list[Any]:
        """Holds the function as it is compiled for arguments of that kind, once they have been traced."""
        return []

    @wraps(f)
    def call(*arguments: Any) -> Any:
        given = [each for place, each in enumerate(arguments) if place not in static]
        leaves, tree = jax.tree.flatten(given)
        if any(issubclass(each, jax.core.Tracer) for each in set(map(type, leaves))):
            return usual(*arguments)
        kind = tuple(arguments[place] for place in static), tree, tuple(map(_type_of, leaves))
        if (program := kept(call, kind, arguments, static, effort)) is not None:
            return program(*given)
        if not (held := suited(kind)):
            with in_turn(), jax.core.eval_context():
                chosen = options(effort, usual.trace(*arguments).jaxpr)
                (program := jax.jit(f, static_argnums=static, compiler_options=chosen)).lower(*arguments)
            held.append(program)
        with jax.core.eval_context():  # in case another program is being traced, which would refuse those options
            return held[0](*arguments)

    return call


def _type_of(leaf: Any) -> Any:
    """`jax.typeof`, which for a model's many arrays would take longer than a small program does."""
    if type(leaf) is np.ndarray:
        return _type_of_array(leaf.shape, leaf.dtype)
    return getattr(leaf, "aval", None) or jax.typeof(leaf)


@lru_cache(maxsize=1024)
def _type_of_array(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Any:
    return jax.typeof(np.broadcast_to(np.zeros((), dtype), shape))


def fetched(results: Any) -> Any:
    """In NumPy's arrays, as from `jax.device_get` but sooner."""
    return jax.tree.map(np.asarray, results)


def placed(arguments: Any) -> Any:
    """Ready for a few calls. A CPU reads NumPy's arrays where they are, so they are only sent to another device."""
    return arguments if jax.default_backend() == "cpu" else jax.device_put(arguments)


def brief(f: Callable[..., Any], static: tuple[int, ...] = ()) -> Any:
    return compiled(f, static, Effort.BRIEF)


def looping(f: Callable[..., Any], static: tuple[int, ...] = ()) -> Any:
    return compiled(f, static, Effort.LOOP)
