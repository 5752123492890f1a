"""A model bound to its data: the function of x that the algorithms minimize."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.compiling import brief, compiled, fetched
from ..runtime.restaging import reversible
from .data import Skeleton
from .function import Derivatives, Function, jacobian
from .functions import Functions, Values
from .layout import Block
from .observed import Observed, with_value, within
from .shielding import shielded
from .transforms import log_slope

JointX = jax.Array | tuple[jax.Array, ...]  # whole, or as each parameter's own part


class Report(NamedTuple):
    """What a fit tells of a point. The dicts are ordered ones, since JAX sorts the keys of a plain one."""

    values: Any  # of every quantity, end to end
    slopes: Any  # by element of x, and then as the values
    shapes: dict[str, Any]  # of the quantities, as those of empty arrays after their first axis
    terms: dict[str, Any]


class Objective(Function):
    """What a fit minimizes: a `Joint`, or the `Marginal` that is left once its random effects are integrated out.

    The methods here are those of a model with no random effects.
    """

    joint: "Joint"

    def with_joint(self, joint: "Joint") -> "Objective":
        return joint

    def with_jacobian(self) -> "Objective":
        """Give minus the log density of x, rather than of the natural values."""
        return self.with_joint(replace(self.joint, jacobian_weight=np.ones(())))

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        raise NotImplementedError

    def around(self, x: Any) -> Any:
        """Give an object that has the `terms` and the `quantities` at x."""
        return self

    def traced_point(self, x: jax.Array) -> tuple[Any, jax.Array, jax.Array]:
        """Give any `Mode` of the effects, the value and the gradient, within a compiled program."""
        return None, *jax.value_and_grad(self)(x)

    def value_at(self, x: np.ndarray) -> float:
        return float(sum(fetched(values_of(self.around(x), x).terms).values()))

    def report(self, x: np.ndarray) -> Report:
        return self.derivatives(x).report

    def values_and_slopes(self, x: np.ndarray, rows: Any = ()) -> tuple[np.ndarray, np.ndarray]:
        """Give every quantity, and a row of derivatives for each of those chosen."""
        report = self.report(x)
        return report.values, report.slopes.T[np.array(rows, int)]

    def calls_to_precompile(self, x: np.ndarray) -> list[Callable[[], object]]:
        """List calls that compile what a fit needs after its search."""
        return [lambda: self.derivatives(x)]

    def effects(self, x: np.ndarray) -> Any:
        """Give the `Effects` at x, or None."""
        return None

    def joint_root(self, x: np.ndarray, root: np.ndarray) -> Any:
        """Give a square root of the covariance of the joint x, from one of that of x."""
        return root

    def over_effects(self) -> "Objective":
        """Give a function of the joint x that has this one's minimum and covariance."""
        return self

    def widened(self, x: np.ndarray) -> "Objective | None":
        """Give an objective with a wider sparsity if more random effects interact at x, or else None."""
        return None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Joint(Objective):
    """Minus the log-likelihood and the log priors, as a function of every free parameter, random effects included.

    A pytree whose static part is the model's functions and shapes. Data, bounds and fixed values are
    leaves, so one compiled program serves every problem of that shape.
    """

    functions: Functions = field(metadata={"static": True})
    blocks: tuple[Block, ...] = field(metadata={"static": True})
    skeleton: Skeleton = field(metadata={"static": True})
    arrays: list[Any]
    held: dict[str, Any]
    lower: Any
    upper: Any
    jacobian_weight: Any = field(default_factory=lambda: np.zeros(()))  # 1 makes it a density over x
    other_values: dict[str, Any] = field(default_factory=dict)  # in place of those that the marked observations hold
    masks: dict[str, Any] = field(default_factory=dict)  # what may be seen of those marked observations
    left_out: tuple[str, ...] = field(default=(), metadata={"static": True})  # terms
    phase: Any = None  # for a log-likelihood that asks for it
    is_shielded: bool = field(default=False, metadata={"static": True})  # from values that are masked and not finite

    @property
    def joint(self) -> "Joint":  # type: ignore[override]
        return self

    def __call__(self, x: JointX) -> jax.Array:
        return self.value_and_terms(x)[0]

    @jax.jit  # so that it and its derivatives are traced once, for all the programs that call it
    def value_and_terms(self, x: JointX) -> tuple[jax.Array, Values]:
        return self.in_line(x)

    def in_line(self, x: JointX) -> tuple[jax.Array, Values]:
        terms = OrderedDict(self.terms(parts := self._parts(x)))
        return sum(terms.values()) - self.jacobian_weight * self.log_jacobian(parts), jax.lax.stop_gradient(terms)

    def derivatives(self, x: np.ndarray) -> Derivatives:
        return fetched(_derivatives(self, x))

    def terms(self, x: JointX) -> Values:
        return self.components(self.parameters(x))

    def log_jacobian(self, x: JointX) -> jax.Array:
        bounded = ((b, own) for b, own in zip(self.blocks, self._parts(x), strict=True) if b.ends != (False, False))
        slopes = (log_slope(own, self.lower[b.span], self.upper[b.span], b.ends).sum() for b, own in bounded)
        return sum(slopes, jnp.zeros(()))

    def parameters(self, x: JointX) -> Values:
        parts = zip(self.blocks, self._parts(x), strict=True)
        return {b.name: b.unpack(own, self.lower, self.upper, self.held[b.name]) for b, own in parts}

    def _parts(self, x: JointX) -> tuple[jax.Array, ...]:
        """Split rather than sliced, so that their gradients are joined, and not each padded and then summed."""
        return x if isinstance(x, tuple) else tuple(jax.lax.split(x, [len(block.free) for block in self.blocks]))

    def stated_terms(self, p: Values) -> dict[str, Any]:
        """Give what the log-likelihood returns, by name: numbers and marked observations."""
        terms = self.functions.terms(p, self.arrays, self.phase)
        terms |= {name: with_value(terms[name], value) for name, value in self.other_values.items()}
        terms |= {name: within(terms[name], mask) for name, mask in self.masks.items()}
        return {name: term for name, term in terms.items() if name not in self.left_out}

    def observations(self, p: Values) -> dict[str, Observed]:
        return {name: term for name, term in self.stated_terms(p).items() if isinstance(term, Observed)}

    def components(self, p: Values) -> Values:
        terms = self._evaluated(lambda: {name: _number(term) for name, term in self.stated_terms(p).items()})
        walls = {f"bounds on {block.name}": block.wall(p[block.name]) for block in self.blocks if block.limits}
        return {name: -term for name, term in (terms | self.functions.priors(p)).items()} | walls

    def quantities(self, x: JointX) -> Values:
        """Give the parameters, then the derived quantities."""
        p = self.parameters(x)
        return {**p, **self._evaluated(lambda: self.functions.derived(p, self.arrays))}

    def flat_quantities(self, x: JointX) -> jax.Array:
        if self.functions.derive_by_iteration:
            return reversible(lambda: _end_to_end(self.quantities(x)))
        return _end_to_end(self.quantities(x))

    def _evaluated(self, values: Callable[[], Values]) -> Values:
        return dict(shielded(lambda: OrderedDict(values()))) if self.is_shielded else values()


def _number(term: Any) -> jax.Array:
    return term.log_likelihood() if isinstance(term, Observed) else term


@compiled
def _derivatives(joint: Joint, x: jax.Array) -> Derivatives:
    """Give the derivatives with the report, which shares their work and so compiles far sooner here than alone."""
    shapes: dict[str, Any] = OrderedDict()

    def together(x: jax.Array) -> tuple[jax.Array, jax.Array, Values]:
        shapes.update(_shapes(quantities := joint.quantities(x)))
        gradient, terms = jax.grad(joint.value_and_terms, has_aux=True)(x)
        return gradient, _end_to_end(quantities), terms

    (gradient, values, terms), (hessian, slopes, _) = jacobian(together, x)
    return Derivatives(gradient, hessian, Report(values, slopes, shapes, terms))


@brief
def values_of(around: Any, x: jax.Array) -> Report:
    """Give a report with no slopes, of what `Objective.around` gives."""
    quantities = around.quantities(x)
    return Report(_end_to_end(quantities), None, _shapes(quantities), OrderedDict(around.terms(x)))


@brief
def derived_at(joint: Joint, p: Values) -> Values:
    return joint.functions.derived(p, joint.arrays)


def _shapes(quantities: Values) -> dict[str, Any]:
    return OrderedDict((name, np.zeros((0, *value.shape))) for name, value in quantities.items())


def _end_to_end(quantities: Values) -> jax.Array:
    return jnp.concatenate([value.ravel() for value in quantities.values()])
