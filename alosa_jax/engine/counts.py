"""Densities of counts that need not be whole, such as effective numbers of fish. NumPyro would give them none."""

import copy
from typing import Any

import jax
import jax.numpy as jnp

_ROUNDING = 0.05  # by which cells that were typed as rounded shares may miss their total


def takes_fractions(distribution: Any) -> bool:
    """Tell whether it is a distribution of counts whose formula holds between whole numbers too."""
    import numpyro.distributions as dist

    counts = dist.Poisson, dist.GammaPoisson, dist.GeometricProbs, dist.GeometricLogits
    successes = dist.BinomialProbs, dist.BinomialLogits, dist.BetaBinomial, dist.BernoulliProbs, dist.BernoulliLogits
    compositions = dist.MultinomialProbs, dist.MultinomialLogits, dist.DirichletMultinomial
    if hasattr(distribution, "base_dist"):
        wrappers = dist.Independent, dist.ExpandedDistribution, dist.discrete.ZeroInflatedProbs
        return isinstance(distribution, wrappers) and takes_fractions(distribution.base_dist)
    return isinstance(distribution, (*counts, *successes, *compositions))


def log_density(distribution: Any, value: jax.Array) -> jax.Array:
    """Give the log density of each observation. Counts must still lie within their bounds, and sum to their total."""
    if not (jnp.issubdtype(value.dtype, jnp.floating) and takes_fractions(distribution)):
        return distribution.log_prob(value)
    support, density = distribution.support, _unchecked(distribution).log_prob(value)
    while hasattr(support, "base_constraint"):
        support = support.base_constraint
    most, outside = getattr(support, "upper_bound", jnp.inf if hasattr(support, "lower_bound") else 1), value < 0
    if support.event_dim:
        outside = outside.any(axis=-1) | (jnp.abs(value.sum(axis=-1) - most) > _ROUNDING * most)
    else:
        outside |= value > most
    return jnp.where(outside.reshape(*density.shape, -1).any(axis=-1), -jnp.inf, density)


def _unchecked(distribution: Any) -> Any:
    """Copy a distribution, with its check of the values turned off."""
    from numpyro.distributions import Distribution

    distribution = copy.copy(distribution)
    Distribution.__init__(distribution, distribution.batch_shape, distribution.event_shape, validate_args=False)
    if hasattr(distribution, "base_dist"):
        distribution.base_dist = _unchecked(distribution.base_dist)
    return distribution
