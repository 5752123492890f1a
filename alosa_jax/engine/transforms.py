"""Maps between a bounded value and the whole real line, on which the algorithms work.

One bound gives a logarithm, two a logit, none the identity. Every map is increasing.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def constrain(x: Any, lower: Any, upper: Any, xp: Any = np) -> Any:
    """Give the natural value of `x`. Pass `xp=jnp` inside a compiled program."""
    has_lower, has_upper = xp.isfinite(lower), xp.isfinite(upper)
    low, high = xp.where(has_lower, lower, 0.0), xp.where(has_upper, upper, 0.0)
    # Written with exp(-x), not a sigmoid, whose derivative rounds to zero near the upper bound.
    odds = xp.exp(-xp.where(has_lower | has_upper, x, 0.0))
    above = xp.where(has_upper, (high - low) / (1 + odds), 1 / odds)
    return xp.where(has_lower, low + above, xp.where(has_upper, high - odds, x))


def constrain_alike(x: jax.Array, lower: jax.Array, upper: jax.Array, ends: tuple[bool, bool] | None) -> jax.Array:
    """Constrain x, with less to compile where every element has the same `ends`: a lower bound, an upper one."""
    match ends:
        case (False, False):
            return x
        case (True, False):
            return lower + jnp.exp(x)
        case (True, True):
            return lower + (upper - lower) / (1 + jnp.exp(-x))
    return constrain(x, lower, upper, jnp)


def unconstrain(value: Any, lower: Any, upper: Any, xp: Any = np) -> Any:
    """Undo `constrain`. The result is infinite on a bound and NaN beyond it."""
    has_lower, has_upper = xp.isfinite(lower), xp.isfinite(upper)
    with np.errstate(divide="ignore", invalid="ignore"):
        x = xp.log(xp.where(has_lower, value - lower, 1)) - xp.log(xp.where(has_upper, upper - value, 1))
    return xp.where(has_lower | has_upper, x, value)


def slope_at(x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Give the derivative of `constrain`."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    odds = np.exp(np.where(has_lower, x, np.where(has_upper, -x, 0.0)))
    return np.where(has_lower & has_upper, (upper - lower) / (2 + odds + 1 / odds), odds)


def log_slope(x: jax.Array, lower: Any, upper: Any, ends: tuple[bool, bool] | None) -> jax.Array:
    """Give the logarithm of the derivative of `constrain`, less a constant."""
    has_lower, has_upper = ends or (jnp.isfinite(lower), jnp.isfinite(upper))
    one_sided = jnp.where(has_lower, x, jnp.where(has_upper, -x, 0.0))
    return jnp.where(has_lower & has_upper, -x - 2 * jnp.log1p(jnp.exp(-x)), one_sided)
