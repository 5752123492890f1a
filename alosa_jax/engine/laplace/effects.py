"""The uncertainty that random effects keep when the other parameters are known (Kass and Steffey 1989)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...runtime.compiling import compiled
from ...runtime.cores import in_chunks
from ..objective import Joint
from .sparsity import Sparsity


class Effects(NamedTuple):
    """The effects at their mode. `whitening` has a square root of each group's covariance."""

    joint: Joint
    order: np.ndarray  # where each element of the joint x is, in x followed by the effects
    sparsity: Sparsity
    x: np.ndarray
    mode: np.ndarray
    whitening: np.ndarray

    def joint_x(self, effects: Any, x: Any = None) -> jax.Array:
        return jnp.concatenate([self.x if x is None else x, effects])[self.order]

    def moved(self, z: jax.Array) -> jax.Array:
        """The effects at z, in coordinates that their normal approximation makes standard normal."""
        return self.mode + self.sparsity.scatter(jnp.einsum("gij,gj->gi", self.whitening, self.sparsity.gather(z)))

    def variance(self) -> np.ndarray:
        """Of every quantity.

        Moving all the groups at once along one column of their whitening gives a quantity's slope for its own
        group, if it has just one. Moving them by r, then r², shows which have more: those are done one by one.
        """
        weights = np.random.default_rng(0).uniform(1, 2, len(self.whitening))
        plain, once, twice = (np.asarray(_slopes(self, weights**power)) for power in range(3))
        variance = np.sum(plain**2, axis=0)
        shared = np.flatnonzero(
            (np.abs(plain * twice - once**2) > 1e-12 * np.sum(once**2 + twice**2, axis=0)).any(axis=0)
        )
        if shared.size:
            variance[shared] = in_chunks(lambda rows: jnp.sum(_root(self, rows) ** 2, axis=1), 8, shared)
        return variance

    def root(self, rows: np.ndarray) -> np.ndarray:
        """A square root of the covariance of those quantities."""
        return in_chunks(partial(_root, self), 8, rows)

    def _quantities(self, effects: jax.Array) -> jax.Array:
        return self.joint.flat_quantities(self.joint_x(effects))


@compiled
def _slopes(effects: Effects, weights: jax.Array) -> jax.Array:
    _, along = jax.linearize(effects._quantities, effects.mode)
    columns = jnp.moveaxis(effects.whitening * weights[:, None, None], 2, 0)
    return jax.lax.map(lambda column: along(effects.sparsity.scatter(column)), columns, batch_size=32)


@compiled
def _root(effects: Effects, rows: jax.Array) -> jax.Array:
    slopes = effects.sparsity.gather(jax.jacrev(lambda mode: effects._quantities(mode)[rows])(effects.mode))
    return jnp.einsum("rgi,gij->rgj", slopes, effects.whitening).reshape(len(rows), -1)
