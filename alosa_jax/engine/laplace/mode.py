"""The search for the random effects' mode: Newton's method, with each Hessian used for as long as it serves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .banded import Factor, ridged_factor
from .sparsity import Sparsity

_HESSIANS = 200


class Mode(NamedTuple):
    effects: Any  # NaN if the joint objective has no minimum
    factor: Factor  # of the Hessian there
    reached: Any  # the effects where the search stopped, whether or not that is a minimum


class _Newton(NamedTuple):
    effects: Any
    factor: Any
    decrement: Any  # the squared length of the next step, in standard errors
    count: Any
    done: Any


class _Chord(NamedTuple):
    effects: Any
    value: Any
    move: Any
    decrement: Any
    length: Any  # the share of the move to try


def find_mode(f: Callable[[Any], Any], sparsity: Sparsity, start: Mode) -> Mode:
    """The minimum of `f`. The start's factor is a guess, or NaN."""

    def iterate(s: _Newton) -> _Newton:
        effects = _descend(f, sparsity, s.effects, s.factor)
        gradient, along = jax.linearize(jax.grad(f), effects)
        factor, ridged = ridged_factor(sparsity.hessian(along))
        decrement = gradient @ sparsity.solve(factor, gradient)
        settled = (decrement < 1e-17) | ((decrement < 1e-11) & (decrement > s.decrement / 4))
        count = jnp.where(jnp.isfinite(decrement), s.count + 1, _HESSIANS)
        return _Newton(effects, factor, decrement, count, settled & ~ridged)

    first = _Newton(start.effects, start.factor, jnp.inf, 0, False)
    last = jax.lax.while_loop(lambda s: ~s.done & (s.count < _HESSIANS), iterate, first)
    return Mode(jnp.where(last.done, last.effects, jnp.nan), last.factor, last.effects)


def _descend(f: Callable[[Any], Any], sparsity: Sparsity, effects: Any, factor: Any) -> jax.Array:
    """Steps with one Hessian, each with a line search, until they no longer halve. The first trial stays put."""

    def trial(s: _Chord) -> _Chord:
        effects = s.effects + s.length * s.move
        value, gradient = jax.value_and_grad(f)(effects)
        move = -jnp.nan_to_num(sparsity.solve(factor, gradient))
        decrement = -gradient @ move
        # Rounding hides a very small fall.
        lower = (value <= s.value - 1e-4 * s.length * s.decrement) | (s.decrement < 1e-7)
        worthwhile = (decrement > 1e-24) & ((decrement < s.decrement / 4) | (s.decrement == 0))
        onward = _Chord(effects, value, move, decrement, jnp.where(worthwhile, 1.0, 0.0))
        return jax.tree.map(lambda a, b: jnp.where(lower, a, b), onward, s._replace(length=s.length / 3))

    first = _Chord(effects, jnp.inf, jnp.zeros_like(effects), 0.0, 1.0)
    return jax.lax.while_loop(lambda s: s.length > 1e-9, trial, first).effects
