"""A climb towards a density's peak, with the Hessian where it ends, as one compiled loop that any batch can take.

The search is that of `descend`, but each turn of the loop tries one point, so that no row waits for another's line
search. The Hessian is by differences of the gradient in the same loop, so the model is compiled only once.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..engine.descent import C1, C2, InverseHessian
from ..engine.objective import Joint
from ..runtime.batches import Batch
from ..runtime.compiling import compiled

_TRIALS = 180
_NUDGE = 1e-7


class _Search(NamedTuple):
    """A line from z, and the `lengths` along it: one that is too short, the next to try, and one that is too long."""

    z: jax.Array
    value: Any
    gradient: jax.Array
    direction: jax.Array
    lengths: jax.Array
    inverse: InverseHessian
    lines: Any

    def after(self, z: jax.Array, value: jax.Array, gradient: jax.Array) -> "_Search":
        """Begin a new line from the point just tried if it will do, and otherwise try another length."""
        (short, length, long), slope = self.lengths, self.gradient @ self.direction
        is_long = ~((value < self.value + C1 * length * slope) & jnp.isfinite(gradient).all())
        is_short = ~is_long & (gradient @ self.direction < C2 * slope)
        short, long = jnp.where(is_short, length, short), jnp.where(is_long, length, long)
        same = self._replace(lengths=jnp.array([short, jnp.minimum(4 * length, (short + long) / 2), long]))
        inverse = self.inverse.update(self.lines, z - self.z, gradient - self.gradient, gradient)
        new = _Search(z, value, gradient, -inverse.times(gradient), jnp.array([0, 1, jnp.inf]), inverse, self.lines + 1)
        return jax.tree.map(partial(jnp.where, is_long | is_short), same, new)


@partial(compiled, static=(0,))
def climb(batch: Batch, density: Joint, x: jax.Array, basis: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Lower minus a log density, from x along the columns of a square `basis`. Give the new x, and the Hessian."""
    return batch.mapped(_climb_one)(density, x, basis)


def _climb_one(density: Joint, x: jax.Array, basis: jax.Array) -> tuple[jax.Array, jax.Array]:
    def step(search: _Search, number: jax.Array) -> tuple[_Search, tuple[jax.Array, jax.Array]]:
        z = search.z + jnp.where(number < _TRIALS, search.lengths[1], search.lengths[0]) * search.direction
        point = x + basis @ z + _NUDGE * (number - _TRIALS - 1 == jnp.arange(len(x)))
        value, gradient = jax.value_and_grad(density)(point)
        search = jax.lax.cond(number < _TRIALS, lambda: search.after(z, value, gradient @ basis), lambda: search)
        return search, (point, gradient)

    zeros = jnp.zeros_like(x)
    first = _Search(zeros, jnp.inf, zeros, zeros, jnp.array([0, 1, jnp.inf]), InverseHessian.identity(len(x)), 0)
    points, gradients = jax.lax.scan(step, first, jnp.arange(_TRIALS + 1 + len(x)))[1]
    slopes = (gradients[_TRIALS + 1 :] - gradients[_TRIALS]) / _NUDGE
    return points[_TRIALS], (slopes + slopes.T) / 2
