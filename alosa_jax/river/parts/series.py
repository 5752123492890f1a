"""A yearly series: a prediction, and the distribution of the data about it. The catches and counts are the simplest."""

from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.special import log_ndtr

from ...engine.observed import Abridged, Observed
from ..data import Data, Observations, Values
from ..run import Run
from .part import Part

FREEDOM = 6.0  # the degrees of freedom of errors with heavy tails


class Series(Part):
    """A yearly series. Subclass it, with `parameters` and `__call__`, to add one with `River.with_series`."""

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        """Predict it from the first year. If that ends early, as `run.recruits` does, later data are unused."""
        raise NotImplementedError(f"{type(self).__name__} needs a __call__(self, p, data, run) that predicts it.")

    def observe(self, p: Values, predicted: jax.Array, observations: Observations) -> Observed:
        """Mark the data about that prediction. The built-in errors are in the logarithm, with `observations.sigma`.

        For others, return such as `Observed(Poisson(predicted), observations.observed, observations.seen)`.
        """
        return with_log_errors(predicted, observations)

    def marked(self, p: Values, data: Data, run: Run) -> Observed:
        """Predict the series, with any effects on it, and mark the data of the years that are predicted."""
        predicted, observations = self(p, data, run), data.series[self._name]
        if jnp.ndim(predicted) != 1 or not 0 < (count := len(predicted)) <= len(data.years):
            raise ValueError(f"The prediction of {self._name} has shape {jnp.shape(predicted)}. Give a value a year.")
        if count < len(data.years):  # a peel shortens the prediction by as many years as it takes off the data
            seen = observations.seen[:count] & (data.kept[-count:] > 0)
            observations = observations._replace(observed=observations.observed[:count], seen=seen)
        return self.observe(p, run.rates.times(self._name, predicted), observations)


class Tally(Series):
    """The main fishery's catch or the count of the escapement, which the run holds under the same name."""

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        return getattr(run, self._name)


class PartialCount(Series):
    """A count that missed part of the run. A whole one, with its error, would have been at least as large."""

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        return run.rates.times("escapement_fish", run.escapement_fish)

    def observe(self, p: Values, predicted: jax.Array, observations: Observations) -> Observed:
        """Mark it as a lower bound. A simulated one covers the same share, and its residual is 0 unless it is above."""
        observed, seen, sigma = observations[:3]
        log_below = _log_t_below if observations.errors == "t" else log_ndtr
        return Abridged(
            lambda value: jnp.sum(seen * log_below(-log_ratio(value, predicted, seen) / sigma)),
            lambda dist: dist.LogNormal(jnp.log(jnp.fmin(observed, predicted)), sigma),
            *(observed, seen, predicted),
        )


def with_log_errors(predicted: jax.Array, observations: Observations) -> Observed:
    """Mark a series whose logarithm has normal errors; or Student's t, under which a wild value has little pull."""
    observed, seen, sigma = observations[:3]
    if observations.errors == "t":
        return Abridged(
            lambda value: (
                -(FREEDOM + 1) / 2 * jnp.log1p((log_ratio(value, predicted, seen) / sigma) ** 2 / FREEDOM).sum()
            ),
            lambda dist: dist.TransformedDistribution(
                dist.StudentT(FREEDOM, jnp.log(predicted), sigma), dist.transforms.ExpTransform()
            ),
            *(observed, seen, predicted),
        )
    return Abridged(
        lambda value: -jnp.sum((log_ratio(value, predicted, seen) / sigma) ** 2) / 2,
        lambda dist: dist.LogNormal(jnp.log(predicted), sigma),
        *(observed, seen, predicted),
    )


def _log_t_below(x: jax.Array) -> jax.Array:
    """Give the log distribution function of t with 6 degrees of freedom: a polynomial in x / root, here in factors."""
    root = jnp.sqrt(FREEDOM + x**2)
    return 3 * jnp.log(FREEDOM / (root * (root - x))) + jnp.log((8 - 9 * x / root + 3 * (x / root) ** 2) / 16)


def log_ratio(observed: Any, predicted: Any, seen: Any) -> jax.Array:
    """Give the logarithm of what was observed over what was predicted, or zero where nothing was seen."""
    return jnp.log(jnp.where(seen, observed, 1.0)) - jnp.log(jnp.where(seen, predicted, 1.0))
