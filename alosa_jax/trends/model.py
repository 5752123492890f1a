"""A random walk in log abundance, seen with lognormal error, as a model for the engine.

The walk's first value has a flat prior, so the marginal likelihood is the Kalman filter's diffuse one. A partial count
says that a whole one would have been larger, and a zero that it would have been below a limit.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ..densities import random_walk
from ..engine.laplace.marginal import Linear, Marginal
from ..engine.model import Model
from ..engine.parameter import Parameter
from ..runtime.compiling import compiled
from .inputs import Counts, detection_limit


class Series(NamedTuple):
    """By year. Years past the last are padding, which is not seen and changes nothing before it."""

    log_count: Any  # or the limit that it is above or below; in a gap, a start for the level
    seen: Any
    side: Any  # 0 for a whole count, 1 for a lower limit, and -1 for an upper one

    @classmethod
    def of(cls, counts: Counts, length: int) -> "Series":
        count, partial = (
            np.pad(each, (0, length - len(each)), constant_values=fill)
            for each, fill in ((counts.count, np.nan), (counts.partial, False))
        )
        seen, year = (count > 0) | ((count == 0) & ~partial), np.arange(length)
        logs = np.log(np.maximum(count[seen], detection_limit(counts.count)))
        return cls(np.interp(year, year[seen], logs), seen, np.where(partial, 1.0, -1.0 * (count == 0)))


def log_likelihood(p: Mapping[str, jax.Array], series: Series) -> dict[str, jax.Array]:
    step_sd, error_sd = jnp.exp(p["log_sd"])
    miss = (p["log_level"] - series.log_count) / error_sd
    counts = jnp.where(series.side == 0, norm.logpdf(miss) - jnp.log(error_sd), norm.logcdf(series.side * miss))
    return {"walk": random_walk(p["log_level"], step_sd), "counts": jnp.sum(counts * series.seen)}


def model_of(length: int) -> Model:
    return Model(
        log_likelihood, {"log_sd": Parameter(np.zeros(2)), "log_level": Parameter(np.zeros(length), random=True)}
    )


class Smoothed(NamedTuple):
    """Given the two standard deviations. The last two are of each year's log level, and then of each contrast."""

    objective: Any
    mean: Any
    variance: Any


@compiled
def smoothed(marginal: Marginal, log_sd: jax.Array, contrasts: jax.Array, *series: jax.Array) -> Smoothed:
    """For a batch along the first axis of all but the first. A contrast is a row of weights on the years."""

    def one(log_sd: jax.Array, contrasts: jax.Array, *series: jax.Array) -> Smoothed:
        own = replace(
            marginal,
            joint=replace(marginal.joint, arrays=list(series)),
            start=marginal.start._replace(effects=series[0]),
        )
        mode = own.search(log_sd)
        solved = jax.vmap(own.sparsity.solve, (None, 0))(mode.factor, contrasts)
        return Smoothed(
            own.of_effects(log_sd, mode.effects) + Linear(own, mode).half_log_determinant(),
            jnp.append(mode.effects, contrasts @ mode.effects),
            jnp.append(own.sparsity.variances(mode.factor), jnp.sum(contrasts * solved, axis=1)),
        )

    return jax.vmap(one)(log_sd, contrasts, *series)
