"""Roots and minima in one dimension, for use in compiled and vectorised code."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

Curve = Callable[[jax.Array], jax.Array]


def root(f: Curve, low: ArrayLike, high: ArrayLike) -> jax.Array:
    """Where `f` falls through zero between two ends, or the nearer end if it does not. Differentiable."""

    def bisect(f: Curve, _: jax.Array) -> jax.Array:
        def halve(_: int, ends: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            middle = (ends[0] + ends[1]) / 2
            above = f(middle) > 0
            return jnp.where(above, middle, ends[0]), jnp.where(above, ends[1], middle)

        return jax.lax.fori_loop(0, 56, halve, jax.lax.stop_gradient(ends))[0]

    ends = jnp.asarray(low, float), jnp.asarray(high, float)
    return jax.lax.custom_root(f, ends[0], bisect, lambda slope, y: y / slope(1.0))


def argmin(f: Curve, grid: jax.Array) -> jax.Array:
    """The lowest point of `f` over an ascending grid's range.

    The grid picks the valley. Newton's method then finds its floor, halving the bracket whenever a step
    would leave it. An end of the grid is returned exactly if `f` is still falling there.
    """
    f = jax.jit(f)  # so that it is traced once
    heights = jax.lax.map(f, grid)
    best = jnp.argmin(jnp.where(jnp.isnan(heights), jnp.inf, heights))
    low, high = grid[jnp.maximum(best - 1, 0)], grid[jnp.minimum(best + 1, len(grid) - 1)]
    enough = 1e-9 * (high - low)

    def slope_at(x: jax.Array) -> jax.Array:
        return jax.jvp(f, (x,), (1.0,))[1]

    def refine(state: tuple[Any, ...]) -> tuple[Any, ...]:
        x, low, high, _, count = state
        slope, curvature = jax.jvp(slope_at, (x,), (1.0,))
        low, high = jnp.where(slope <= 0, x, low), jnp.where(slope >= 0, x, high)
        newton = x - slope / curvature
        following = jnp.where((curvature > 0) & (low <= newton) & (newton <= high), newton, (low + high) / 2)
        return following, low, high, jnp.abs(following - x), count + 1

    start = grid[best], low, high, jnp.inf, 0
    return jax.lax.while_loop(lambda state: (state[3] > enough) & (state[4] < 50), refine, start)[0]


def zoom(f: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, rounds: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest point of `f` and its height, for a batch, in NumPy and with no derivatives.

    The points lie along the last axis. Each round looks four times as closely around the best so far.
    """
    for _ in range(rounds + 1):
        heights = f(grid)
        grid, best = np.broadcast_to(grid, heights.shape), heights.argmin(axis=-1, keepdims=True)
        low, at, high = (np.take_along_axis(grid, (best + i).clip(0, grid.shape[-1] - 1), -1) for i in (-1, 0, 1))
        steps = np.linspace(0, 1, 5)
        grid = np.concatenate([at + (low - at) * steps[:0:-1], at + (high - at) * steps], axis=-1)
        grid = np.where((low == at) | (high == at), low + (high - low) * np.linspace(0, 1, 9), grid)
    return at[..., 0], heights.min(axis=-1)
