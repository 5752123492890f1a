"""The compiled L-BFGS loop behind every fit and every profile point.

It is Algorithm 7.5 of Nocedal and Wright (2006). The inverse Hessian is in the compact form of Byrd, Nocedal and
Schnabel (1994, Theorem 2.2), and the line search is Algorithm 4.6 of Lewis and Overton (2013). That search backs out of
NaN regions, and it compiles the model once where Optax's zoom search compiles it several times. Optax's direction would
serve, but importing and compiling it adds a twentieth to a first fit.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..matrices.registers import filling_registers
from ..runtime.compiling import compiled

C1, C2 = 1e-4, 0.9  # of the weak Wolfe conditions: sufficient decrease, and curvature
ROUNDING = 1e-13  # relative noise in an objective: a smaller rise does not count as one
STALE = 5  # times `max_step`: so far from its start, a search's basis is out of date
_SHORT_MEMORY, _LONG_MEMORY = 8, 24  # m, the number of pairs
_MIDDLING = range(24, 1000)  # elements. With fewer a long memory saves no steps, and with more it leaves the cache
_TRIALS = 40
_MEAN_TRIALS = 3  # for each iteration allowed. A search that is lost in rounding would take them all at every one


class Control(NamedTuple):
    """The limits on a search."""

    max_step: Any  # by element of x: the furthest that one step may move it
    iterations: Any
    tolerance: Any  # for the largest element of the gradient


class Point(NamedTuple):
    x: Any
    value: Any
    gradient: Any  # along the columns of the basis
    steps: Any = 0  # taken to get there


class _LineSearch(NamedTuple):
    """The state of Lewis and Overton's Algorithm 4.6."""

    t: Any  # the step length to try
    alpha: Any  # the longest that gave sufficient decrease
    beta: Any  # the shortest that did not
    best: Point  # at alpha
    trials: Any
    done: Any


class InverseHessian(NamedTuple):
    """The inverse Hessian H_k of Theorem 2.2 in Byrd et al., with H_0 = gamma I.

    It departs from them in storing each pair as a row, where a new one takes the oldest's place, and in updating the
    inverse of R_k rather than solving with it. A row and column of zeros there leaves a pair out.
    """

    S: Any  # S_k: the last m steps, s_i = x_(i+1) - x_i
    Y: Any  # Y_k: the changes in the gradient over them, y_i = g_(i+1) - g_i
    D: Any  # the diagonal of D_k: s_i'y_i
    R_inv: Any  # the inverse of R_k, which has s_i'y_j wherever pair i is no later than pair j
    gamma: Any  # gamma_k = s'y / y'y of the latest pair (Nocedal and Wright, equation 7.20)

    @classmethod
    def identity(cls, size: int) -> "InverseHessian":
        m = _LONG_MEMORY if size in _MIDDLING else _SHORT_MEMORY
        return cls(jnp.zeros((m, size)), jnp.zeros((m, size)), jnp.zeros(m), jnp.zeros((m, m)), 1.0)

    def times(self, g: jax.Array) -> jax.Array:
        a = self.R_inv @ (self.S @ g)
        r = self.gamma * (g - a @ self.Y)
        return r + (self.D * a - self.Y @ r) @ self.R_inv @ self.S

    def update(self, k: jax.Array, s: jax.Array, y: jax.Array, g: jax.Array) -> "InverseHessian":
        """Add pair k. A step that was cut short can have s'y <= 0: then drop every pair, and limit the next to 1."""
        sy, row = s @ y, k % len(self.S)
        is_new, is_curved = jnp.arange(len(self.S)) == row, sy > 0
        new = self._replace(S=self.S.at[row].set(s), Y=self.Y.at[row].set(jnp.where(is_curved, y, 0.0)))
        older = jnp.where(is_new | is_new[:, None], 0.0, self.R_inv)
        r_inv = jnp.where(is_new, (is_new - older @ (new.S @ y))[:, None] / sy, older)
        gamma = jnp.where(is_curved, sy / (y @ y), jnp.minimum(1.0, (g @ g) ** -0.5))
        return new._replace(D=jnp.where(is_new, sy, self.D), R_inv=jnp.where(is_curved, r_inv, 0.0), gamma=gamma)


@compiled
def descend(f: Callable[[jax.Array], jax.Array], x: jax.Array, basis: jax.Array, control: Control) -> Point:
    """Minimize `f(x + basis @ z)` over z, or return early once the basis is stale.

    A zero row in `basis` holds that element of x. With `basis @ basis.T` an inverse Hessian, the first step is
    Newton's and the tolerance is in standard errors.

    The line search departs from Algorithm 4.6 in three ways. Until it has a bracket, t changes fourfold rather than
    twofold. It never exceeds `max_step`. And within rounding of the minimum, where the values say nothing, the slope
    alone judges the decrease, as in the approximate Wolfe conditions of Hager and Zhang (2005).
    """
    columns = filling_registers(basis)

    def line_search(here: Point, p: jax.Array, is_first: jax.Array) -> _LineSearch:
        move, slope = columns @ p, here.gradient @ p
        longest = jnp.min(control.max_step / jnp.abs(move))

        def trial(s: _LineSearch) -> _LineSearch:
            x = here.x + s.t * move
            value, gradient = jax.value_and_grad(f)(x)
            there = Point(x, value, gradient @ columns)
            new_slope = there.gradient @ p
            level = (value <= here.value + ROUNDING * jnp.abs(here.value)) & (new_slope <= -C2 * slope)
            lower = (value < here.value + C1 * s.t * slope) | level
            accept = is_first | (lower & jnp.isfinite(value) & jnp.isfinite(new_slope))
            done = accept & (is_first | (new_slope >= C2 * slope) | (s.t >= longest))
            alpha, beta = jnp.where(accept, s.t, s.alpha), jnp.where(accept, s.beta, s.t)
            shorter = jnp.where(alpha > 0, (alpha + beta) / 2, beta / 4)
            t = jnp.where(jnp.isinf(beta), jnp.minimum(4 * alpha, longest), shorter)
            best = jax.tree.map(partial(jnp.where, accept), there, s.best)
            return _LineSearch(t, alpha, beta, best, s.trials + 1, done)

        first = _LineSearch(jnp.minimum(1.0, longest), 0.0, jnp.inf, here, 0, False)
        return jax.lax.while_loop(lambda s: ~s.done & (s.trials < _TRIALS), trial, first)

    def iterate(state: tuple[Any, ...]) -> tuple[Any, ...]:
        here, inverse, k, trials, _ = state
        is_first = k == 0  # which takes a step of zero, to evaluate the start with the same compiled code
        p = jnp.where(is_first, 0.0, -inverse.times(here.gradient))
        found = line_search(here, p, is_first)
        inverse = inverse.update(k, found.alpha * p, found.best.gradient - here.gradient, found.best.gradient)
        return found.best, inverse, k + 1, trials + found.trials, found.alpha > 0

    def unfinished(state: tuple[Any, ...]) -> jax.Array:
        here, _, k, trials, moved = state
        has_time = (k <= control.iterations) & (trials <= _MEAN_TRIALS * control.iterations + _TRIALS)
        near = jnp.all(jnp.abs(here.x - x) <= STALE * control.max_step)
        return moved & near & has_time & (jnp.max(jnp.abs(here.gradient)) > control.tolerance)

    size = basis.shape[1]
    unknown = Point(x, jnp.inf, jnp.full(size, jnp.finfo(float).max ** 0.25))
    found, _, k, *_ = jax.lax.while_loop(unfinished, iterate, (unknown, InverseHessian.identity(size), 0, 0, True))
    return found._replace(steps=k - 1)
