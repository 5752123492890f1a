"""The one-dimensional solver for compiled and vectorised code. Code in NumPy uses SciPy's."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

Curve = Callable[[jax.Array], jax.Array]

# As shares of the first bracket. Newton's error is about the square of its last step, so both leave only rounding.
_LAST_NEWTON_STEP, _LAST_BISECTION = 1e-8, 2.0**-56
_MOST_STEPS = 120


class _Search(NamedTuple):
    """The next point `x`, the bracket around it, and the lengths of the last two steps."""

    x: jax.Array
    low: jax.Array
    high: jax.Array
    step: jax.Array
    step_before: jax.Array
    done: jax.Array


def root(f: Curve, low: ArrayLike, high: ArrayLike, *, start: jax.Array | None = None) -> jax.Array:
    """Find where `f` falls through zero between two ends, or the nearer end if it does not.

    This is Newton's method, from `start` or else the middle. It bisects the bracket whenever a step would leave it, or
    the steps shrink too slowly. The root is differentiated implicitly.
    """
    low, high = jax.lax.stop_gradient(jnp.broadcast_arrays(jnp.asarray(low, float), jnp.asarray(high, float)))
    width = high - low

    def solve(f: Curve, x: jax.Array) -> jax.Array:
        def advance(state: tuple[_Search, int]) -> tuple[_Search, int]:
            s, count = state
            value, slope = jax.jvp(f, (s.x,), (jnp.ones_like(s.x),))
            low, high = jnp.where(value > 0, s.x, s.low), jnp.where(value > 0, s.high, s.x)
            newton, middle = s.x - value / slope, (low + high) / 2
            is_sound = (slope < 0) & jnp.isfinite(slope) & (low <= newton) & (newton <= high)
            is_sound &= jnp.abs(newton - s.x) <= s.step_before / 2
            x = jnp.where(is_sound, newton, middle)
            step = jnp.abs(x - s.x)
            is_converging = is_sound & (step < s.step / 100)
            done = ~(step > width * jnp.where(is_converging, _LAST_NEWTON_STEP, _LAST_BISECTION))
            following = _Search(jnp.where(done & ~is_sound, low, x), low, high, step, s.step, done)
            return jax.tree.map(lambda old, new: jnp.where(s.done, old, new), s, following), count + 1

        first = _Search(x, low, high, width, width, width == 0)
        return jax.lax.while_loop(lambda s: ~s[0].done.all() & (s[1] < _MOST_STEPS), advance, (first, 0))[0].x

    start = (low + high) / 2 if start is None else jax.lax.stop_gradient(start)
    return jax.lax.custom_root(f, start, solve, lambda linear, y: y / linear(jnp.ones_like(y)))


def grid_minimum(f: Curve, grid: jax.Array) -> jax.Array:
    """Find the lowest point of `f`: the root of its slope, within a cell of an ascending grid's lowest point.

    An end of the grid is returned exactly if `f` is still falling there.
    """
    f = jax.jit(f)  # so that it is traced once

    def fall(x: jax.Array) -> jax.Array:
        return -jax.jvp(f, (x,), (jnp.ones_like(x),))[1]

    heights = jax.lax.map(f, grid)
    best = jnp.argmin(jnp.where(jnp.isnan(heights), jnp.inf, heights))
    low, high = grid[jnp.maximum(best - 1, 0)], grid[jnp.minimum(best + 1, len(grid) - 1)]
    return root(fall, low, high, start=grid[best])
