"""One Beverton-Holt model for many rivers, each drawn from the species (Gibson and Myers 2001, section 3.2).

Spawners are in t per km² of nursery, and recruits in the spawners that they would give unfished, so the slope is
the lifetime alpha. A river's size is its ssb_msy by the paper's formula, or its capacity, which is r0 in those units.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ..biology.recruitment import beverton_holt
from ..engine.model import Model
from ..engine.parameter import Parameter

Values = Mapping[str, jax.Array]

# The centre and scale of each normal prior. The likelihood stays level as alpha grows, so flat ones would not do.
PRIORS = {
    "mean_log_lifetime_alpha": (3.0, 1.5),
    "sd_log_lifetime_alpha": (0.0, 1.25),
    "mean_log_size": (2.0, 5.0),
    "sd_log_size": (0.0, 1.5),
}


class Rivers(NamedTuple):
    """The model's data, with a value for each pair of spawners and recruits. `size` is "ssb_msy" or "capacity"."""

    river: Any
    log_spawners: Any
    log_recruits: Any
    size: str
    log_prior_weight: float = 0.0  # 1 for NUTS


def model(rivers: Rivers, names: Sequence[str], shared_alpha: bool) -> Model:
    """Build the model. To suit NUTS, alpha's effects are in standard units and the better-known sizes are not."""
    count, counts = len(names), np.bincount(rivers.river)
    level = np.bincount(rivers.river, rivers.log_recruits) / counts - (1.5 if rivers.size == "ssb_msy" else -0.3)
    parameters = {
        "mean_log_lifetime_alpha": Parameter(3.0),
        "sd_log_lifetime_alpha": Parameter(0.0 if shared_alpha else 0.3, lower=0, fixed=shared_alpha),
        "mean_log_size": Parameter(level.mean()),
        "sd_log_size": Parameter(max(level.std(), 0.3), lower=0),
        "sigma": Parameter(np.full(count, 0.7), lower=0),
        "alpha_effect": Parameter(np.zeros(count), random=True),
        "log_size": Parameter(level, random=True),
    }
    by_river = "sigma", "alpha_effect", "log_size", "river_lifetime_alpha", "river_ssb_msy", "river_capacity"
    return Model(
        _log_likelihood, parameters, _derived, dims={name: ["river"] for name in by_river}, coords={"river": names}
    )


def log_capacity(log_alpha: Any, log_size: Any, size: str, xp: Any = jnp) -> Any:
    return log_size + log_alpha - xp.log(xp.expm1(log_alpha / 2)) if size == "ssb_msy" else log_size


def log_recruits(log_spawners: Any, log_alpha: Any, log_size: Any, size: str, xp: Any = jnp) -> Any:
    """Return the log of the median recruits on the Beverton-Holt curve."""
    log_k = log_capacity(log_alpha, log_size, size, xp) - log_alpha
    return log_alpha + xp.log(beverton_holt(xp.exp(log_spawners), 1, xp.exp(-log_k)))


def natural(log_alpha: Any, log_size: Any, size: str, xp: Any = jnp) -> dict[str, Any]:
    """Return a curve's lifetime alpha, ssb_msy and capacity."""
    alpha, capacity = xp.exp(log_alpha), xp.exp(log_capacity(log_alpha, log_size, size, xp))
    return {"lifetime_alpha": alpha, "ssb_msy": capacity / alpha * (xp.sqrt(alpha) - 1), "capacity": capacity}


def _log_alpha(p: Values) -> jax.Array:
    return p["mean_log_lifetime_alpha"] + p["sd_log_lifetime_alpha"] * p["alpha_effect"]


def _log_likelihood(p: Values, rivers: Rivers) -> dict[str, jax.Array]:
    log_alpha, log_size = _log_alpha(p)[rivers.river], p["log_size"][rivers.river]
    predicted = log_recruits(rivers.log_spawners, log_alpha, log_size, rivers.size)
    distances = jnp.array([(p[name] - centre) / scale for name, (centre, scale) in PRIORS.items()])
    return {
        "recruits": norm.logpdf(rivers.log_recruits, predicted, p["sigma"][rivers.river]).sum(),
        "rivers": norm.logpdf(p["alpha_effect"]).sum()
        + norm.logpdf(p["log_size"], p["mean_log_size"], p["sd_log_size"]).sum(),
        "priors": -rivers.log_prior_weight * jnp.sum(distances**2) / 2,
    }


def _derived(p: Values, rivers: Rivers) -> dict[str, jax.Array]:
    each = natural(_log_alpha(p), p["log_size"], rivers.size)
    typical = natural(p["mean_log_lifetime_alpha"], p["mean_log_size"], rivers.size)
    return typical | {f"river_{name}": each[name] for name in each}
