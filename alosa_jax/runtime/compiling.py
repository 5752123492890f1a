"""How programs are compiled."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax
import jax.extend  # NumPyro imports it, which in JAX 0.12 discards whatever was compiled before

from .kept import kept

# JAX 0.10 still has XLA's earlier code generator, which compiles in half the time to code that is as quick.
_OPTIONS: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False} if jax.__version__.startswith("0.10.") else {}


def compiled(f: Callable[..., Any], static: tuple[int, ...] = (), also_nested: bool = False) -> Any:
    """`jax.jit`, for a program that is called from Python. Within another, call its `__wrapped__`.

    Args:
        static: The positions of the arguments that are compiled in.
        also_nested: Lets another program call it as it is, at the price of slower compiling.
    """
    usual = jax.jit(f, static_argnums=static, compiler_options=None if also_nested else _OPTIONS)

    @wraps(f)
    def call(*arguments: Any) -> Any:
        if (program := kept(call, arguments, static, _OPTIONS)) is None:
            return usual(*arguments)
        return program(*(each for place, each in enumerate(arguments) if place not in static))

    return call
