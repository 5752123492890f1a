"""Random effects integrated out by the Laplace approximation (Skaug and Fournier 2006; Kristensen et al. 2016).

The marginal objective is the joint one at the effects' mode, plus half the log determinant of their Hessian.

The mode is differentiated implicitly. The search for it is hidden from JAX, and one more Newton step is then taken
with the Hessian held constant. The log determinant is replaced by its tangent. The gradient is therefore exact, and
a second derivative lacks only the determinant's own curvature.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient

from ...runtime.compiling import compiled
from ...runtime.cores import in_chunks, on_cores
from ..descent import descend
from ..layout import Layout
from ..objective import Joint, Objective, Values
from .effects import Effects
from .groups import PROBES, find_groups
from .mode import find_mode
from .sparsity import Sparsity


class Mode(NamedTuple):
    effects: Any  # NaN if the joint objective has no minimum
    factor: Any  # Cholesky's, of each group's Hessian


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Marginal(Objective):
    """A function of the free parameters that are not random."""

    has_exact_hessian = False
    can_be_batched = False  # for the reason that `blocks` gives

    joint: Joint
    order: Any  # where each element of the joint x is, in those parameters followed by the effects
    sparsity: Sparsity
    start: Mode  # of the search
    bounded: Any  # which elements of x are on a log or logit scale

    @classmethod
    def of(cls, joint: Joint, layout: Layout) -> "Marginal":
        order, effects = np.argsort(np.argsort(layout.random, kind="stable")), layout.start[layout.random]
        # Look a little away from the start, where zeros in the effects could hide an interaction.
        moved = layout.start + 0.01 * np.cos(np.arange(len(order)))
        product = partial(_multiply, joint, order, moved[~layout.random], moved[layout.random])
        sparsity = Sparsity.of(find_groups(product, len(effects)), len(effects), product)
        marginal = cls(joint, order, sparsity, Mode(effects, None), layout.bounded[~layout.random])
        return marginal.with_sparsity(sparsity)

    def with_sparsity(self, sparsity: Sparsity) -> "Marginal":
        unknown = np.full((*sparsity.groups.shape, sparsity.groups.shape[1]), np.nan)
        return replace(self, **jax.device_put({"sparsity": sparsity, "start": Mode(self.start.effects, unknown)}))

    def near(self, x: np.ndarray) -> Self:
        """The same function, with a search that starts from the mode at x."""
        mode = solved(self, x)
        return replace(self, start=mode) if np.isfinite(np.asarray(mode.effects)).all() else self

    def with_joint(self, joint: Joint) -> "Marginal":
        return replace(self, joint=joint)

    def around(self, x: Any) -> "Linear":
        return Linear(self, solved(self, x))

    def effects(self, x: np.ndarray) -> Effects:
        mode, factor = jax.device_get(solved(self, x))
        return Effects(self.joint, self.order, self.sparsity, x, mode, np.linalg.inv(factor).swapaxes(1, 2))

    def over_effects(self) -> "Adjusted":
        return Adjusted(self)

    def mended(self, x: np.ndarray) -> "Marginal | None":
        """With no sparsity, if effects that did not interact at the start do so at x."""
        sparsity = jax.device_get(self.sparsity)
        if len(sparsity.groups) == 1 and sparsity.pattern is None:
            return None
        effects, factor = jax.device_get(solved(self, x))
        probe = np.random.default_rng(1).normal(size=(1, len(effects)))
        whole = sparsity.gather(_multiply(self.joint, self.order, x, effects, probe)[0], np)
        by_group = (factor @ (factor.swapaxes(1, 2) @ sparsity.gather(probe[0], np)[..., None]))[..., 0]
        if not (np.abs(whole - by_group) > 1e-6 * np.abs(factor).max(axis=(1, 2))[:, None] ** 2).any():
            return None
        return self.with_sparsity(Sparsity.of(np.arange(len(effects))[None], len(effects)))

    def rough_hessian(self, x: np.ndarray) -> np.ndarray:
        """Without the log determinant."""
        return np.asarray(_rough_hessian(self, x, *solved(self, x)))

    def gradient_and_hessian(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian is from central differences of the exact gradient.

        An exact one would take fourth derivatives, which are many times slower to compile than the fit is to run.
        """
        axes, anywhere = np.eye(len(x)), np.full(len(x), np.inf)

        def gradient(at: np.ndarray) -> np.ndarray:
            return np.asarray(descend(self, at, axes, anywhere, 0, 0.0).gradient)  # which is compiled already

        scale = np.maximum(np.abs(np.diagonal(self.rough_hessian(x))), 1e-200) ** -0.5
        steps = 3e-4 * np.fmin(scale, np.where(self.bounded, 1.0, np.maximum(np.abs(x), 1.0)))
        hessian = np.array(on_cores(lambda move: gradient(x + move) - gradient(x - move), list(steps * axes))) / (
            2 * steps[:, None]
        )
        # Of each pair, trust the derivative of the gentler slope, in which rounding is the smaller.
        size = np.abs(np.diagonal(hessian))
        share = (size[:, None] + 1e-300) / (size + size[:, None] + 2e-300)
        return gradient(x), share * hessian + share.T * hessian.T

    def __call__(self, x: jax.Array) -> jax.Array:
        return Linear.at(self, x)(x)

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return Linear.at(self, x).flat_quantities(x)

    def join(self, x: Any, effects: Any) -> jax.Array:
        return jnp.concatenate([x, effects])[self.order]

    def of_effects(self, x: jax.Array, effects: jax.Array) -> jax.Array:
        return self.joint(self.join(x, effects))

    def search(self, x: jax.Array) -> Mode:
        return Mode(*find_mode(partial(self.of_effects, x), self.sparsity, *self.start))


class Linear(NamedTuple):
    """The marginal objective around a point at which the mode is known."""

    marginal: Marginal
    mode: Mode

    @classmethod
    def at(cls, marginal: Marginal, x: jax.Array) -> "Linear":
        return cls(marginal, _traced_once(*stop_gradient((marginal, x))))

    def __call__(self, x: jax.Array) -> jax.Array:
        effects = self.effects(x)
        return self.marginal.of_effects(x, effects) + self.adjustment(x, effects)

    def effects(self, x: jax.Array) -> jax.Array:
        effects, factor = self.mode
        return effects - self.marginal.sparsity.solve(factor, jax.grad(self.marginal.of_effects, 1)(x, effects))

    def adjustment(self, x: jax.Array, effects: jax.Array) -> jax.Array:
        """Half the log determinant. Its slope is that of half the trace of the Hessian over its value here."""
        marginal, here = self.marginal, (stop_gradient(x), self.mode.effects)

        def half_trace(point: tuple[jax.Array, jax.Array], probes: jax.Array, partners: jax.Array) -> jax.Array:
            def second(probe: jax.Array, partner: jax.Array) -> jax.Array:
                def first(effects: jax.Array) -> jax.Array:
                    return jax.jvp(partial(marginal.of_effects, point[0]), (effects,), (probe,))[1]

                return jax.jvp(first, (point[1],), (partner,))[1]

            return jax.vmap(second)(probes, partners).sum() / 2

        slopes = jax.lax.map(
            lambda pairs: jax.grad(half_trace)(here, *pairs), marginal.sparsity.pairs(self.mode.factor)
        )
        moves = x - here[0], effects - stop_gradient(effects)
        return self._half_log_determinant() + sum(
            each.sum(axis=0) @ move for each, move in zip(slopes, moves, strict=True)
        )

    def terms(self, x: jax.Array) -> Values:
        joint = self.marginal.joint.terms(self.marginal.join(x, self.mode.effects))
        return joint | {"laplace": self._half_log_determinant()}

    def quantities(self, x: jax.Array) -> Values:
        return self.marginal.joint.quantities(self.marginal.join(x, self.effects(x)))

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return self.marginal.joint.flat_quantities(self.marginal.join(x, self.effects(x)))

    def _half_log_determinant(self) -> jax.Array:
        """Less the constant of a normal density. NaN where there is no mode."""
        effects, factor = self.mode
        return (
            jnp.log(jnp.diagonal(factor, axis1=1, axis2=2)).sum()
            - len(effects) / 2 * np.log(2 * np.pi)
            + 0 * effects[0]
        )


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Adjusted(Objective):
    """The marginal objective, plus the joint one's rise as the effects leave their mode: a function of both.

    Its minimum is the fit's, and its Hessian gives the fit's covariance, so a quantity that depends on the
    effects can be profiled on it.
    """

    can_be_batched = False

    marginal: Marginal

    def __call__(self, x: jax.Array) -> jax.Array:
        outer = x[jnp.argsort(self.marginal.order)[: -len(self.marginal.start.effects)]]
        linear = Linear.at(self.marginal, outer)
        return self.marginal.joint(x) + linear.adjustment(outer, linear.effects(outer))

    def terms(self, x: jax.Array) -> Values:
        return self.marginal.joint.terms(x)

    def quantities(self, x: jax.Array) -> Values:
        return self.marginal.joint.quantities(x)

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return self.marginal.joint.flat_quantities(x)


_traced_once = jax.jit(Marginal.search)
solved = compiled(Marginal.search)


@compiled
def _rough_hessian(marginal: Marginal, x: jax.Array, effects: jax.Array, factor: jax.Array) -> jax.Array:
    _, along = jax.linearize(lambda x: jax.grad(marginal.of_effects, (0, 1))(x, effects), x)
    direct, mixed = jax.lax.map(along, jnp.eye(len(x)))
    return direct - mixed @ jax.lax.map(partial(marginal.sparsity.solve, factor), mixed).T


def _multiply(joint: Joint, order: Any, x: np.ndarray, effects: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each row times the effects' Hessian."""
    return in_chunks(partial(_products, joint, order, x, effects), PROBES, rows)


@compiled
def _products(joint: Joint, order: Any, x: jax.Array, effects: jax.Array, rows: jax.Array) -> jax.Array:
    _, along = jax.linearize(jax.grad(lambda effects: joint(jnp.concatenate([x, effects])[order])), effects)
    return jax.lax.map(along, rows)
