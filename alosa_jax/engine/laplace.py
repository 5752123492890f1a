"""Random effects integrated out by the Laplace approximation (Skaug and Fournier 2006; Kristensen et al. 2016).

The marginal objective is the joint one at the effects' mode, plus half the log determinant of their Hessian.
That Hessian is held as a stack of blocks, one for each independent group, so groups cost linear time.

The mode is differentiated implicitly. Newton's search for it is hidden from JAX, and two more steps are then
taken with the Hessian held constant. Each makes one more order of derivative exact, at the cost of a gradient.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .blocks import cholesky, ridged_cholesky, solve
from .groups import find_groups
from .layout import Layout
from .objective import Objective, Values

_NEWTON_STEPS = 200


class _Search(NamedTuple):
    effects: Any
    factor: Any
    decrement: Any  # the squared length of the last Newton step, in standard errors
    steps: Any
    done: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Marginal:
    """A function of the free parameters that are not random, which stands in for an `Objective`."""

    joint: Objective
    order: Any  # where each element of the joint x is, in those parameters followed by the effects
    groups: Any  # the effects' indices, by group; padding is one past the last
    start: Any  # of the search for the effects
    bounded: Any  # which elements of x are on a log or logit scale

    @classmethod
    def of(cls, joint: Objective, layout: Layout) -> "Marginal":
        size = int(layout.random.sum())
        order = np.argsort(np.argsort(layout.random, kind="stable"))
        marginal = cls(joint, order, np.arange(size)[None], layout.start[layout.random], layout.bounded[~layout.random])
        # Look a little away from the start, where zeros in the effects could hide an interaction.
        x, effects = (
            each + 0.01 * np.cos(np.arange(len(each))) for each in (layout.start[~layout.random], marginal.start)
        )
        return replace(
            marginal, groups=find_groups(lambda rows: np.asarray(_products(marginal, x, effects, rows)), size)
        )

    def near(self, x: np.ndarray) -> "Marginal":
        """The same function, with a search that starts from the mode at x."""
        effects = solved(self, x)[0]
        return replace(self, start=effects) if np.isfinite(effects).all() else self

    def with_jacobian(self) -> "Marginal":
        return replace(self, joint=self.joint.with_jacobian())

    def is_blocked_right(self, x: np.ndarray) -> bool:
        """Whether the groups are independent at x too, as they were at the start."""
        if len(self.groups) == 1:
            return True
        effects, factor = jax.device_get(solved(self, x))
        probe = np.random.default_rng(1).normal(size=(1, len(effects)))
        whole = self.gather(np.asarray(_products(self, x, effects, probe))[0], np)
        by_group = (factor @ factor.swapaxes(1, 2) @ self.gather(probe[0], np)[..., None])[..., 0]
        return not (np.abs(whole - by_group) > 1e-6 * np.abs(factor).max(axis=(1, 2))[:, None] ** 2).any()

    def __call__(self, x: jax.Array) -> jax.Array:
        effects = self.mode(x)
        return self.joint(self.join(x, effects)) + self.adjustment(x, effects)

    def terms(self, x: jax.Array) -> Values:
        effects = self.mode(x)
        return self.joint.terms(self.join(x, effects)) | {"laplace": self.adjustment(x, effects)}

    def quantities(self, x: jax.Array) -> Values:
        return self.joint.quantities(self.join(x, self.mode(x)))

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return self.joint.flat_quantities(self.join(x, self.mode(x)))

    def join(self, x: Any, effects: Any) -> jax.Array:
        return jnp.concatenate([x, effects])[self.order]

    def gather(self, by_effect: Any, xp: Any = jnp) -> Any:
        return xp.concatenate([by_effect, xp.zeros_like(by_effect[..., :1])], axis=-1)[..., self.groups]

    def scatter(self, by_group: jax.Array) -> jax.Array:
        return jnp.zeros(len(self.start) + 1).at[self.groups].set(by_group)[:-1]

    def adjustment(self, x: jax.Array, effects: jax.Array) -> jax.Array:
        factor = cholesky(self._derivatives(x, effects)[2])
        return jnp.log(jnp.diagonal(factor, axis1=1, axis2=2)).sum() - len(effects) / 2 * np.log(2 * np.pi)

    def mode(self, x: jax.Array) -> jax.Array:
        """The effects that minimize the joint objective at x, or NaN if it has no minimum there."""
        effects, factor = solved(*jax.lax.stop_gradient((self, x)))

        def step(effects: jax.Array, _: None) -> tuple[jax.Array, None]:
            return effects - self._solve(factor, jax.grad(self._of_effects, 1)(x, effects)), None

        return jax.lax.scan(step, effects, length=2)[0]

    def search(self, x: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The mode and the Cholesky factors there, by Newton's method with a line search."""

        def iterate(s: _Search) -> _Search:
            value, gradient, blocks = self._derivatives(x, s.effects)
            factor, ridged = ridged_cholesky(blocks)
            move = -jnp.nan_to_num(self._solve(factor, gradient))
            decrement = -gradient @ move

            def too_long(length: jax.Array) -> jax.Array:
                lower = self._of_effects(x, s.effects + length * move) <= value - 1e-4 * length * decrement
                return ~lower & (decrement > 1e-7) & (length > 1e-9)  # rounding hides a smaller fall

            length = jax.lax.while_loop(too_long, lambda length: length / 3, jnp.ones(()))
            settled = (decrement < 1e-20) | ((decrement < 1e-11) & (decrement > s.decrement / 4))
            steps = jnp.where(jnp.isfinite(value) & jnp.isfinite(decrement), s.steps + 1, _NEWTON_STEPS)
            return _Search(s.effects + length * move, factor, decrement, steps, settled & ~ridged)

        count, width = self.groups.shape
        first = _Search(self.start, jnp.zeros((count, width, width)), jnp.inf, 0, False)
        found = jax.lax.while_loop(lambda s: ~s.done & (s.steps < _NEWTON_STEPS), iterate, first)
        return jnp.where(found.done, found.effects, jnp.nan), found.factor

    def _of_effects(self, x: jax.Array, effects: jax.Array) -> jax.Array:
        return self.joint(self.join(x, effects))

    def _derivatives(self, x: jax.Array, effects: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        """Value, gradient and Hessian blocks. One product gives the same column of every block."""
        (value, gradient), along = jax.linearize(partial(jax.value_and_grad(self._of_effects, 1), x), effects)
        count, width = self.groups.shape
        if count == 1:
            return value, gradient, jax.vmap(along)(jnp.eye(width))[1][None]
        probes = jax.vmap(lambda column: self.scatter(jnp.broadcast_to(column, (count, width))))(jnp.eye(width))
        blocks = self.gather(jax.vmap(along)(probes)[1]).swapaxes(0, 1)
        return value, gradient, blocks + jax.vmap(jnp.diag)(1.0 * (self.groups == len(effects)))

    def _solve(self, factor: jax.Array, gradient: jax.Array) -> jax.Array:
        return self.scatter(solve(factor, self.gather(gradient)))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Adjusted:
    """The marginal objective, plus the joint one's rise as the effects leave their mode: a function of both.

    Its minimum is the fit's, and its Hessian gives the fit's covariance, so a quantity that depends on the
    effects can be profiled on it.
    """

    marginal: Marginal

    def __call__(self, x: jax.Array) -> jax.Array:
        outer = x[jnp.argsort(self.marginal.order)[: -len(self.marginal.start)]]
        return self.marginal.joint(x) + self.marginal.adjustment(outer, self.marginal.mode(outer))

    def terms(self, x: jax.Array) -> Values:
        return self.marginal.joint.terms(x)

    def quantities(self, x: jax.Array) -> Values:
        return self.marginal.joint.quantities(x)

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return self.marginal.joint.flat_quantities(x)


solved = jax.jit(Marginal.search)


def rough_hessian(marginal: Marginal, x: np.ndarray) -> np.ndarray:
    """The marginal objective's without its log determinant: near enough to whiten a search, and far cheaper."""
    return np.asarray(_rough_hessian(marginal, x, *solved(marginal, x)))


@jax.jit
def _rough_hessian(marginal: Marginal, x: jax.Array, effects: jax.Array, factor: jax.Array) -> jax.Array:
    _, along = jax.linearize(jax.grad(marginal._of_effects, (0, 1)), x, effects)

    def column(move: jax.Array) -> jax.Array:
        return along(move, -marginal._solve(factor, along(move, 0 * effects)[1]))[0]

    return jax.lax.map(column, jnp.eye(len(x)))


@jax.jit
def _products(marginal: Marginal, x: jax.Array, effects: jax.Array, rows: jax.Array) -> jax.Array:
    _, along = jax.linearize(partial(jax.grad(marginal._of_effects, 1), x), effects)
    return jax.lax.map(along, rows)
