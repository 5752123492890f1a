"""The posterior of the median Beverton-Holt curve, as a model for NUTS and as weighted points on a grid.

Alpha and k are flat from 0 to their bounds, as in Gibson and Breau 2024, and sigma is flat on the log scale.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ..biology.recruitment import log_beverton_holt
from ..engine.model import Model
from ..engine.parameter import Parameter
from .spawner_recruit import Pairs, SpawnerRecruitFit


class WeightedPoints(NamedTuple):
    alpha: np.ndarray
    r0: np.ndarray
    weight: np.ndarray


def posterior_model(pairs: Pairs, fit: SpawnerRecruitFit, alpha_max: float, k_max: float) -> Model:
    k = min(float(np.exp(pairs.mean(pairs.log_ssb))), k_max / 2)
    alpha = min(2 * float(np.exp(pairs.mean(pairs.log_recruits - pairs.log_ssb))), alpha_max / 2)
    parameters = {
        "alpha": Parameter(alpha, lower=0, upper=alpha_max),
        "k": Parameter(k, lower=0, upper=k_max),
        "sigma": Parameter(fit.sigma, lower=0, prior=_flat_on_log),
    }
    return Model(_log_likelihood, parameters, _derived)


def posterior_grid(pairs: Pairs, alpha_max: float, k_max: float, cells: int = 400) -> WeightedPoints:
    """Midpoint quadrature with sigma integrated out, on a mesh that follows the likelihood's ridge.

    Given k, the sum of squares is quadratic in log alpha, which says where the ridge is and how wide.
    A first pass finds the range of k that matters and a second covers it finely.
    """
    count, top = pairs.seen.sum(), np.log(alpha_max)
    middles = (np.arange(cells) + 0.5) / cells
    low, high = np.log(k_max) - 40, np.log(k_max)
    for _ in range(2):
        log_k = (low + (high - low) * middles)[:, None]
        implied = pairs.log_recruits - pairs.log_ssb + np.logaddexp(0, pairs.log_ssb - log_k)
        ridge = pairs.mean(implied)[:, None]
        variance = pairs.mean((implied - ridge) ** 2)[:, None]
        centre, width = np.minimum(ridge, top), np.sqrt(variance / count)
        start, end = np.arcsinh(-20 / width), np.arcsinh((top - centre) / width)
        stretched = start + (end - start) * middles
        log_alpha = centre + width * np.sinh(stretched)
        log_area = np.log(width * np.cosh(stretched) * (end - start)) + log_alpha + log_k
        log_weight = log_area - count / 2 * np.log(variance + (log_alpha - ridge) ** 2)
        matters, step = log_k[log_weight.max(axis=1) > log_weight.max() - 25, 0], (high - low) / cells
        low, high = matters[0] - step, min(matters[-1] + step, high)
    weight = np.exp(log_weight - log_weight.max()).ravel()
    return WeightedPoints(np.exp(log_alpha).ravel(), np.exp(log_alpha + log_k).ravel(), weight / weight.sum())


def _log_likelihood(p: Mapping[str, jax.Array], pairs: Pairs) -> jax.Array:
    predicted = log_beverton_holt(pairs.log_ssb, jnp.log(p["alpha"]), jnp.log(p["alpha"] * p["k"]))
    density = norm.logpdf(pairs.log_recruits, predicted, p["sigma"]) - pairs.log_recruits
    return jnp.sum(density * pairs.seen)


def _derived(p: Mapping[str, jax.Array], _: Pairs) -> dict[str, jax.Array]:
    return {"r0": p["alpha"] * p["k"]}


def _flat_on_log(sigma: jax.Array) -> jax.Array:
    return -jnp.log(sigma)
