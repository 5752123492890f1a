"""A square root of the covariance of all the free parameters, random effects included, that is never formed."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...runtime.compiling import compiled
from .effects import Effects


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class JointRoot:
    """A square matrix for either side of `@`. Its rows are in the order of the joint x.

    The first columns move the parameters that are not random, and the effects' mode follows them. The rest move the
    effects about that mode.
    """

    __array_ufunc__ = None  # so that NumPy leaves `array @ root` to this class

    effects: Effects
    outer: Any  # the square root for the parameters that are not random
    follow: Any  # the mode's slopes along its columns
    narrowed: Any  # orthonormal rows: directions among the columns in which the root is shrunk
    lost: Any  # the share of its length that each of those loses

    @classmethod
    def of(cls, effects: Effects, outer: np.ndarray, mode_slopes: np.ndarray) -> "JointRoot":
        return cls(effects, outer, mode_slopes @ outer, np.zeros((0, len(outer) + len(effects.mode))), np.zeros(0))

    @property
    def shape(self) -> tuple[int, int]:
        return self.narrowed.shape[1], self.narrowed.shape[1]

    def centre(self) -> np.ndarray:
        return np.concatenate(self.effects.order.parts(np.asarray(self.effects.x), np.asarray(self.effects.mode), np))

    def holding(self, along: np.ndarray, stiffness: float) -> "JointRoot":
        """Give the root once some quantities are held, where `along` is their slopes times this one.

        Each is pulled with that many times its own precision. With an infinite stiffness they cannot move at all.
        """
        lengths = np.linalg.norm(along, axis=1, keepdims=True)
        _, strength, narrowed = np.linalg.svd(along / np.where(lengths > 0, lengths, 1), full_matrices=False)
        return replace(self, narrowed=narrowed, lost=1 - (1 + stiffness * np.maximum(strength, 1e-100) ** 2) ** -0.5)

    def __matmul__(self, z: Any) -> Any:
        return _times(self, z) if z.ndim == 1 else np.column_stack([_times(self, column) for column in z.T])

    def __rmatmul__(self, slopes: Any) -> Any:
        return _transposed_times(self, slopes) if slopes.ndim == 1 else np.array([row @ self for row in slopes])


@compiled
def _times(root: JointRoot, z: jax.Array) -> jax.Array:
    effects = root.effects
    outer, own = jnp.split(z - (root.lost * (root.narrowed @ z)) @ root.narrowed, [len(root.outer)])
    return effects.joint_x(root.follow @ outer + effects.sparsity.spread(effects.factor, own), root.outer @ outer)


@compiled
def _transposed_times(root: JointRoot, slopes: jax.Array) -> jax.Array:
    return jax.vjp(lambda z: _times(root, z), jnp.zeros_like(slopes))[1](slopes)[0]
