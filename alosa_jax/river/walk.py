"""A random walk on the log scale, by which a process may drift from year to year."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..densities import random_walk
from ..engine.parameter import Parameter
from .data import Data, Values
from .process import Labels, Parameters

_LIKELIEST_STEP = 0.1  # under the prior


class Walk(NamedTuple):
    """It starts at 0, and is `sigma` times a walk with steps of unit variance, so that a small sigma is no trouble."""

    process: str  # the key of `model.toml` that turns it on

    def is_on(self, data: Data) -> bool:
        return data.options[self.process] == "random-walk"

    def parameters(self, data: Data) -> Parameters:
        if not self.is_on(data):
            return {}
        return {
            f"{self.process}_sigma": Parameter(_LIKELIEST_STEP, lower=0, prior=_away_from_zero),
            f"{self.process}_walk": Parameter(np.zeros(len(data.years) - 1), random=True),
        }

    def labels(self, data: Data) -> Labels:
        return {f"{self.process}_walk": {"later_year": data.years[1:]}}

    def log_change(self, p: Values) -> jax.Array:
        """Since the first year, by year."""
        return p[f"{self.process}_sigma"] * self._unit(p)

    def log_density(self, p: Values) -> dict[str, jax.Array]:
        return {f"{self.process}_walk": random_walk(self._unit(p), 1.0)} if f"{self.process}_walk" in p else {}

    def _unit(self, p: Values) -> jax.Array:
        return jnp.pad(p[f"{self.process}_walk"], (1, 0))


def _away_from_zero(sigma: jax.Array) -> jax.Array:
    """A gamma density of shape 2 (Chung et al. 2013). An estimate of 0 would claim to know that nothing drifts."""
    return jnp.log(sigma) - sigma / _LIKELIEST_STEP
