"""A model bound to its data: the function of x that the algorithms minimize."""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.compiling import brief, compiled
from .data import Skeleton
from .function import Function, jacobian
from .layout import Block
from .observed import Observed, with_value
from .shielding import shielded
from .transforms import log_slope

Values = dict[str, jax.Array]


class Objective(Function):
    """What a fit minimizes: a `Joint`, or the `Marginal` that is left once its random effects are integrated out.

    The methods here are those of a model with no random effects.
    """

    joint: "Joint"

    def with_joint(self, joint: "Joint") -> "Objective":
        return joint

    def with_jacobian(self) -> "Objective":
        """Minus the log density of x, rather than of the natural values."""
        return self.with_joint(replace(self.joint, jacobian_weight=jax.device_put(np.ones(()))))

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        raise NotImplementedError

    def around(self, x: Any) -> Any:
        """What gives the `terms`, `quantities` and `flat_quantities` at x, and their first derivatives."""
        return self

    def values_and_slopes(self, x: np.ndarray, rows: Any = ()) -> tuple[np.ndarray, np.ndarray]:
        """Every quantity, and a row of derivatives for each of those chosen."""
        values, slopes = jax.device_get(report(self, x)[:2])
        return values, slopes.T[np.array(rows, int)]

    def rehearsal(self, x: np.ndarray) -> list[Callable[[], object]]:
        """Calls that compile what a fit needs after its search."""
        return [partial(self.gradient_and_hessian, x), partial(report, self, x)]

    def effects(self, x: np.ndarray) -> Any:
        """The `Effects` at x, or None."""
        return None

    def joint_root(self, x: np.ndarray, root: np.ndarray) -> Any:
        """A square root of the covariance of the joint x, from one of that of x."""
        return root

    def over_effects(self) -> "Objective":
        """A function of the joint x that has this one's minimum and covariance."""
        return self

    def mended(self, x: np.ndarray) -> "Objective | None":
        """An objective to use in its place, if what it assumed of the random effects does not hold at x."""
        return None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Joint(Objective):
    """Minus the log-likelihood and the log priors, as a function of every free parameter, random effects included.

    A pytree whose static part is the model's functions and shapes. Data, bounds and fixed values are
    leaves, so one compiled program serves every problem of that shape.
    """

    log_likelihood: Callable[..., Any] = field(metadata={"static": True})
    derived: Callable[[Any, Any], Mapping[str, Any]] | None = field(metadata={"static": True})
    blocks: tuple[Block, ...] = field(metadata={"static": True})
    skeleton: Skeleton = field(metadata={"static": True})
    arrays: list[Any]
    held: dict[str, Any]
    lower: Any
    upper: Any
    jacobian_weight: Any = field(default_factory=lambda: np.zeros(()))  # 1 makes it a density over x
    other_values: dict[str, Any] = field(default_factory=dict)  # in place of those that the marked observations hold
    left_out: tuple[str, ...] = field(default=(), metadata={"static": True})  # terms
    phase: Any = None  # for a log-likelihood that asks for it
    is_shielded: bool = field(default=False, metadata={"static": True})  # from values that are masked and not finite
    edition: int = field(default=0, metadata={"static": True})  # of a user's functions, and all that they refer to

    @property
    def joint(self) -> "Joint":  # type: ignore[override]
        return self

    @jax.jit  # so that it and its derivatives are traced once, for all the programs that call it
    def __call__(self, x: jax.Array) -> jax.Array:
        return sum(self.components(self.parameters(x)).values()) - self.jacobian_weight * self.log_jacobian(x)

    def terms(self, x: jax.Array) -> Values:
        return self.components(self.parameters(x))

    def log_jacobian(self, x: jax.Array) -> jax.Array:
        spans = [(block.span, block.ends) for block in self.blocks if block.ends != (False, False)]
        return sum((log_slope(x[s], self.lower[s], self.upper[s], ends).sum() for s, ends in spans), jnp.zeros(()))

    def parameters(self, x: jax.Array) -> Values:
        return {b.name: b.unpack(x, self.lower, self.upper, self.held[b.name]) for b in self.blocks}

    def stated_terms(self, p: Values) -> dict[str, Any]:
        """What the log-likelihood returns, by name: numbers and marked observations."""
        phase = {} if self.phase is None else {"phase": self.phase}
        returned = self.log_likelihood(dict(p), self.skeleton.fill(self.arrays), **phase)
        terms = dict(returned) if isinstance(returned, Mapping) else {"likelihood": returned}
        terms |= {name: with_value(terms[name], value) for name, value in self.other_values.items()}
        return {name: term for name, term in terms.items() if name not in self.left_out}

    def observations(self, p: Values) -> dict[str, Observed]:
        return {name: term for name, term in self.stated_terms(p).items() if isinstance(term, Observed)}

    def components(self, p: Values) -> Values:
        """The named terms of the objective."""
        terms = self._evaluated(lambda: {name: -_number(name, term) for name, term in self.stated_terms(p).items()})
        priors = {f"prior on {b.name}": -b.log_prior(p[b.name]) for b in self.blocks if b.prior is not None}
        return terms | priors

    def quantities(self, x: jax.Array) -> Values:
        """The parameters, then the derived quantities."""
        p = self.parameters(x)
        return p | self._evaluated(lambda: self._derived_from(p))

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return jnp.concatenate([value.ravel() for value in self.quantities(x).values()])

    def _evaluated(self, values: Callable[[], Values]) -> Values:
        return dict(shielded(lambda: OrderedDict(values()))) if self.is_shielded else values()

    def _derived_from(self, p: Values) -> Values:
        derived = {} if self.derived is None else self.derived(dict(p), self.skeleton.fill(self.arrays))
        if not isinstance(derived, Mapping):
            raise ValueError("derived must return a dict from names to values.")
        if clash := sorted(p.keys() & derived.keys()):
            raise ValueError(f"{clash[0]!r} is both a parameter and a derived quantity. Rename one.")
        return {name: jnp.asarray(value, float) for name, value in derived.items()}


def _number(name: str, term: Any) -> jax.Array:
    if isinstance(term, Observed):
        return term.log_likelihood()
    if term is None or jnp.shape(term) != ():
        given = "None" if term is None else f"an array of shape {jnp.shape(term)}"
        raise ValueError(
            f"log_likelihood gave {given} for {name!r}. "
            "Return the sum over observations, or an Observed, or a dict of those."
        )
    return jnp.asarray(term, float)


def report(objective: Objective, x: Any) -> tuple[Any, ...]:
    """Every quantity with its derivatives, their shapes as empty arrays, and the objective's terms."""
    around = objective.around(x)
    return (_report if around is objective else _report_with_effects)(around, x)


@compiled
def _report(objective: Any, x: jax.Array) -> tuple[Any, ...]:
    return *jacobian(objective.flat_quantities, x), *_shapes_and_terms(objective, x)


@brief
def _report_with_effects(linear: Any, x: jax.Array) -> tuple[Any, ...]:
    """It is a trifling part of such a fit."""
    return _report.__wrapped__(linear, x)


@brief
def values_and_terms(objective: Any, x: jax.Array) -> tuple[Any, ...]:
    """`report` without the derivatives, of what `Objective.around` gives."""
    return objective.flat_quantities(x), *_shapes_and_terms(objective, x)


def _shapes_and_terms(objective: Any, x: jax.Array) -> tuple[Any, ...]:
    """In ordered dicts, since JAX sorts the keys of a plain one on the way out."""
    shapes = OrderedDict((name, value[None][:0]) for name, value in objective.quantities(x).items())
    return shapes, OrderedDict(objective.terms(x))
