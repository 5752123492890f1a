"""The spawning run through time.

A run is an array of fish entering the river, by age at maturity and previous spawnings, so that a fish's
age is the sum of the two. Fishing comes first, then spawning, then natural mortality.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike


def possible(maturity_ages: int, ages: int) -> np.ndarray:
    """Which cells of a run are within the oldest age."""
    return np.add.outer(np.arange(maturity_ages), np.arange(ages)) < ages


def by_cell(at_age: ArrayLike, maturity_ages: int) -> jax.Array:
    """Lay a quantity given by age out as a run is, with zero past the oldest age."""
    ages = jnp.size(at_age)
    padded = jnp.pad(jnp.asarray(at_age), (0, maturity_ages))
    return jnp.stack([padded[first : first + ages] for first in range(maturity_ages)])


def total_mortality(u: ArrayLike, m_adult: ArrayLike) -> jax.Array:
    """The instantaneous rate Z from one run to the next."""
    return jnp.subtract(m_adult, jnp.log1p(-jnp.asarray(u)))


def step(run: jax.Array, z: ArrayLike, first_spawners: jax.Array) -> jax.Array:
    """Next year's run: this year's survivors, and the fish that mature."""
    survivors = run[:, :-1] * jnp.exp(-jnp.asarray(z))
    return jnp.column_stack([first_spawners, survivors]) * possible(*run.shape)


def log_runs(log_first: jax.Array, z: jax.Array, z_init: ArrayLike, ages: int) -> jax.Array:
    """The logarithm of every year's run: `step` in closed form, with no loop over years.

    Args:
        log_first: First-time spawners by year and age at maturity. An extra first row stands for
            every year before the data.
        z: Total mortality in each year.
        z_init: Total mortality before the data.

    Returns:
        Year by age at maturity by previous spawnings. Cells that are not `possible` mean nothing.
    """
    before = ages - 1
    log_first = jnp.concatenate([jnp.repeat(log_first[:1], before, axis=0), log_first[1:]])
    elapsed = jnp.concatenate([jnp.arange(-before, 1) * z_init, jnp.cumsum(z[:-1])])
    matured = before + np.subtract.outer(np.arange(len(z)), np.arange(ages))
    return (log_first + elapsed[:, None])[matured].swapaxes(1, 2) - elapsed[before:, None, None]
