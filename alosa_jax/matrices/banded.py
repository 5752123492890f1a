"""A symmetric matrix made of independent block-tridiagonal pieces and a dense border, and its factors.

The pieces lie side by side and are worked through together, a block at a step. The border is then solved through its
Schur complement (Rue and Held 2005, chapter 2).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .blocks import inverse_factors, raised, times


class Parts(NamedTuple):
    """A vector, laid out as the matrix is."""

    band: Any  # by step, piece and place in the block
    border: Any


class Banded(NamedTuple):
    """The matrix's lower triangle. The first three fields have the axes step, piece, row and column."""

    diagonal: Any
    below: Any  # the rows are the next step's, so there is one step fewer
    edge: Any  # the columns are the border's
    corner: Any

    @property
    def arrays(self) -> tuple[Any, ...]:
        return tuple(self)

    @property
    def pieces(self) -> int:
        return self.diagonal.shape[1]

    def diagonal_parts(self) -> Parts:
        return Parts(jnp.diagonal(self.diagonal, 0, 2, 3), jnp.diagonal(self.corner))

    def empty_factor(self) -> "BandedFactor":
        return BandedFactor(*map(jnp.zeros_like, (self.diagonal, self.diagonal, self.edge, self.corner)))

    def factor(self, ridge: Any = None) -> "BandedFactor":
        """Factor it, with any ridge added to each piece."""
        if ridge is None:
            return BandedFactor.of(self)
        diagonal, corner = raised(self.diagonal, ridge[:, None, None]), raised(self.corner, ridge.max())
        return BandedFactor.of(self._replace(diagonal=diagonal, corner=corner))


class BandedFactor(NamedTuple):
    """The block LDL' factors, held as inverses so that a solve takes only products."""

    whitening: Any  # the inverse Cholesky factor of each block, once the steps before it are eliminated
    gain: Any  # the block below, times the inverse of that block
    follow: Any  # the band's inverse, times the edge
    corner: Any  # as `whitening`, for the border once the band is eliminated

    @classmethod
    def of(cls, matrix: Banded) -> "BandedFactor":
        """Factor it, with NaN in each piece that is not positive definite, and in the corner if the whole is not."""

        def step(taken: jax.Array, diagonal: jax.Array, below: jax.Array) -> tuple[jax.Array, Any]:
            whitening = inverse_factors(diagonal - taken)
            lower = times(below, whitening.mT)
            return times(lower, lower.mT), (whitening, times(lower, whitening))

        whitening, gain = _along(step, matrix.diagonal, jnp.pad(matrix.below, [(0, 1), (0, 0), (0, 0), (0, 0)]))
        band = cls(whitening, gain, matrix.edge, matrix.corner)
        if not matrix.corner.size:
            return band
        follow = band._solve_band(matrix.edge)
        complement = matrix.corner - jnp.tensordot(matrix.edge, follow, [(0, 1, 2)] * 2)
        return cls(whitening, gain, follow, inverse_factors(complement[None])[0])

    def failed(self) -> jax.Array:
        """Mark the pieces that are not positive definite, or them all if only the whole is not."""
        failed = jnp.isnan(self.whitening[-1]).any(axis=(1, 2))  # a NaN is carried on to the last step
        return jnp.where(failed.any(), failed, jnp.isnan(self.corner).any())

    def half_log_determinant(self) -> jax.Array:
        return -jnp.log(jnp.append(jnp.diagonal(self.whitening, axis1=2, axis2=3), jnp.diagonal(self.corner))).sum()

    def solve(self, right: Parts) -> Parts:
        border = self.corner.T @ (self.corner @ (right.border - jnp.tensordot(right.band, self.follow, 3)))
        return Parts(self._solve_band(right.band[..., None])[..., 0] - self.follow @ border, border)

    def spread(self, z: Parts) -> Parts:
        """Multiply z by a square root of the inverse."""
        border = self.corner.T @ z.border
        return Parts(self._back(z.band[..., None])[..., 0] - self.follow @ border, border)

    def selected_inverse(self) -> Banded:
        """Give the inverse, in only those places that the matrix itself has (Takahashi, Fagan and Chen 1973)."""

        def step(following: jax.Array, whitening: jax.Array, gain: jax.Array) -> tuple[jax.Array, Any]:
            below = -times(following, gain)
            diagonal = times(whitening.mT, whitening) - times(gain.mT, below)
            return diagonal, (diagonal, below)

        diagonal, below = _along(step, self.whitening, self.gain, reverse=True)
        corner = self.corner.T @ self.corner
        edge = -times(self.follow, corner)
        return Banded(
            diagonal - times(edge, self.follow.mT), below[:-1] - times(edge[1:], self.follow[:-1].mT), edge, corner
        )

    def _solve_band(self, right: jax.Array) -> jax.Array:
        def step(taken: jax.Array, right: jax.Array, whitening: jax.Array, gain: jax.Array) -> tuple[jax.Array, Any]:
            return times(gain, right - taken), times(whitening, right - taken)

        return self._back(_along(step, right, self.whitening, self.gain))

    def _back(self, z: jax.Array) -> jax.Array:
        def step(following: jax.Array, z: jax.Array, whitening: jax.Array, gain: jax.Array) -> tuple[jax.Array, Any]:
            solved = times(whitening.mT, z) - times(gain.mT, following)
            return solved, solved

        return _along(step, z, self.whitening, self.gain, reverse=True)


def _along(step: Callable[..., tuple[jax.Array, Any]], *arrays: jax.Array, reverse: bool = False) -> Any:
    """Scan over the steps, with a carry that starts as zeros like one step of the first array."""
    first = jnp.zeros_like(arrays[0][0])
    return jax.lax.scan(lambda carry, each: step(carry, *each), first, arrays, reverse=reverse)[1]
