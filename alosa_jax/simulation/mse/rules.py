"""Harvest control rules: from the rate now intended and the rate that the catch curves show, to the next rate.

Gibson and Breau 2024 do not give theirs. Those here change effort, and so F, by a share of itself, since that is
all that a manager who does not know the true rate can do.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

Rule = Callable[[Any, Any], Any]
BUILT_IN = "none", "step", "proportional"
HIGHEST_U = 0.99


class Band(NamedTuple):
    """No change is made while the estimate is from `lower` to `upper`. `change` is a share of the effort."""

    lower: Any
    upper: Any
    change: Any

    def rules(self) -> list[Rule]:
        """In the order of `BUILT_IN`."""
        return [lambda u, _: u, self.step, self.proportional]

    def step(self, u: Any, estimate: Any) -> jax.Array:
        return self._outside(u, estimate, jnp.where(estimate > self.upper, 1 - self.change, 1 + self.change))

    def proportional(self, u: Any, estimate: Any) -> jax.Array:
        """As much as would bring the estimate to the middle of the band, up to `change`."""
        wanted = jnp.log1p(-(self.lower + self.upper) / 2) / jnp.log1p(-jnp.maximum(estimate, 1e-9))
        return self._outside(u, estimate, wanted.clip(1 - self.change, 1 + self.change))

    def _outside(self, u: Any, estimate: Any, effort: jax.Array) -> jax.Array:
        return jnp.where((estimate < self.lower) | (estimate > self.upper), 1 - (1 - u) ** effort, u)


@dataclass(frozen=True)
class OwnRule:
    """A user's function, known by what it computes. One that has been edited is compiled and run afresh."""

    program: str
    function: Rule = field(compare=False, repr=False)

    @classmethod
    def of(cls, function: Rule) -> "OwnRule":
        """Raises whatever tracing the function does."""
        traced = jax.jit(lambda u, estimate: cls("", function)(u, estimate)).trace(jnp.float64(0.5), jnp.float64(0.5))
        tables = b"".join(np.asarray(each).tobytes() for each in traced.jaxpr.consts)  # the text may leave them out
        return cls(hashlib.sha256(traced.lower().as_text().encode() + tables).hexdigest(), function)

    def __call__(self, u: Any, estimate: Any) -> jax.Array:
        return jnp.asarray(self.function(u, estimate), float).reshape(())
