"""The compiled L-BFGS loop behind every fit and every profile point."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..matrices.registers import filling_registers
from ..runtime.compiling import compiled

_SHORT_MEMORY, _LONG_MEMORY = 8, 24  # steps
_MIDDLING = range(24, 1000)  # elements. With fewer a long memory saves no steps, and with more it leaves the cache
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


class _Memory(NamedTuple):
    """The last few steps, and the change in the gradient over each, in the compact form of Byrd et al. (1994).

    A new pair takes the row of the oldest. A row and column of zeros in `weights` leaves a pair out.
    """

    steps: Any
    changes: Any
    products: Any  # of each step and its own change
    weights: Any  # the inverse of the matrix of products of each step with its own and later changes
    scale: Any  # of the inverse Hessian, in the directions that they say nothing of

    @classmethod
    def blank(cls, size: int) -> "_Memory":
        count = _LONG_MEMORY if size in _MIDDLING else _SHORT_MEMORY
        pairs = jnp.zeros((count, size))
        return cls(pairs, pairs, jnp.zeros(count), jnp.zeros((count, count)), 1.0)

    def solve(self, gradient: jax.Array) -> jax.Array:
        shares = self.weights @ (self.steps @ gradient)
        solved = self.scale * (gradient - shares @ self.changes)
        return solved + (self.products * shares - self.changes @ solved) @ self.weights @ self.steps

    def after(self, number: jax.Array, step: jax.Array, change: jax.Array, gradient: jax.Array) -> "_Memory":
        """A step that was cut short can show negative curvature, so the search starts afresh after one."""
        curvature, row = step @ change, number % len(self.steps)
        is_new, is_curved = jnp.arange(len(self.steps)) == row, curvature > 0
        steps, changes = self.steps.at[row].set(step), self.changes.at[row].set(jnp.where(is_curved, change, 0.0))
        older = jnp.where(is_new | is_new[:, None], 0.0, self.weights)
        weights = jnp.where(is_new, (is_new - older @ (steps @ change))[:, None] / curvature, older)
        scale = jnp.where(is_curved, curvature / (change @ change), jnp.minimum(1.0, (gradient @ gradient) ** -0.5))
        products = jnp.where(is_new, curvature, self.products)
        return _Memory(steps, changes, products, jnp.where(is_curved, weights, 0.0), scale)


@compiled
def descend(
    f: Callable[[jax.Array], jax.Array], x: jax.Array, basis: jax.Array, reach: jax.Array, steps: int, tol: float
) -> Point:
    """Minimize `f(x + basis @ z)` over z until no element of the gradient exceeds `tol`.

    A zero row in `basis` holds that element of x. With `basis @ basis.T` an inverse Hessian, the
    first step is Newton's and `tol` is in standard errors. No step moves x by more than `reach`, and
    the search returns early once x is five times that far away, since the basis is then out of date.

    The line search is the bisection of Lewis and Overton (2013) for the weak Wolfe conditions: it backs out of NaN
    regions, and it compiles the model once where Optax's zoom search compiles it several times. Optax's direction
    would serve, but importing and compiling it adds a twentieth to a first fit.
    """
    columns = filling_registers(basis)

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
            return _Search(
                step, short, long, jax.tree.map(partial(jnp.where, accept), there, s.best), s.trials + 1, done
            )

        first = _Search(jnp.minimum(1.0, longest), 0.0, jnp.inf, here, 0, False)
        return jax.lax.while_loop(lambda s: ~s.done & (s.trials < _TRIALS), trial, first)

    def iterate(state: tuple[Any, ...]) -> tuple[Any, ...]:
        here, memory, count, _ = state
        # The opening pass takes a step of zero, to evaluate the start with the same compiled code.
        opening = count == 0
        direction = jnp.where(opening, 0.0, -memory.solve(here.gradient))
        found = search(here, direction, opening)
        memory = memory.after(count, found.short * direction, found.best.gradient - here.gradient, found.best.gradient)
        return found.best, memory, count + 1, found.short > 0

    def unfinished(state: tuple[Any, ...]) -> jax.Array:
        here, _, count, moved = state
        near = jnp.all(jnp.abs(here.x - x) <= 5 * reach)
        return moved & near & (count <= steps) & (jnp.max(jnp.abs(here.gradient)) > tol)

    size = basis.shape[1]
    unknown = Point(x, jnp.inf, jnp.full(size, jnp.finfo(float).max ** 0.25))
    found, _, count, _ = jax.lax.while_loop(unfinished, iterate, (unknown, _Memory.blank(size), 0, True))
    return found._replace(steps=count - 1)
