"""Kinds of observation. Each holds its data and a mask, and gives a likelihood and residuals.

Likelihoods leave out their constants. What a masked cell holds never reaches a value or a derivative.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp


class Lognormal(NamedTuple):
    """A yearly series with lognormal errors of known size."""

    observed: Any
    seen: Any
    sigma: Any

    def residuals(self, log_predicted: jax.Array) -> jax.Array:
        """Standardised, and zero where nothing was seen."""
        log_observed = jnp.log(jnp.where(self.seen, self.observed, 1.0))
        return jnp.where(self.seen, log_observed - log_predicted, 0.0) / self.sigma

    def log_likelihood(self, log_predicted: jax.Array) -> jax.Array:
        return -jnp.sum(self.residuals(log_predicted) ** 2) / 2


class Multinomial(NamedTuple):
    """Effective numbers of fish sampled, by year, age at maturity and previous spawnings."""

    observed: Any
    seen: Any

    def counts(self) -> jax.Array:
        return jnp.where(self.seen, self.observed, 0.0)

    def residuals(self, log_share: jax.Array) -> jax.Array:
        """Pearson's, and zero where nothing could be seen."""
        share = jnp.exp(jnp.where(self.seen, log_share, -1.0))
        expected = self.counts().sum((1, 2), keepdims=True) * share
        return jnp.where(self.seen, (self.counts() - expected) / jnp.sqrt(expected * (1 - share)), 0.0)

    def log_likelihood(self, log_share: jax.Array) -> jax.Array:
        return jnp.sum(self.counts() * log_share)
