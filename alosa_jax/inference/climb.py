"""A climb towards a density's peak, with the Hessian where it ends, as one compiled loop that any batch can take.

The search is L-BFGS, and each step's length is found by doubling and halving (Lewis and Overton 2013). The Hessian is
by differences of the gradient in the same loop, so the model is compiled only once, and no second derivative at all.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..engine.objective import Joint
from ..runtime.batches import Batch
from ..runtime.compiling import compiled
from ..runtime.cores import importing

_TRIALS = 180
_NUDGE = 1e-7
_ENOUGH_GAIN, _STILL_STEEP = 1e-4, 0.9  # shares of the first slope: Wolfe's conditions


class _Search(NamedTuple):
    """A line from z, and the `lengths` along it: one that is too short, the next to try, and one that is too long."""

    z: jax.Array
    value: Any
    slope: Any
    direction: jax.Array
    lengths: jax.Array
    memory: Any

    def after(self, lbfgs: Any, z: jax.Array, value: jax.Array, gradient: jax.Array) -> "_Search":
        """Begin a new line from the point just tried if it will do, and otherwise try another length."""
        short, length, long = self.lengths
        is_long = ~((value < self.value + _ENOUGH_GAIN * length * self.slope) & jnp.isfinite(gradient).all())
        is_short = ~is_long & (gradient @ self.direction < _STILL_STEEP * self.slope)
        short, long = jnp.where(is_short, length, short), jnp.where(is_long, length, long)
        same = self._replace(lengths=jnp.array([short, jnp.minimum(4 * length, (short + long) / 2), long]))
        step, memory = lbfgs.update(gradient, self.memory, z)
        new = _Search(z, value, -gradient @ step, -step, jnp.array([0, 1, jnp.inf]), memory)
        return jax.tree.map(partial(jnp.where, is_long | is_short), same, new)


@partial(compiled, static=(0,))
def climb(batch: Batch, density: Joint, x: jax.Array, basis: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Lower minus a log density, from x along the columns of a square `basis`. Give the new x, and the Hessian."""
    return batch.mapped(_climb_one)(density, x, basis)


def _climb_one(density: Joint, x: jax.Array, basis: jax.Array) -> tuple[jax.Array, jax.Array]:
    with importing:
        from optax import scale_by_lbfgs

    def step(search: _Search, number: jax.Array) -> tuple[_Search, tuple[jax.Array, jax.Array]]:
        z = search.z + jnp.where(number < _TRIALS, search.lengths[1], search.lengths[0]) * search.direction
        point = x + basis @ z + _NUDGE * (number - _TRIALS - 1 == jnp.arange(len(x)))
        value, gradient = jax.value_and_grad(density)(point)
        search = jax.lax.cond(number < _TRIALS, lambda: search.after(lbfgs, z, value, gradient @ basis), lambda: search)
        return search, (point, gradient)

    lbfgs, zeros = scale_by_lbfgs(), jnp.zeros_like(x)
    first = _Search(zeros, jnp.inf, 0.0, zeros, jnp.array([0, 1, jnp.inf]), lbfgs.init(zeros))
    points, gradients = jax.lax.scan(step, first, jnp.arange(_TRIALS + 1 + len(x)))[1]
    slopes = (gradients[_TRIALS + 1 :] - gradients[_TRIALS]) / _NUDGE
    return points[_TRIALS], (slopes + slopes.T) / 2
