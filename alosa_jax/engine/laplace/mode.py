"""The search for the random effects' mode: Newton's method, with each Hessian used for as long as it serves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ...matrices.factors import Factor, ridged_factor
from ...matrices.sparsity import Sparsity

_HESSIANS = 200
_AIM = 1e-21  # for the decrement, which is the squared length of the next step in standard errors


class Mode(NamedTuple):
    x: Any  # the other parameters
    effects: Any  # NaN if the joint objective has no minimum
    factor: Factor  # of the Hessian there
    last_effects: Any  # where the search stopped, whether or not that is a minimum
    exact: Any  # False for a start that is only a guess, even at its own x


class _Newton(NamedTuple):
    effects: Any
    factor: Any
    decrement: Any  # where the Hessian was taken
    count: Any
    done: Any


class _Chord(NamedTuple):
    effects: Any
    value: Any
    move: Any
    decrement: Any
    length: Any  # the share of the move to try
    opening: Any  # the first decrement, or -1 until it is known


def find_mode(f: Callable[[Any], Any], sparsity: Sparsity, x: Any, start: Mode, ridge: float = 0.0) -> Mode:
    """Find the minimum of `f`, the joint objective at x. The start's factor may be NaN. A `ridge` lets it be flat."""

    def factorize(s: _Newton) -> tuple[Factor, jax.Array]:
        factor, ridged = ridged_factor(sparsity.hessian(jax.linearize(jax.grad(f), s.effects)[1]), ridge)
        return factor, ~ridged

    def iterate(s: _Newton) -> _Newton:
        factor, exact = jax.lax.cond(
            s.count > 0, factorize, lambda s: (s.factor, start.exact & jnp.all(x == start.x)), s
        )
        effects, decrement = _descend(f, sparsity, s.effects, factor)
        settled = (decrement < 1e-17) | ((decrement < 1e-11) & (decrement > s.decrement / 4))
        stalled = exact & (decrement < 1e-3) & (decrement > s.decrement / 2)  # by rounding, so give up ten times sooner
        count = jnp.where(jnp.isfinite(decrement) | (s.count == 0), s.count + jnp.where(stalled, 10, 1), _HESSIANS)
        return _Newton(effects, factor, jnp.where(exact, decrement, jnp.inf), count, settled & exact)

    first = _Newton(start.effects, start.factor, jnp.inf, 0, False)
    last = jax.lax.while_loop(lambda s: ~s.done & (s.count < _HESSIANS), iterate, first)
    return Mode(x, jnp.where(last.done, last.effects, jnp.nan), last.factor, last.effects, last.done)


def _descend(f: Callable[[Any], Any], sparsity: Sparsity, effects: Any, factor: Factor) -> tuple[jax.Array, jax.Array]:
    """Step with one Hessian and a line search, until a new Hessian would be quicker. The first trial stays put.

    Returns where they end, and the decrement where they began.
    """
    budget = sparsity.steps_worth_a_hessian()

    def trial(s: _Chord) -> _Chord:
        effects, first = s.effects + s.length * s.move, s.opening == -1
        value, gradient = jax.value_and_grad(f)(effects)
        move = -sparsity.solve(factor, gradient)
        decrement = jnp.abs(gradient @ move) + 0 * value
        # Rounding hides a very small fall.
        lower = first | (value <= s.value - 1e-4 * s.length * s.decrement) | (s.decrement < 1e-7)
        worthwhile = (decrement > _AIM) & (first | (decrement * (decrement / s.decrement) ** budget < _AIM))
        onward = _Chord(effects, value, move, decrement, 1.0 * worthwhile, jnp.where(first, decrement, s.opening))
        return jax.tree.map(lambda a, b: jnp.where(lower, a, b), onward, s._replace(length=s.length / 3))

    first = _Chord(effects, jnp.inf, jnp.zeros_like(effects), 0.0, 1.0, -1.0)
    last = jax.lax.while_loop(lambda s: s.length > 1e-9, trial, first)
    return last.effects, last.opening
