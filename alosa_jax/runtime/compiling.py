"""How programs are compiled."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any

import jax
import jax.extend  # NumPyro imports it, which in JAX 0.12 discards whatever was compiled before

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
        if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            return usual(*arguments)
        kind = tuple(arguments[place] for place in static), tree, tuple(map(jax.typeof, leaves))
        if (program := kept(call, kind, arguments, static, effort)) is not None:
            return program(*given)
        if not (held := suited(kind)):
            chosen = options(effort, usual.trace(*arguments).jaxpr)
            held.append(jax.jit(f, static_argnums=static, compiler_options=chosen))
        with jax.core.eval_context():  # in case another program is being traced, which would refuse those options
            return held[0](*arguments)

    return call


def brief(f: Callable[..., Any], static: tuple[int, ...] = ()) -> Any:
    return compiled(f, static, Effort.BRIEF)


def looping(f: Callable[..., Any], static: tuple[int, ...] = ()) -> Any:
    return compiled(f, static, Effort.LOOP)
