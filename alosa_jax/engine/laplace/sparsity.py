"""The random effects' Hessian from few products with it.

It is held as a stack of blocks, one for each independent group, and one product gives a column of every block.
Within large groups, columns that share no row are taken together too (Curtis, Powell and Reid 1974).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from . import blocks
from .groups import FEW

_AT_ONCE = 32  # products, which keeps their work in cache


class Sparsity(NamedTuple):
    groups: Any  # the effects' indices, by group; padding is one past the last
    place: Any  # each effect's index in the flattened groups
    probes: Any  # by chunk, product and column of a block: 1 for the columns that the product gives
    product: Any  # for each column, which product that is
    pattern: Any  # the elements that are not zero in every block. None for all

    @classmethod
    def of(
        cls, groups: np.ndarray, size: int, multiply: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> "Sparsity":
        """`multiply` gives each row of a matrix times the Hessian."""
        width, pattern, place = groups.shape[1], None, np.argsort(groups, axis=None)[:size]
        product = np.arange(width)
        if multiply and width > FEW:
            columns = np.pad(multiply(np.eye(width)[:, place % width]), [(0, 0), (0, 1)])
            pattern = (columns[:, groups] != 0).any(axis=1)
            product = _colours(pattern := pattern | pattern.T)
        chunks = -(-(product.max() + 1) // _AT_ONCE)
        rows = np.arange(chunks * -(-(product.max() + 1) // chunks)).reshape(chunks, -1, 1)
        return cls(groups, place, 1.0 * (rows == product), product, pattern)

    def gather(self, by_effect: Any, xp: Any = jnp) -> Any:
        return xp.concatenate([by_effect, xp.zeros_like(by_effect[..., :1])], axis=-1)[..., self.groups]

    def scatter(self, by_group: jax.Array) -> jax.Array:
        return by_group.reshape(*by_group.shape[:-2], -1)[..., self.place]

    def solve(self, factor: jax.Array, by_effect: jax.Array) -> jax.Array:
        return self.scatter(blocks.solve(factor, self.gather(by_effect)))

    def blocks(self, along: Callable[[jax.Array], jax.Array]) -> jax.Array:
        """From `along`, which multiplies by the Hessian. Padding gets a unit diagonal."""
        products = self.gather(jax.lax.map(jax.vmap(along), self._directions()))
        found = products.reshape(-1, *self.groups.shape)[self.product].swapaxes(0, 1)
        found = found if self.pattern is None else jnp.where(self.pattern, found, 0.0)
        return found + jax.vmap(jnp.diag)(1.0 * (self.groups == len(self.place)))

    def pairs(self, factor: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Directions v and w, by chunk, such that v'Hw sums to the trace of H over the matrix with this factor."""
        inverse = blocks.inverse(factor)
        inverse = inverse if self.pattern is None else jnp.where(self.pattern, inverse, 0.0)
        return self._directions(), self.scatter(jnp.einsum("cpj,gij->cpgi", self.probes, inverse))

    def _directions(self) -> jax.Array:
        return self.probes[..., self.place % self.groups.shape[1]]


def _colours(pattern: np.ndarray) -> np.ndarray:
    """Each column takes the first colour that none of the columns with which it shares a row has taken."""
    colour, rows_taken = np.zeros(len(pattern), int), np.zeros(pattern.shape, bool)
    for j, column in enumerate(pattern):
        colour[j] = rows_taken[: colour.max() + 2, column].any(axis=1).argmin()
        rows_taken[colour[j]] |= column
    return colour
