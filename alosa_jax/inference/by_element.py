"""A marked observation of vectors, restated as single numbers that are each given those before them."""

from typing import Any

import jax
import jax.numpy as jnp

from ..engine.field import Field
from ..engine.observed import Observed
from ..runtime.cores import importing
from .laws import unwrapped

_TINY = 1e-300


def by_element(observed: Observed) -> Observed | None:
    """Give the same density with a whole mask, in the shape of the value. Give None if it cannot be restated."""
    with importing:
        import numpyro.distributions as dist

    distribution, value, seen = unwrapped(observed)
    if isinstance(distribution, Field) or hasattr(distribution, "censored"):
        return None
    shape = observed.value.shape
    if not distribution.event_shape:
        return Observed(distribution, value, seen)

    def shaped(*arrays: Any) -> list[jax.Array]:
        return [jnp.broadcast_to(each, value.shape).reshape(shape) for each in arrays]

    if isinstance(distribution, dist.MultivariateNormal | dist.LowRankMultivariateNormal):
        root, size = distribution.scale_tril, value.shape[-1]
        whitening = jax.scipy.linalg.solve_triangular(root, jnp.broadcast_to(jnp.eye(size), root.shape), lower=True)
        sd = jnp.diagonal(root, 0, -2, -1)
        mean = value - sd * jnp.matvec(whitening, value - distribution.loc)
        return Observed(dist.Normal(*shaped(mean, sd), validate_args=False), *shaped(value, seen[..., None]))
    if isinstance(distribution, dist.MultinomialProbs | dist.MultinomialLogits | dist.DirichletMultinomial):
        is_mixed = isinstance(distribution, dist.DirichletMultinomial)
        share = jnp.broadcast_to(distribution.concentration if is_mixed else distribution.probs, value.shape)
        later, left = (jax.lax.cumsum(each, value.ndim - 1, reverse=True) for each in (share, 1.0 * value))
        later = jnp.concatenate([later[..., 1:], 0 * later[..., :1]], axis=-1)
        is_open = seen[..., None] & (share > _TINY) & (later > _TINY) & (left > 0)
        share, later, left = shaped(*(jnp.where(is_open, each, 1.0) for each in (share, later, left)))
        law = (
            dist.BetaBinomial(share, later, left, validate_args=False)
            if is_mixed
            else dist.BinomialProbs(share / (share + later), left, validate_args=False)
        )
        return Observed(law, *shaped(1.0 * value, is_open))
    return None
