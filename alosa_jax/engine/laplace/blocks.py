"""Cholesky factors and solves for a stack of symmetric blocks.

A whole stack never goes to LAPACK in one call. JAX would share it among threads and wait for them, which
deadlocks when two such calls run at once on two cores. Tiny blocks are quicker written out in any case.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve

_TINY = 4


def cholesky(blocks: jax.Array) -> jax.Array:
    """Lower factors, with NaN in those of blocks that are not positive definite."""
    width = blocks.shape[-1]
    if width > _TINY:
        return jnp.linalg.cholesky(blocks[0])[None] if len(blocks) == 1 else jax.lax.map(jnp.linalg.cholesky, blocks)
    columns = []
    for j in range(width):
        pivot = jnp.where(blocks[:, j, j] > 0, blocks[:, j, j], jnp.nan)
        columns.append(blocks[:, :, j] * (jnp.arange(width) >= j) * jax.lax.rsqrt(pivot)[:, None])
        blocks = blocks - columns[j][:, :, None] * columns[j][:, None, :]
    return jnp.stack(columns, axis=-1)


def ridged_cholesky(blocks: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Factors after adding the least ridge that makes each block positive definite, and whether any needed one.

    A larger ridge would stall Newton's method in a narrow valley, whose floor is far flatter than the diagonal.
    """
    diagonal = jax.vmap(jnp.diag)(jnp.abs(jnp.diagonal(blocks, axis1=1, axis2=2)) + 1e-8)

    def attempt(state: Any) -> Any:
        ridge = state[1]
        factor = cholesky(blocks + ridge[:, None, None] * diagonal)
        failed = jnp.isnan(factor).any(axis=(1, 2))
        return factor, jnp.where(failed, jnp.maximum(8 * ridge, 1e-7), ridge), failed.any() & (ridge.max() < 1e12)

    first = jnp.zeros_like(blocks), jnp.zeros(len(blocks)), jnp.array(True)
    factor, ridge, _ = jax.lax.while_loop(lambda state: state[2], attempt, first)
    return factor, ridge.any()


def solve(factor: jax.Array, right: jax.Array) -> jax.Array:
    """Each block's inverse times its row of `right`."""
    width = factor.shape[-1]
    if width > _TINY:
        return jax.lax.map(lambda each: cho_solve((each[0], True), each[1]), (factor, right))
    x = list(right.T)
    for j in range(width):
        x[j] = (x[j] - sum(factor[:, j, i] * x[i] for i in range(j))) / factor[:, j, j]
    for j in reversed(range(width)):
        x[j] = (x[j] - sum(factor[:, i, j] * x[i] for i in range(j + 1, width))) / factor[:, j, j]
    return jnp.stack(x, axis=-1)


def inverse(factor: jax.Array) -> jax.Array:
    count, width, _ = factor.shape
    if width > _TINY:
        return jax.lax.map(lambda each: cho_solve((each, True), jnp.eye(width)), factor)
    return jax.vmap(lambda unit: solve(factor, jnp.broadcast_to(unit, (count, width))), out_axes=1)(jnp.eye(width))
