"""The spawning run through time.

A run is an array of fish entering the river, by sex, age at maturity and previous spawnings, so that a fish's
age is the sum of the last two. Fishing comes first, then spawning, then passage and natural mortality.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike


def possible(maturity_ages: int, ages: int) -> np.ndarray:
    """Which cells of a run are within the oldest age."""
    return np.add.outer(np.arange(maturity_ages), np.arange(ages)) < ages


def by_cell(at_age: Any, maturity_ages: int) -> Any:
    """Lay a quantity given by age (last axis) out as a run is. Cells past the oldest age repeat its value."""
    ages = at_age.shape[-1]
    return at_age[..., np.add.outer(np.arange(maturity_ages), np.arange(ages)).clip(max=ages - 1)]


def at_every_age(values: Any, ages: int) -> Any:
    """Carry the last value along the last axis on to the older ages."""
    return values[..., np.arange(ages).clip(max=values.shape[-1] - 1)]


def total_mortality(u: ArrayLike, m_adult: ArrayLike, passage_loss: ArrayLike) -> jax.Array:
    """The instantaneous rate Z from one run to the next."""
    return m_adult - jnp.log1p(-jnp.asarray(u)) - jnp.log1p(-jnp.asarray(passage_loss))


def step(run: jax.Array, z: ArrayLike, first_spawners: jax.Array) -> jax.Array:
    """Next year's run: this year's survivors, and the fish that mature. `z` is one rate, or one for each cell."""
    survivors = (run * jnp.exp(-jnp.asarray(z)))[..., :-1]
    return jnp.concatenate([first_spawners[..., None], survivors], axis=-1) * possible(*run.shape[-2:])


def log_runs(log_first: jax.Array, z: jax.Array, ages: int) -> jax.Array:
    """The logarithm of every year's run: `step` in closed form, with no loop over years.

    Both inputs begin `ages - 1` years before the first run, when its oldest repeat spawners matured.

    Args:
        log_first: First-time spawners by year, sex and age at maturity.
        z: Total mortality by year, or by year, sex and age.

    Returns:
        Year by sex by age at maturity by previous spawnings. Cells that are not `possible` mean nothing.
    """
    before, (years, sexes, maturity_ages) = ages - 1, log_first.shape
    matured = np.subtract.outer(np.arange(before, years), np.arange(ages))
    if z.ndim == 1:
        elapsed = (jnp.cumsum(z) - z)[:, None, None]
        return jnp.moveaxis((log_first + elapsed)[matured], 1, -1) - elapsed[before:, ..., None]

    # Follow each sub-cohort from the year in which it matured, then read the runs off the diagonals.
    year, sex, maturity, spawnings = np.ogrid[:years, :sexes, :maturity_ages, :ages]
    met = z[(year + spawnings).clip(max=years - 1), sex, (maturity + spawnings).clip(max=before)]
    alive = log_first[..., None] - (jnp.cumsum(met, axis=-1) - met)
    return alive[matured[:, None, None], sex, maturity, spawnings]
