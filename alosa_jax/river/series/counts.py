"""Fish that are tallied rather than indexed: the catch, and the count of those that escaped it."""

import jax
import jax.numpy as jnp
from jax.scipy.special import log_ndtr

from ...engine.observed import Abridged, Observed
from ..data import Data, Observations, Run, Values
from .series import Series, log_ratio


class CatchKg(Series):
    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        return run.catch_kg


class CatchFish(Series):
    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        return run.catch_fish


class Count(Series):
    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        return run.escapement_fish


class PartialCount(Count):
    """A whole count, with its lognormal error, would have been this large or larger."""

    def observe(self, p: Values, predicted: jax.Array, observations: Observations) -> Observed:
        """A simulated one covers the same share of the run. Its residual is 0 unless it exceeds the whole run."""
        observed, seen, sigma, _ = observations
        return Abridged(
            lambda value: jnp.sum(seen * log_ndtr(-log_ratio(value, predicted, seen) / sigma)),
            lambda dist: dist.LogNormal(jnp.log(jnp.fmin(observed, predicted)), sigma),
            observed,
            seen,
            predicted,
        )
