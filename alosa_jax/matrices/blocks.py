"""Products and Cholesky factors for a stack of blocks.

A whole stack never goes to LAPACK in one call. JAX would share it among threads and wait for them, which
deadlocks when two such calls run at once on two cores. Tiny blocks are quicker written out in any case.
"""

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular

TINY = 4


def times(left: jax.Array, right: jax.Array) -> jax.Array:
    """The matrix product, which XLA can fuse with its neighbours if the blocks are tiny."""
    if not 0 < left.shape[-1] <= TINY:
        return left @ right
    first, *others = (left[..., :, k, None] * right[..., None, k, :] for k in range(left.shape[-1]))
    return sum(others, first)


def inverse_factors(blocks: jax.Array) -> jax.Array:
    """The inverse of each block's lower Cholesky factor, with NaN if there is none. Reads only the lower triangle."""
    count, width, _ = blocks.shape
    if width > TINY:
        return _inverse_factor(blocks[0])[None] if count == 1 else jax.lax.map(_inverse_factor, blocks)
    rows, rest = [], jnp.broadcast_to(jnp.eye(width), blocks.shape)
    for j in range(width):
        scale = jax.lax.rsqrt(jnp.where(blocks[:, j, j] > 0, blocks[:, j, j], jnp.nan))[:, None]
        column = blocks[:, :, j] * scale * (jnp.arange(width) > j)
        rows.append(rest[:, j] * scale)
        blocks, rest = blocks - column[:, :, None] * column[:, None], rest - column[:, :, None] * rows[j][:, None]
    return jnp.stack(rows, axis=1) if rows else blocks


def _inverse_factor(block: jax.Array) -> jax.Array:
    return solve_triangular(jax.lax.linalg.cholesky(block, symmetrize_input=False), jnp.eye(len(block)), lower=True)
