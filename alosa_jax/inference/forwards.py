"""Exact draws of the random effects, as the model has them before it meets its marked data.

Terms that are normal in the effects are drawn together, from the factors of their precision. Each element of any other
marked term sets one effect, once those on which it depends are drawn. Whatever has a flat density is held.
"""

import heapq
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.laplace.analysis import wider_sparsity
from ..engine.laplace.effects import Effects
from ..engine.observed import Observed
from ..engine.result import Fit, solution_of
from ..matrices.singular import HeldNormal
from ..notices import listing
from ..runtime.compiling import brief, compiled, fetched
from ..runtime.parallel import in_chunks
from .laws import draw_of

_ALONG_A_LINE = np.array([0.0, 1.0, -2.3])  # points at which a normal density's slopes are in a line too
_COLUMNS = 64  # of a Jacobian in one call
_SETTLED = 1e-11  # relative to a value: how close it must be to its draw


class CannotSimulate(ValueError):
    """The model has a term that cannot be drawn exactly."""


class _Before(NamedTuple):
    """The effects with the data left out. `priors` has the NumPyro priors of random effects, by parameter."""

    effects: Effects
    priors: dict[str, Any]

    def parameters(self, effects: jax.Array) -> dict[str, jax.Array]:
        return self.effects.joint.parameters(self.effects.order.parts(self.effects.x, effects))

    def terms(self, effects: jax.Array) -> dict[str, jax.Array]:
        return OrderedDict(self.effects.joint.components(self.parameters(effects)))

    def marked(self, effects: jax.Array) -> dict[str, Observed]:
        p = self.parameters(effects)
        priors = {f"prior on {name}": Observed(prior, p[name]) for name, prior in self.priors.items()}
        return self.effects.joint.observations(p) | priors

    def values_and_draws(self, effects: jax.Array, names: tuple[str, ...], key: jax.Array) -> jax.Array:
        """Give those terms' values end to end, and below them a draw of each. Both are 0 where there is no density."""
        marked, columns = self.marked(effects), []
        for number, name in enumerate(names):
            drawn, has_density = draw_of(marked[name], jax.random.fold_in(key, number))
            columns.append(jnp.where(has_density.ravel(), jnp.stack([marked[name].value.ravel(), drawn.ravel()]), 0.0))
        return jnp.hstack(columns)


class _Chain(NamedTuple):
    """The elements that are drawn in turn: each one's row among the values, its effect, and its slope in that."""

    row: np.ndarray
    effect: np.ndarray
    slope: np.ndarray


@dataclass(frozen=True, eq=False)
class Forwards:
    """A source of random effects. The terms in `names` are drawn in turn, after the `normal` ones."""

    before: _Before
    normal: HeldNormal
    names: tuple[str, ...]
    chain: _Chain

    @classmethod
    def of(cls, fit: Fit, data: tuple[str, ...]) -> "Forwards":
        effects = solution_of(fit).effects
        assert effects is not None
        random = {name: each.prior for name, each in fit.model.parameters.items() if each.random}
        priors = {name: prior for name, prior in random.items() if hasattr(prior, "sample")}
        before = _Before(effects._replace(joint=replace(effects.joint, left_out=data)), priors)
        mode, rng = np.asarray(effects.mode), np.random.default_rng(0)
        points = mode + np.outer(_ALONG_A_LINE, rng.normal(size=len(mode)))
        slopes, marked = fetched(_slopes_by_term(before, points))
        slopes = {name: each for name, each in slopes.items() if each.any()}
        curved = [name for name, each in slopes.items() if not _are_in_line(each)]
        if unmarked := [name for name in curved if name not in marked]:
            raise CannotSimulate(
                f"The random effects cannot be drawn exactly, since {listing(unmarked)} is not normal in them and is "
                'not marked. Return it as in {"states": aj.Observed(dist.Normal(expected, sd), p["states"][1:])}, or '
                "simulate with redraw_effects=False."
            )
        # A long walk of a higher order is normal, but its precision is too near singular to factor.
        curved += [name for name in slopes if marked.get(name, 0) > 1]
        names, chain = _in_turn(before, slopes, [name for name in slopes if name in marked], curved)
        rest = tuple(name for name in slopes if name not in names)
        multiply = partial(in_chunks, partial(_products, before, rest), 8)
        sparsity = jax.device_get(effects.sparsity)
        precision = (wider_sparsity(sparsity, multiply) or sparsity).measured(multiply, np.inf)
        try:
            return cls(before, HeldNormal(precision, sum((slopes[name][0] for name in rest), 0 * mode)), names, chain)
        except np.linalg.LinAlgError:
            raise CannotSimulate(f"Without the data, {listing(rest)} has no peak. Check its sign.") from None

    def parameters(self, seed: int, number: int) -> dict[str, jax.Array]:
        """Draw the effects, and give all the model's parameters by name."""
        effects = np.asarray(self.before.effects.mode) + self.normal.draw(np.random.default_rng([seed, number, 1]))
        return _swept(self.before, self.names, self.chain, effects, seed, number)


def _are_in_line(slopes: np.ndarray) -> bool:
    with np.errstate(invalid="ignore", over="ignore"):
        miss = np.abs(slopes[2] - slopes[0] - _ALONG_A_LINE[2] * (slopes[1] - slopes[0]))
        size = np.abs(slopes).sum(axis=0)
        return bool(np.isfinite(size).all() and (miss <= 1e-8 * size + 1e-13 * size.max()).all())


def _in_turn(
    before: _Before, slopes: Mapping[str, np.ndarray], marked: list[str], curved: list[str]
) -> tuple[tuple[str, ...], _Chain]:
    """Choose the terms to draw in turn. A normal one that cannot be is left to the factors."""
    if not curved:
        return (), _Chain(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    names = tuple(marked)
    while True:
        is_taken: Any = sum((each.any(axis=0) for name, each in slopes.items() if name not in names), np.zeros(1)) > 0
        try:
            chain, left, owner = _peeled(before, names, is_taken)
        except NotImplementedError:
            raise CannotSimulate(f"{listing(curved)} cannot be drawn: a distribution there has no sampler.") from None
        if not (stuck := {names[number] for number in owner[left]}):
            return names, chain
        if stuck_and_curved := [name for name in curved if name in stuck]:
            raise CannotSimulate(
                f"{listing(stuck_and_curved)} cannot be drawn exactly. Each of its values must be a random effect, or "
                "one less what comes before it, and no effect may have two densities or depend on itself. Mark every "
                "density of the effects in that way, or simulate with redraw_effects=False."
            )
        names = tuple(name for name in names if name not in stuck)


def _peeled(before: _Before, names: tuple[str, ...], is_taken: np.ndarray) -> tuple[_Chain, np.ndarray, np.ndarray]:
    """Match elements to effects, from the last back. Also mark the elements that are left, and give each one's term.

    An effect is last if one element alone holds it, in its value only and with a constant slope.
    """
    mode = np.asarray(before.effects.mode)
    (value, draw), (value_nearby, draw_nearby) = (
        _jacobians(before, names, mode + size * np.cos(np.arange(len(mode)))) for size in (0.01, 0.1)
    )
    not_sole = abs(draw) + abs(draw_nearby) + (abs(value - value_nearby) > 1e-9 * abs(value))
    by_row = (abs(value) + not_sole != 0).tocsr()
    by_effect, can_set = by_row.tocsc(), set(zip(*((value != 0) > (not_sole != 0)).nonzero(), strict=True))
    left, count = np.diff(by_row.indptr) > 0, np.diff(by_effect.indptr) + 2 * is_taken
    ready, pairs = sorted((-np.flatnonzero(count == 1)).tolist()), []
    while ready:
        rows = by_effect.indices[by_effect.indptr[effect := -heapq.heappop(ready)] : by_effect.indptr[effect + 1]]
        if count[effect] == 1 and ((row := rows[left[rows]][0]), effect) in can_set:
            pairs.append((row, effect))
            left[row], met = False, by_row.indices[by_row.indptr[row] : by_row.indptr[row + 1]]
            count[met] -= 1
            for other in met[count[met] == 1].tolist():
                heapq.heappush(ready, -other)
    row, effect = np.array(pairs, int).reshape(-1, 2).T
    sizes = jax.eval_shape(lambda before: [before.marked(mode)[name].value for name in names], before)
    owner = np.repeat(np.arange(len(names)), [each.size for each in sizes])
    return _Chain(row, effect, value.tocsr()[row, effect] if pairs else np.zeros(0)), left, owner


def _jacobians(before: _Before, names: tuple[str, ...], effects: np.ndarray) -> list[Any]:
    """Give the slopes of the values and of their draws, as SciPy arrays by element and effect."""
    from scipy.sparse import csr_array, vstack

    def chunk(first: int) -> list[Any]:
        return [csr_array(each[: len(effects) - first]) for each in np.asarray(_columns(before, names, effects, first))]

    return [vstack(parts).T for parts in zip(*map(chunk, range(0, len(effects), _COLUMNS)), strict=True)]


@partial(brief, static=(1,))
def _columns(before: _Before, names: tuple[str, ...], effects: jax.Array, first: int) -> jax.Array:
    _, along = jax.linearize(lambda effects: before.values_and_draws(effects, names, jax.random.key(0)), effects)
    return jax.vmap(along, out_axes=1)(1.0 * (jnp.arange(len(effects)) == first + jnp.arange(_COLUMNS)[:, None]))


@brief
def _slopes_by_term(before: _Before, points: jax.Array) -> tuple[dict[str, jax.Array], dict[str, int]]:
    """Give each term's gradient at each point, and the number of flat rows in each that is marked."""
    flat = {name: getattr(each.distribution, "flat_rows", 0) for name, each in before.marked(points[0]).items()}
    return jax.lax.map(jax.jacrev(before.terms), points), flat


@partial(brief, static=(1,))
def _products(before: _Before, names: tuple[str, ...], rows: jax.Array) -> jax.Array:
    def total(effects: jax.Array) -> jax.Array:
        terms = before.terms(effects)
        return sum((terms[name] for name in names), jnp.zeros(()))

    return jax.lax.map(jax.linearize(jax.grad(total), before.effects.mode)[1], rows)


@partial(compiled, static=(1,))
def _swept(
    before: _Before, names: tuple[str, ...], chain: _Chain, effects: jax.Array, seed: int, number: int
) -> dict[str, jax.Array]:
    """Set every value to its draw, again and again with the same random numbers, until none changes.

    Each sweep settles at least the next in order, so the end is what drawing them one by one would give. A state
    that overflows is NaN.
    """
    key = jax.random.fold_in(jax.random.fold_in(jax.random.key(seed), number), 2**31)

    def sweep(state: tuple[Any, ...]) -> tuple[Any, ...]:
        effects, _, count = state
        value, drawn = before.values_and_draws(effects, names, key)[:, chain.row]
        move = jnp.where(jnp.abs(drawn - value) <= _SETTLED * jnp.abs(value), 0.0, drawn - value) / chain.slope
        move = jnp.where(jnp.abs(move) <= 1e-14 * jnp.abs(effects[chain.effect]), 0.0, move)
        return effects.at[chain.effect].add(jnp.where(jnp.isfinite(move), move, 0.0)), move, count + 1

    def unsettled(state: tuple[Any, ...]) -> jax.Array:
        return jnp.any(jnp.isfinite(state[1]) & (state[1] != 0)) & (state[2] < 100 + 20 * len(chain.row))

    if names:
        effects, move, _ = jax.lax.while_loop(unsettled, sweep, (effects, jnp.ones(len(chain.row)), 0))
        effects = effects.at[chain.effect].add(jnp.where(move == 0, 0.0, jnp.nan))
    return before.parameters(effects)
