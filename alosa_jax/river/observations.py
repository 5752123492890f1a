"""Kinds of observation. Each holds its data and a mask, and gives a likelihood, residuals and simulated data.

Likelihoods leave out their constants. What a masked cell holds never reaches a value or a derivative.
"""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, log_ndtr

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

    def simulated(self, predicted: np.ndarray, rng: np.random.Generator) -> Self:
        return self._replace(observed=predicted * rng.lognormal(0, self.sigma, predicted.shape))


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

    def simulated(self, predicted: np.ndarray, rng: np.random.Generator) -> Self:
        """Each covers the same share of the run as it did."""
        return self._replace(observed=np.fmin(self.observed, predicted) * rng.lognormal(0, self.sigma, predicted.shape))


class Sample(NamedTuple):
    """What a model predicts for the age samples: each cell's share, and the number of fish in each year's catch."""

    log_share: jax.Array
    catch_fish: jax.Array
    theta: Any = None  # of a Dirichlet-multinomial

    def caught(self, xp: Any = jnp) -> Any:
        return xp.exp(self.log_share) * self.catch_fish[:, None, None, None]


class Multinomial(NamedTuple):
    """Effective numbers of fish sampled, by year, sex, age at maturity and previous spawnings.

    With a `theta`, the shares vary from sample to sample as a Dirichlet whose parameters sum to theta times the
    sample's size (Thorson et al. 2017).
    """

    observed: Any
    seen: Any

    def counts(self) -> jax.Array:
        return jnp.where(self.seen, self.observed, 0.0)

    def residuals(self, predicted: Sample) -> jax.Array:
        """Pearson's, and zero where nothing could be seen."""
        share = jnp.exp(jnp.where(self.seen, predicted.log_share, -1.0))
        size = self.counts().sum(_CELLS, keepdims=True)
        variance = size**2 / effective_size(size, predicted.theta) * share * (1 - share)
        return jnp.where(self.seen, (self.counts() - size * share) / jnp.sqrt(variance), 0.0)

    def log_likelihood(self, predicted: Sample) -> jax.Array:
        counts = self.counts()
        if predicted.theta is None:
            return jnp.sum(counts * predicted.log_share)
        size = counts.sum(_CELLS, keepdims=True)
        total = predicted.theta * jnp.where(size > 0, size, 1.0)
        parts = jnp.where(counts > 0, total * jnp.exp(predicted.log_share), 1.0)
        return jnp.sum(gammaln(counts + parts) - gammaln(parts)) - jnp.sum(gammaln(size + total) - gammaln(total))

    def simulated(self, predicted: Sample, rng: np.random.Generator) -> Self:
        size = np.sum(self.observed, _CELLS, where=self.seen)[:, None]
        share = np.where(self.seen, np.exp(predicted.log_share), 0.0).reshape(len(size), -1)
        if predicted.theta is not None:
            share = rng.gamma(predicted.theta * size * share)
        fish = np.maximum(np.rint(size), 1)
        drawn = rng.multinomial(fish[:, 0].astype(int), share / np.maximum(share.sum(axis=1, keepdims=True), 1e-300))
        return self._replace(observed=(drawn * size / fish).reshape(self.seen.shape) * self.seen)


def effective_size(size: Any, theta: Any) -> Any:
    return size if theta is None else (1 + theta * size) / (1 + theta)


class NormalCatch(NamedTuple):
    """Numbers caught in each cell, with errors of one size, `sigma` fish."""

    observed: Any
    seen: Any
    sigma: Any

    def residuals(self, predicted: Sample) -> jax.Array:
        return jnp.where(self.seen, self.observed - predicted.caught(), 0.0) / self.sigma

    def log_likelihood(self, predicted: Sample) -> jax.Array:
        return -jnp.sum(self.residuals(predicted) ** 2) / 2

    def simulated(self, predicted: Sample, rng: np.random.Generator) -> Self:
        return self._replace(observed=rng.normal(predicted.caught(np), self.sigma) * self.seen)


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

    def simulated(self, predicted: Sample, rng: np.random.Generator) -> Self:
        noise = rng.lognormal(0, self.sigma, self.seen.shape)
        return self._replace(observed=((predicted.caught(np) + self.added) * noise - self.added) * self.seen)


Series = Lognormal | AtLeast
Composition = Multinomial | NormalCatch | LognormalCatch
