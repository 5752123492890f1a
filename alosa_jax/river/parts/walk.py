"""A random walk on the log scale, by which a process may drift from year to year."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...densities import fields
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..priors import Unknown
from .part import Labels, Parameters, at_its_median

_LIKELIEST_STEP = 0.1  # under the prior of the papers' form


class Walk(NamedTuple):
    """A walk from 0. It is `sigma` times one with steps of unit variance, so that a small sigma is no trouble."""

    key: str  # of `model.toml`, that turns it on
    name: str

    def is_in(self, p: Values) -> bool:
        return f"{self.name}_walk" in p

    def parameters(self, data: Data) -> Parameters:
        if data.options[self.key] != "random-walk":
            return {}
        sigma = Parameter(_LIKELIEST_STEP, lower=0, prior=_away_from_zero)
        return {
            f"{self.name}_sigma": at_its_median(f"{self.key}_sigma", data) if data.is_life_cycle else sigma,
            f"{self.name}_walk": Parameter(np.zeros(len(data.years) - 1), random=True),
        }

    def labels(self, data: Data) -> Labels:
        return {f"{self.name}_walk": {"later_year": data.years[1:]}}

    def log_change(self, p: Values) -> jax.Array:
        """Give the change since the first year, by year."""
        return p[f"{self.name}_sigma"] * self._unit(p)

    def log_density(self, p: Values) -> dict[str, jax.Array]:
        return {f"{self.name}_walk": fields.Walk((), 1.0, 1).log_prob(self._unit(p))} if self.is_in(p) else {}

    def unknowns(self, p: Values) -> dict[str, Unknown]:
        sigma = f"{self.name}_sigma"
        return {sigma: Unknown.positive(f"{self.key}_sigma", p[sigma])} if self.is_in(p) else {}

    def _unit(self, p: Values) -> jax.Array:
        return jnp.pad(p[f"{self.name}_walk"], (1, 0))


def _away_from_zero(sigma: jax.Array) -> jax.Array:
    """Give a gamma prior of shape 2 (Chung et al. 2013), since a sigma of 0 would claim that nothing drifts."""
    return jnp.log(sigma) - sigma / _LIKELIEST_STEP
