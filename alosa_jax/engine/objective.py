"""A model bound to its data: the function of x that the algorithms minimize."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .data import Skeleton
from .layout import Block
from .transforms import log_slope

Values = dict[str, jax.Array]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Objective:
    """Minus the log-likelihood and the log priors.

    A pytree whose static part is the model's functions and shapes. Data, bounds and fixed values are
    leaves, so one compiled program serves every problem of that shape.
    """

    log_likelihood: Callable[[Any, Any], Any] = field(metadata={"static": True})
    derived: Callable[[Any, Any], Mapping[str, Any]] | None = field(metadata={"static": True})
    blocks: tuple[Block, ...] = field(metadata={"static": True})
    skeleton: Skeleton = field(metadata={"static": True})
    arrays: list[Any]
    held: dict[str, Any]
    lower: Any
    upper: Any
    jacobian_weight: Any = field(default_factory=lambda: np.zeros(()))  # 1 makes it a density over x

    def __call__(self, x: jax.Array) -> jax.Array:
        return sum(self.components(self.parameters(x)).values()) - self.jacobian_weight * self.log_jacobian(x)

    def with_jacobian(self) -> "Objective":
        return replace(self, jacobian_weight=jax.device_put(np.ones(())))

    def terms(self, x: jax.Array) -> Values:
        return self.components(self.parameters(x))

    def log_jacobian(self, x: jax.Array) -> jax.Array:
        spans = [(block.span, block.ends) for block in self.blocks if block.ends != (False, False)]
        return sum((log_slope(x[s], self.lower[s], self.upper[s], ends).sum() for s, ends in spans), jnp.zeros(()))

    def parameters(self, x: jax.Array) -> Values:
        return {b.name: b.unpack(x, self.lower, self.upper, self.held[b.name]) for b in self.blocks}

    def components(self, p: Values) -> Values:
        """The named terms of the objective."""
        parts = self.log_likelihood(dict(p), self.skeleton.fill(self.arrays))
        named = parts if isinstance(parts, Mapping) else {"likelihood": parts}
        for name, part in named.items():
            if part is None or jnp.shape(part) != ():
                found = "None" if part is None else f"an array of shape {jnp.shape(part)}"
                raise ValueError(
                    f"log_likelihood gave {found} for {name!r}. "
                    "Return the sum over observations: a scalar, or a dict of scalars."
                )
        terms = {name: -jnp.asarray(part, float) for name, part in named.items()}
        priors = {f"prior on {b.name}": -b.log_prior(p[b.name]) for b in self.blocks if b.prior is not None}
        return terms | priors

    def quantities(self, x: jax.Array) -> Values:
        """The parameters, then the derived quantities."""
        p = self.parameters(x)
        derived = {} if self.derived is None else self.derived(dict(p), self.skeleton.fill(self.arrays))
        if not isinstance(derived, Mapping):
            raise ValueError("derived must return a dict from names to values.")
        if clash := sorted(p.keys() & derived.keys()):
            raise ValueError(f"{clash[0]!r} is both a parameter and a derived quantity. Rename one.")
        return p | {name: jnp.asarray(value, float) for name, value in derived.items()}

    def flat_quantities(self, x: jax.Array) -> jax.Array:
        return jnp.concatenate([value.ravel() for value in self.quantities(x).values()])
