"""Sampling a run and fitting its catch curve, compiled: the Poisson regression of `catch_curves`."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.per_recruit import Schedules
from ..biology.population import Stock
from ..engine.scalar import root
from ..runtime.compiling import compiled


def shares_caught(stock: Stock, run: jax.Array) -> jax.Array:
    """Return the shares of the catch by age at maturity and previous spawnings, all zero if there are no fish."""
    exposed = jnp.sum(run * stock.life.cells(stock.life.selectivity), axis=0)
    return exposed / jnp.where(exposed.any(), exposed.sum(), 1.0)


def sample(shares: jax.Array, uniforms: jax.Array, size: Any) -> jax.Array:
    """Draw a multinomial sample. The first `size` uniforms each pick a fish, so a larger one holds every smaller."""
    picks = jnp.where(np.arange(len(uniforms)) < size, uniforms, np.inf)
    up_to = jnp.sum(picks < jnp.cumsum(shares)[:, None], axis=1, dtype=float)
    return jnp.diff(up_to, prepend=0.0).reshape(shares.shape)


def by_spawnings(fish: jax.Array, keep_empty: Any) -> jax.Array:
    """Estimate Z with an intercept for each age at maturity, or give NaN. Empty cells run to the end of life."""
    age = np.add.outer(*map(np.arange, fish.shape))
    return _poisson(fish, (fish > 0) | keep_empty & (age < fish.shape[1]))


def by_age(fish: jax.Array, keep_empty: Any) -> jax.Array:
    """Estimate Z from the commonest age on, or give NaN. Empty cells run to the end of life."""
    age, ages = np.add.outer(*map(np.arange, fish.shape)), np.arange(fish.shape[1])
    at_age = jnp.sum(fish * (age == ages[:, None, None]), axis=(1, 2))
    used = (ages >= at_age.argmax()) & ((at_age > 0) | keep_empty)
    return _poisson(at_age[None], used[None])


@compiled
def true_mortality(life: Schedules, u: float) -> jax.Array:
    """Return the Z of a whole run at equilibrium, which is M + F where those are the same for all fish."""
    run = life.lifetime_runs(u)
    return -jnp.log(jnp.sum(run * jnp.exp(-life.z_adult(u))) / run.sum())


def _poisson(fish: jax.Array, used: jax.Array) -> jax.Array:
    """Find the Z at which the fitted and the counted fish have lived the same years since their row's first cell."""
    fish, x = fish * used, np.arange(fish.shape[1])
    counted, totals = jnp.sum(fish * x), fish.sum(axis=1)

    def shortfall(survival: jax.Array) -> jax.Array:
        weight = used * jnp.cumprod(jnp.where(x > 0, survival, 1.0))
        return counted - jnp.sum(totals * (weight * x).sum(axis=1) / jnp.maximum(weight.sum(axis=1), 1e-300))

    slack = 1e-9 * totals.sum()
    contrast, decline = counted > totals @ used.argmax(axis=1) + slack, shortfall(jnp.ones(())) < -slack
    return jnp.where(contrast & decline, -jnp.log(root(shortfall, 0, 1)), np.nan)
