"""Keeps a value that a mask leaves out from spoiling the derivatives.

`jnp.where` drops a NaN from a sum, but the derivative then multiplies it by zero, which gives NaN again. Here every
operation takes its derivative at harmless inputs wherever its result is not finite. The values do not change.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import jaxpr_as_fun

from ..runtime.jaxprs import Address, alone, rewritten

_HARMLESS = 0.5
_ELEMENTWISE = {
    *("add", "sub", "mul", "div", "rem", "pow", "integer_pow", "square", "sqrt", "rsqrt", "cbrt"),
    *("exp", "exp2", "expm1", "log", "log1p", "logistic", "lgamma", "digamma", "igamma", "igammac"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh", "atanh"),
    *("erf", "erfc", "erf_inv", "bessel_i0e", "bessel_i1e", "regularized_incomplete_beta", "custom_jvp_call"),
}
_COMBINING = {"dot_general", "cumprod", "reduce_prod", "reduce_max", "reduce_min"}


def shielded(f: Callable[[], Any]) -> Any:
    """Call `f()`, with derivatives that pass over whatever is not finite within it."""
    jaxpr, shapes = jax.make_jaxpr(f, return_shape=True)()
    return jax.tree.unflatten(jax.tree.structure(shapes), jaxpr_as_fun(rewritten(jaxpr, _shield))())


def _shield(_: Address, operation: Any) -> Callable[..., Any] | None:
    name, (result, *more) = operation.primitive.name, (var.aval for var in operation.outvars)
    if name not in _ELEMENTWISE | _COMBINING or more or not jnp.issubdtype(result.dtype, jnp.floating):
        return None
    by_element = name in _ELEMENTWISE and all(_spreads(var.aval.shape, result.shape) for var in operation.invars)
    return partial(_shielded, operation, by_element)


def _spreads(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    return not shape or (len(shape) == len(to) and all(np.equal(shape, to) | np.equal(shape, 1)))


def _shielded(operation: Any, by_element: bool, *inputs: jax.Array) -> jax.Array:
    value = alone(operation)(*jax.lax.stop_gradient(inputs))
    finite = jnp.isfinite(value)

    def harmless(array: jax.Array) -> jax.Array:
        if not jnp.issubdtype(array.dtype, jnp.floating):
            return jnp.broadcast_to(array, value.shape) if by_element else array
        return jnp.where(finite if by_element else jnp.isfinite(array), array, _HARMLESS)

    safe = [harmless(array) for array in inputs]
    return jnp.where(finite, alone(operation)(*safe), value)
