"""A quantity's mean over the random effects, by the epsilon method (Thorson and Kristensen 2016).

Take epsilon times the quantity off the joint objective. The marginal objective then falls at the rate of the
quantity's mean. That slope is written out here, so that one pass serves every quantity: it is the value at the mode,
plus half the trace of the quantity's Hessian times the effects' covariance, plus a shift for their skew.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...runtime.compiling import compiled
from ...runtime.parallel import in_chunks
from .effects import Effects
from .marginal import Linear

_COLUMNS = 64  # of the covariance's square root in one call


def means_over_effects(linear: Linear, effects: Effects, rows: np.ndarray) -> np.ndarray:
    shifted, trace, exact = (np.asarray(each)[rows] for each in _expansion(linear, effects))
    if not exact.all():  # the quantity joins effects that do not interact, so go through every column of the root
        firsts = np.arange(0, len(effects.mode), _COLUMNS)
        trace = in_chunks(partial(_part_of_trace, effects, rows), 1, firsts).sum(axis=0)
    return shifted + trace / 2


def _curvature(effects: Effects, v: jax.Array, w: jax.Array) -> jax.Array:
    """Give v'Aw, for the Hessian A of each quantity."""
    return jax.jvp(lambda at: jax.jvp(effects.quantities, (at,), (v,))[1], (effects.mode,), (w,))[1]


def skew_shift(linear: Linear, effects: Effects) -> jax.Array:
    """Give how far the effects' mean is from their mode."""
    return -effects.sparsity.solve(effects.factor, linear.determinant_slopes(effects.x)[1])


@compiled
def _expansion(linear: Linear, effects: Effects) -> tuple[Any, ...]:
    value, change = jax.jvp(effects.quantities, (effects.mode,), (skew_shift(linear, effects),))
    return value + change, *effects.trace(partial(_curvature, effects))


@compiled
def _part_of_trace(effects: Effects, rows: jax.Array, first: jax.Array) -> jax.Array:
    def term(number: jax.Array) -> jax.Array:
        column = effects.sparsity.spread(effects.factor, 1.0 * (jnp.arange(len(effects.mode)) == number))
        return _curvature(effects, column, column)[rows]

    return jax.lax.map(term, first + jnp.arange(_COLUMNS)).sum(axis=0, keepdims=True)
