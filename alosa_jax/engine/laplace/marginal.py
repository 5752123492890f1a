"""Random effects integrated out by the Laplace approximation (Skaug and Fournier 2006; Kristensen et al. 2016).

The marginal objective is the joint one at the effects' mode, plus half the log determinant of their Hessian.

The mode is differentiated implicitly. The search for it is hidden from JAX, and one more Newton step is then taken
with the Hessian held constant. The log determinant is replaced by its tangent. The gradient is therefore exact, and
a second derivative lacks only the determinant's own curvature.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient

from ...matrices.factors import stored
from ...matrices.pattern import typical_neighbours
from ...matrices.sparsity import Sparsity
from ...runtime.compiling import brief, compiled, fetched
from ...runtime.devices import device_put
from ...runtime.parallel import in_chunks
from ...runtime.restaging import hoisted
from ..descent import Control, Point
from ..function import Derivatives
from ..layout import Layout
from ..objective import Joint, Objective, Report, Values, values_of
from . import differences
from .analysis import FEW, multiplier, sparsity_at, wider_sparsity
from .effects import Effects, some_derivatives
from .joint_root import JointRoot
from .mode import Mode, find_mode
from .order import Order
from .secant import Evaluation, secant_descent

_ROWS = 24  # of the rough Hessian in one call
_MANY = 40  # parameters, below which one product for each is as quick as finding their sparsity
_VAST = 2_000_000  # numbers in a factor, from which several programs at once would take much memory
_LONG = 1000  # effects, above which third derivatives are several times quicker one direction at a time


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Marginal(Objective):
    """A function of the free parameters that are not random."""

    has_exact_hessian = False
    can_be_batched = False  # for the reason that `blocks` gives

    joint: Joint
    order: Order
    sparsity: Sparsity
    start: Mode  # of the search
    bounded: Any  # which elements of x are on a log or logit scale

    @classmethod
    def of(cls, joint: Joint, layout: Layout) -> "Marginal":
        joint, order, random = device_put(joint), Order.of(layout.blocks, layout.random), layout.random
        x, effects = layout.near_start[~random], layout.near_start[random]
        sparsity = sparsity_at(joint, multiplier(joint, order, x, effects), len(effects))
        start = _unsolved(layout.start[~random], layout.start[random], sparsity)
        return cls(joint, order, sparsity, start, layout.bounded[~random])

    def mode_at(self, x: Any) -> Mode:
        is_known = np.asarray(self.start.exact) and np.array_equal(self.start.x, x)
        return self.start if is_known else _evaluate(self, x, -np.inf)[0]

    def near(self, x: np.ndarray) -> Self:
        mode = self.mode_at(x)
        return replace(self, start=mode) if np.asarray(mode.exact) else self

    def evaluate(self, x: np.ndarray, worth_a_gradient: float = np.inf) -> Evaluation:
        """Give the value at x, and the gradient unless the value is above `worth_a_gradient`."""
        mode, packed = _evaluate(self, x, float(worth_a_gradient))
        (value,), gradient, from_determinant = np.split(np.asarray(packed), [1, 1 + len(x)])
        return Evaluation(
            replace(self, start=mode) if np.isfinite(value) else self, x, value, gradient, from_determinant
        )

    def values_at(self, points: np.ndarray) -> list[float]:
        return [self.evaluate(x, -np.inf).value for x in points]

    def descend(self, x: np.ndarray, basis: np.ndarray, control: Control) -> tuple[Self, Point]:
        return secant_descent(self.evaluate(x), basis, control)

    def descend_from_guess(self, x: np.ndarray, basis: np.ndarray, control: Control) -> tuple[Self, Point]:
        # On a log scale the determinant's curvature is about as large as its slope. The 1 is for a variance, whose
        # curvature is all in the determinant while its effects are zero.
        here, moving = self.evaluate(x), np.diag(1.0 * basis.any(axis=1))
        guess = np.abs(here.from_determinant) / self.units(x) + np.asarray(self.bounded)
        marginal, end = secant_descent(here, moving, control, guess)
        return marginal, end._replace(gradient=end.gradient @ basis)

    def units(self, x: np.ndarray) -> np.ndarray:
        """Give lengths over which the function could change its shape."""
        return np.where(self.bounded, 1.0, np.maximum(np.abs(x), 1.0))

    def calls_to_precompile(self, x: np.ndarray) -> list[Callable[[], object]]:
        if stored(self.sparsity.ordering) > _VAST:
            return []
        posed = replace(self, start=device_put(self.start._replace(x=x, exact=np.array(True))))
        return [partial(posed.report, x), lambda: posed.effects(x).variance()]

    def with_joint(self, joint: Joint) -> "Marginal":
        return replace(self, joint=joint, start=self.start._replace(exact=np.array(False)))

    def around(self, x: Any) -> "Linear":
        return Linear(self, self.mode_at(x))

    def at_its_start(self) -> "Linear":
        return Linear(self, self.start)

    def traced_point(self, x: jax.Array) -> tuple[Mode, jax.Array, jax.Array]:
        mode, packed = _evaluate.__wrapped__(self, x, None)
        return mode, packed[0], packed[1 : 1 + len(x)]

    def report(self, x: np.ndarray) -> Report:
        slopes = self._follower(x)(np.eye(len(x))).quantities if len(x) else None
        report = fetched(values_of(self.around(x), x))
        return report._replace(slopes=np.zeros((0, len(report.values))) if slopes is None else slopes)

    def effects(self, x: np.ndarray) -> Effects:
        mode = self.mode_at(x)
        return Effects(self.joint, self.order, self.sparsity, x, mode.effects, mode.factor)

    def joint_root(self, x: np.ndarray, root: np.ndarray) -> JointRoot:
        slopes = self._follower(x)(np.eye(len(x))).mode.T if len(x) else np.zeros((len(self.start.effects), 0))
        return JointRoot.of(self.effects(x), root, slopes)

    def over_effects(self) -> "Adjusted":
        return Adjusted(self)

    def widened(self, x: np.ndarray) -> "Marginal | None":
        if len(self.start.effects) <= FEW:  # which are all taken to interact
            return None
        multiply = multiplier(self.joint, self.order, x, np.asarray(self.mode_at(x).last_effects))
        if (sparsity := wider_sparsity(jax.device_get(self.sparsity), multiply)) is None:
            return None
        sparsity, start = device_put((sparsity, _unsolved(x, self.start.effects, sparsity)))
        return replace(self, sparsity=sparsity, start=start)

    def rough_hessian(self, x: np.ndarray) -> np.ndarray:
        """Give the Hessian without the log determinant's curvature."""
        return self._rough(x)[1]

    def _rough(self, x: np.ndarray) -> tuple[Sparsity | None, np.ndarray]:
        """Give the rough Hessian's sparsity if it is large and sparse, and its elements.

        In a hierarchy each group may have a parameter of its own, such as a river's sigma, that meets only shared ones.
        """
        follow = self._follower(x)

        def multiply(rows: np.ndarray) -> np.ndarray:
            return follow(rows).gradient

        if len(x) > _MANY and 0 < typical_neighbours(multiply, len(x)) < len(x) / 5:
            sparsity = sparsity_at(self.joint, multiply, len(x))
            if (hessian := sparsity.measured(multiply)) is not None:
                return sparsity, hessian.toarray()
        return None, multiply(np.eye(len(x)))

    def _follower(self, x: np.ndarray) -> Callable[[np.ndarray], "_Slopes"]:
        return partial(in_chunks, partial(_with_mode_following, self, x, self.mode_at(x)), min(len(x), _ROWS))

    def derivatives(self, x: np.ndarray) -> Derivatives:
        here = self.evaluate(x)

        def gradient(at: np.ndarray) -> np.ndarray:
            return here.gradient if np.array_equal(at, x) else here.marginal.evaluate(at).gradient

        (sparsity, rough), units = here.marginal._rough(x), self.units(x)
        steps = differences.central_steps(rough, units)
        if sparsity and (hessian := differences.sparse(sparsity, gradient, x, steps)) is not None:
            return Derivatives(here.gradient, hessian)
        guess = rough + np.diag(np.abs(here.from_determinant) / units)
        both = differences.one_sided(gradient, x, guess, units) or differences.central(gradient, x, rough, units)
        return Derivatives(*both)

    def __call__(self, x: jax.Array) -> jax.Array:
        return Linear.at(self, x)(x)

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return Linear.at(self, x).flat_quantities(x)

    def of_effects(self, x: jax.Array, effects: jax.Array) -> jax.Array:
        return self.joint(self.order.parts(x, effects))

    def quantities_at(self, x: jax.Array, effects: jax.Array) -> jax.Array:
        return self.joint.flat_quantities(self.order.parts(x, effects))

    def search(self, x: jax.Array) -> Mode:
        f: Any = partial(self.of_effects, x)
        if self.joint.functions.factor_a_matrix:
            f = hoisted(lambda effects: self.joint.in_line(self.order.parts(x, effects))[0], self.start.effects)
        return find_mode(f, self.sparsity, x, self.start)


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
        effects, factor = self.mode.effects, self.mode.factor
        return effects - self.marginal.sparsity.solve(factor, jax.grad(self.marginal.of_effects, 1)(x, effects))

    def adjustment(self, x: jax.Array, effects: jax.Array) -> jax.Array:
        """Give half the log determinant, as its tangent."""
        along_x, along_effects = self.determinant_slopes(stop_gradient(x))
        rise = along_x @ (x - stop_gradient(x)) + along_effects @ (effects - stop_gradient(effects))
        return self.half_log_determinant() + rise

    def determinant_slopes(self, x: Any) -> tuple[jax.Array, jax.Array]:
        """Differentiate half the log determinant, along x and along the effects.

        They are those of half the trace of the Hessian times its inverse here.
        """
        marginal, here = self.marginal, (x, self.mode.effects)

        def half_trace(point: tuple[jax.Array, jax.Array], probes: jax.Array, partners: jax.Array) -> jax.Array:
            def second(probe: jax.Array, partner: jax.Array) -> jax.Array:
                def first(effects: jax.Array) -> jax.Array:
                    return jax.jvp(partial(marginal.of_effects, point[0]), (effects,), (probe,))[1]

                return jax.jvp(first, (point[1],), (partner,))[1]

            return jax.vmap(second)(probes, partners).sum() / 2

        def add(slopes: Any, chunk: tuple[jax.Array, jax.Array]) -> tuple[Any, None]:
            return jax.tree.map(jnp.add, slopes, jax.grad(half_trace)(here, *chunk)), None

        pairs = marginal.sparsity.directions, marginal.sparsity.partners(self.mode.factor)
        if (size := len(self.mode.effects)) > _LONG:
            pairs = jax.tree.map(lambda each: each.reshape(-1, 1, size), pairs)
        return jax.lax.scan(add, jax.tree.map(jnp.zeros_like, here), pairs)[0]

    def undoes_its_hessian(self, x: jax.Array) -> jax.Array:
        return self.marginal.sparsity.undoes(self.mode.factor, partial(self.marginal.of_effects, x), self.mode.effects)

    def terms(self, x: jax.Array) -> Values:
        joint = self.marginal.joint.terms(self.marginal.order.parts(x, self.mode.effects))
        return joint | {"laplace": self.half_log_determinant()}

    def quantities(self, x: jax.Array) -> Values:
        return self.marginal.joint.quantities(self.marginal.order.parts(x, self.mode.effects))

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        """Give the quantities, with first derivatives that allow for the mode's following x."""
        return self.marginal.quantities_at(x, self.effects(x))

    def half_log_determinant(self) -> jax.Array:
        """Give it less the constant of a normal density, or NaN where there is no mode."""
        effects = self.mode.effects
        return self.mode.factor.half_log_determinant() - len(effects) / 2 * np.log(2 * np.pi) + 0 * effects[0]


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
        linear = Linear.at(self.marginal, outer := x[~self.marginal.order.random])
        return self.marginal.joint(x) + linear.adjustment(outer, linear.effects(outer))

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return self.marginal.joint.flat_quantities(x)

    def values_and_slopes(self, x: np.ndarray, rows: Any = ()) -> tuple[np.ndarray, np.ndarray]:
        """Differentiate in reverse mode, since this x is too long for a whole Jacobian."""
        return jax.device_get(_with_slopes(self.marginal.joint, x, np.array(rows, int)))

    def widened(self, x: np.ndarray) -> "Adjusted | None":
        marginal = self.marginal.widened(x[~self.marginal.order.random])
        return None if marginal is None else Adjusted(marginal)


_traced_once = jax.jit(Marginal.search)


@compiled
def _evaluate(marginal: Marginal, x: jax.Array, worth_a_gradient: float | None) -> tuple[Mode, jax.Array]:
    """Give the mode; and end to end, the value, the gradient, and the determinant's part of that gradient."""
    linear = Linear(marginal, mode := marginal.search(x))

    def gradients() -> jax.Array:
        along_x, along_effects = linear.determinant_slopes(x)
        (direct, left), along = jax.linearize(partial(jax.grad(marginal.of_effects, (0, 1)), x), mode.effects)
        from_determinant = along_x - along(marginal.sparsity.solve(mode.factor, along_effects + left))[0]
        return jnp.concatenate([direct + from_determinant, from_determinant])

    value = marginal.of_effects(x, mode.effects) + linear.half_log_determinant()
    if worth_a_gradient is None:
        return mode, jnp.append(value, gradients())
    slopes = jax.lax.cond(value <= worth_a_gradient, gradients, lambda: jnp.full(2 * len(x), jnp.nan))
    return mode, jnp.append(value, slopes)


class _Slopes(NamedTuple):
    """Derivatives along each of some directions of x, as the mode follows it."""

    gradient: Any  # without the log determinant, so these are products with the rough Hessian
    mode: Any
    quantities: Any


@compiled
def _with_mode_following(marginal: Marginal, x: jax.Array, mode: Mode, rows: jax.Array) -> _Slopes:
    def both(x: jax.Array, effects: jax.Array) -> tuple[Any, jax.Array]:
        return jax.grad(marginal.of_effects, (0, 1))(x, effects), marginal.quantities_at(x, effects)

    _, along = jax.linearize(both, x, mode.effects)

    def slopes(row: jax.Array) -> _Slopes:
        (_, pull), _ = along(row, jnp.zeros_like(mode.effects))
        (gradient, _), quantities = along(row, follows := -marginal.sparsity.solve(mode.factor, pull))
        return _Slopes(gradient, follows, quantities)

    return jax.lax.map(slopes, rows)


@brief
def _with_slopes(joint: Joint, x: jax.Array, rows: jax.Array) -> tuple[jax.Array, jax.Array]:
    return some_derivatives(joint.flat_quantities, x, rows)


def _unsolved(x: np.ndarray, effects: np.ndarray, sparsity: Sparsity) -> Mode:
    return Mode(x, effects, sparsity.ordering.unknown_factor(), effects, np.array(False))
