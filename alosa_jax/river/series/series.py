"""What every yearly series has: a prediction, and the distribution of the data about it."""

from typing import Any

import jax
import jax.numpy as jnp

from ...engine.observed import Abridged, Observed
from ..data import Data, Observations, Run, Values
from ..process import Process


class Series(Process):
    """A yearly series. Subclass it, with `parameters` and `__call__`, to add one with `River.with_series`."""

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        """The predicted value, from the first year. If it ends early, as `run.recruits` does, later data are unused."""
        raise NotImplementedError(f"{type(self).__name__} needs a __call__(self, p, data, run) that predicts it.")

    def observe(self, p: Values, predicted: jax.Array, observations: Observations) -> Observed:
        """The data about that prediction. The built-in errors are lognormal, with `observations.sigma`.

        For others, return such as `Observed(Poisson(predicted), observations.observed, observations.seen)`.
        """
        observed, seen, sigma, _ = observations
        return Abridged(
            lambda value: -jnp.sum((log_ratio(value, predicted, seen) / sigma) ** 2) / 2,
            lambda dist: dist.LogNormal(jnp.log(predicted), sigma),
            observed,
            seen,
            predicted,
        )


def log_ratio(observed: Any, predicted: Any, seen: Any) -> jax.Array:
    """Zero where nothing was seen."""
    return jnp.log(jnp.where(seen, observed, 1.0)) - jnp.log(jnp.where(seen, predicted, 1.0))
