"""Kinds of observation. Each holds its data and a mask, and gives a likelihood and residuals.

Likelihoods leave out their constants. What a masked cell holds never reaches a value or a derivative.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import log_ndtr

_CELLS = 1, 2, 3  # the axes of a composition within a year


def _log_ratio(observed: Any, predicted: Any, seen: Any) -> jax.Array:
    return jnp.log(jnp.where(seen, observed, 1.0)) - jnp.log(jnp.where(seen, predicted, 1.0))


class Lognormal(NamedTuple):
    """A yearly series with lognormal errors of known size."""

    observed: Any
    seen: Any
    sigma: Any

    def residuals(self, predicted: jax.Array) -> jax.Array:
        """Standardised, and zero where nothing was seen."""
        return _log_ratio(self.observed, predicted, self.seen) / self.sigma

    def log_likelihood(self, predicted: jax.Array) -> jax.Array:
        return -jnp.sum(self.residuals(predicted) ** 2) / 2


class AtLeast(NamedTuple):
    """Partial counts: a whole count, with its lognormal error, would have been this large or larger."""

    observed: Any
    seen: Any
    sigma: Any

    def residuals(self, predicted: jax.Array) -> jax.Array:
        """Standardised, and zero where the prediction is above the bound."""
        return jnp.maximum(_log_ratio(self.observed, predicted, self.seen) / self.sigma, 0.0)

    def log_likelihood(self, predicted: jax.Array) -> jax.Array:
        return jnp.sum(self.seen * log_ndtr(-_log_ratio(self.observed, predicted, self.seen) / self.sigma))


class Sample(NamedTuple):
    """What a model predicts for the age samples: each cell's share, and the number of fish in each year's catch."""

    log_share: jax.Array
    catch_fish: jax.Array

    def caught(self) -> jax.Array:
        return jnp.exp(self.log_share) * self.catch_fish[:, None, None, None]


class Multinomial(NamedTuple):
    """Effective numbers of fish sampled, by year, sex, age at maturity and previous spawnings."""

    observed: Any
    seen: Any

    def counts(self) -> jax.Array:
        return jnp.where(self.seen, self.observed, 0.0)

    def residuals(self, predicted: Sample) -> jax.Array:
        """Pearson's, and zero where nothing could be seen."""
        share = jnp.exp(jnp.where(self.seen, predicted.log_share, -1.0))
        expected = self.counts().sum(_CELLS, keepdims=True) * share
        return jnp.where(self.seen, (self.counts() - expected) / jnp.sqrt(expected * (1 - share)), 0.0)

    def log_likelihood(self, predicted: Sample) -> jax.Array:
        return jnp.sum(self.counts() * predicted.log_share)


class NormalCatch(NamedTuple):
    """Numbers caught in each cell, with errors of one size, `sigma` fish."""

    observed: Any
    seen: Any
    sigma: Any

    def residuals(self, predicted: Sample) -> jax.Array:
        return jnp.where(self.seen, self.observed - predicted.caught(), 0.0) / self.sigma

    def log_likelihood(self, predicted: Sample) -> jax.Array:
        return -jnp.sum(self.residuals(predicted) ** 2) / 2


class LognormalCatch(NamedTuple):
    """Numbers caught in each cell, with lognormal errors once `added` fish are put on both sides for the zeros."""

    observed: Any
    seen: Any
    sigma: Any
    added: Any

    def residuals(self, predicted: Sample) -> jax.Array:
        return _log_ratio(self.observed + self.added, predicted.caught() + self.added, self.seen) / self.sigma

    def log_likelihood(self, predicted: Sample) -> jax.Array:
        return -jnp.sum(self.residuals(predicted) ** 2) / 2


Series = Lognormal | AtLeast
Composition = Multinomial | NormalCatch | LognormalCatch
