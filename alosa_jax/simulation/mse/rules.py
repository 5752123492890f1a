"""Harvest control rules: from the rate now intended and the rate that the catch curves show, to the next rate.

Gibson and Breau 2024 do not give theirs. Those here change effort, and so F, by a share of itself, since that is
all that a manager who does not know the true rate can do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...runtime.tracing import Trace, afresh

Rule = Callable[[Any, Any], Any]
BUILT_IN = "none", "step", "proportional"
HIGHEST_U = 0.99


class Band(NamedTuple):
    """The estimates, from `lower` to `upper`, that call for no change. `change` is a share of the fishing effort."""

    lower: Any
    upper: Any
    change: Any

    def rules(self) -> list[Rule]:
        """List the rules in the order of `BUILT_IN`."""
        return [lambda u, _: u, self.step, self.proportional]

    def step(self, u: Any, estimate: Any) -> jax.Array:
        return self._outside(u, estimate, jnp.where(estimate > self.upper, 1 - self.change, 1 + self.change))

    def proportional(self, u: Any, estimate: Any) -> jax.Array:
        """Change effort by as much as would bring the estimate to the middle of the band, up to `change`."""
        wanted = jnp.log1p(-(self.lower + self.upper) / 2) / jnp.log1p(-jnp.maximum(estimate, 1e-9))
        return self._outside(u, estimate, wanted.clip(1 - self.change, 1 + self.change))

    def _outside(self, u: Any, estimate: Any, effort_factor: jax.Array) -> jax.Array:
        return jnp.where((estimate < self.lower) | (estimate > self.upper), 1 - (1 - u) ** effort_factor, u)


@dataclass(frozen=True)
class OwnRule:
    """A user's function as it is now. One that has been edited is compiled and run afresh."""

    trace: Trace

    @classmethod
    def of(cls, function: Rule) -> "OwnRule":
        """Trace a function, raising whatever that does."""
        with afresh():
            return cls(Trace(partial(_one_rate, function), np.zeros(()), np.zeros(())))

    def __call__(self, u: Any, estimate: Any) -> jax.Array:
        return self.trace(jnp.asarray(u, float), jnp.asarray(estimate, float))


def _one_rate(function: Rule, u: jax.Array, estimate: jax.Array) -> jax.Array:
    return jnp.asarray(function(u, estimate), float).reshape(())
