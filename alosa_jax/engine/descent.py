"""The compiled L-BFGS loop behind every fit and every profile point."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..matrices.aligned import aligned
from ..runtime.compiling import looping
from ..runtime.cores import importing

_MEMORY = 6
_TRIALS = 40
ROUNDING = 1e-13  # relative noise in an objective: a smaller rise does not count as one


class Point(NamedTuple):
    x: Any
    value: Any
    gradient: Any  # along the columns of the basis
    steps: Any = 0  # taken to get there


class _Search(NamedTuple):
    """A line search's state. The step `short` is known to be too short, and `long` too long."""

    step: Any
    short: Any
    long: Any
    best: Point
    trials: Any
    done: Any


@looping
def descend(
    f: Callable[[jax.Array], jax.Array], x: jax.Array, basis: jax.Array, reach: jax.Array, steps: int, tol: float
) -> Point:
    """Minimize `f(x + basis @ z)` over z until no element of the gradient exceeds `tol`.

    A zero row in `basis` holds that element of x. With `basis @ basis.T` an inverse Hessian, the
    first step is Newton's and `tol` is in standard errors. No step moves x by more than `reach`, and
    the search returns early once x is five times that far away, since the basis is then out of date.

    The direction is Optax's. The line search is the bisection of Lewis and Overton (2013) for the weak
    Wolfe conditions: it backs out of NaN regions, and it compiles the model once where Optax's
    zoom search compiles it several times.
    """
    with importing:
        import optax  # not needed by a process that finds this program on disk

    lbfgs, columns = optax.scale_by_lbfgs(_MEMORY), aligned(basis)

    def search(here: Point, direction: jax.Array, opening: jax.Array) -> _Search:
        move, slope = columns @ direction, here.gradient @ direction
        longest = jnp.min(reach / jnp.abs(move))

        def trial(s: _Search) -> _Search:
            x = here.x + s.step * move
            value, gradient = jax.value_and_grad(f)(x)
            there = Point(x, value, gradient @ columns)
            new_slope = there.gradient @ direction
            # Within rounding of the minimum the values say nothing, so the slope decides.
            level = (value <= here.value + ROUNDING * jnp.abs(here.value)) & (new_slope <= -0.9 * slope)
            lower = (value < here.value + 1e-4 * s.step * slope) | level
            accept = opening | (lower & jnp.isfinite(value) & jnp.isfinite(new_slope))
            done = accept & (opening | (new_slope >= 0.9 * slope) | (s.step >= longest))
            short, long = jnp.where(accept, s.step, s.short), jnp.where(accept, s.long, s.step)
            shorter = jnp.where(short > 0, (short + long) / 2, long / 4)
            step = jnp.where(jnp.isinf(long), jnp.minimum(4 * short, longest), shorter)
            return _Search(step, short, long, optax.tree.where(accept, there, s.best), s.trials + 1, done)

        first = _Search(jnp.minimum(1.0, longest), 0.0, jnp.inf, here, 0, False)
        return jax.lax.while_loop(lambda s: ~s.done & (s.trials < _TRIALS), trial, first)

    def iterate(state: tuple[Any, ...]) -> tuple[Any, ...]:
        here, z, memory, count, _ = state
        # The opening pass takes a step of zero, to evaluate the start with the same compiled code.
        opening = count == 0
        uphill, memory = lbfgs.update(here.gradient, memory, z)
        direction = jnp.where(opening, 0.0, -uphill)
        found = search(here, direction, opening)
        # A step cut short can leave negative curvature in the memory, so start afresh after one.
        step = found.short * direction
        curved = (found.best.gradient - here.gradient) @ step > 0
        memory = memory._replace(
            count=jnp.where(curved, memory.count, 0), weights_memory=jnp.where(curved, memory.weights_memory, 0.0)
        )
        return found.best, z + step, memory, count + 1, found.short > 0

    def unfinished(state: tuple[Any, ...]) -> jax.Array:
        here, _, _, count, moved = state
        near = jnp.all(jnp.abs(here.x - x) <= 5 * reach)
        return moved & near & (count <= steps) & (jnp.max(jnp.abs(here.gradient)) > tol)

    z = jnp.zeros(basis.shape[1])
    unknown = Point(x, jnp.inf, jnp.full_like(z, jnp.finfo(float).max ** 0.25))
    found, _, _, count, _ = jax.lax.while_loop(unfinished, iterate, (unknown, z, lbfgs.init(z), 0, True))
    return found._replace(steps=count - 1)
