"""Products and Cholesky factors for a stack of blocks.

A whole stack never goes to LAPACK in one call. JAX would share it among threads and wait for them, which
deadlocks when two such calls run at once on two cores. Tiny blocks are quicker written out in any case.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular

TINY = 4
SMALL = 12  # the widest for which a loop is as quick as LAPACK, and so spares importing SciPy


def times(left: jax.Array, right: jax.Array) -> jax.Array:
    """Multiply matrices, in a form that XLA can fuse with its neighbours if the blocks are tiny."""
    if not 0 < left.shape[-1] <= TINY:
        return left @ right
    first, *others = (left[..., :, k, None] * right[..., None, k, :] for k in range(left.shape[-1]))
    return sum(others, first)


def inverse_factors(blocks: jax.Array) -> jax.Array:
    """Invert each block's lower Cholesky factor, with NaN if there is none. Only the lower triangle is read."""
    count, width, _ = blocks.shape
    if width > SMALL:
        return _inverse_factor(blocks[0])[None] if count == 1 else jax.lax.map(_inverse_factor, blocks)

    def eliminate(left: tuple[jax.Array, jax.Array], j: Any) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
        blocks, rest = left
        scale = jax.lax.rsqrt(jnp.where(blocks[:, j, j] > 0, blocks[:, j, j], jnp.nan))[:, None]
        column, row = blocks[:, :, j] * scale * (jnp.arange(width) > j), rest[:, j] * scale
        return (blocks - column[:, :, None] * column[:, None], rest - column[:, :, None] * row[:, None]), row

    left, rows = (blocks, jnp.broadcast_to(jnp.eye(width), blocks.shape)), []
    if width > TINY:
        return jax.lax.scan(eliminate, left, np.arange(width, dtype=np.uint32))[1].swapaxes(0, 1)
    for j in range(width):
        left, row = eliminate(left, j)
        rows.append(row)
    return jnp.stack(rows, axis=1) if rows else blocks


def raised(blocks: jax.Array, ridge: Any) -> jax.Array:
    """Add a ridge to each block's diagonal, as a share of that diagonal."""
    return blocks + ridge * (jnp.abs(blocks) + 1e-8) * jnp.eye(blocks.shape[-1])


def _inverse_factor(block: jax.Array) -> jax.Array:
    block = jnp.where(jnp.tri(len(block), dtype=bool), block, block.T)  # JAX's derivative would read the upper half
    return solve_triangular(jax.lax.linalg.cholesky(block, symmetrize_input=False), jnp.eye(len(block)), lower=True)
