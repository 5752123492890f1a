"""The spawning run through time.

A run is an array of fish entering the river, by sex, age at maturity and previous spawnings, so that a fish's
age is the sum of the last two. Fishing comes first, then spawning, then passage and natural mortality.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike


def possible(maturity_ages: int, ages: int) -> np.ndarray:
    """Tell which cells of a run are within the oldest age."""
    return np.add.outer(np.arange(maturity_ages), np.arange(ages)) < ages


def by_cell(at_age: Any, maturity_ages: int) -> Any:
    """Lay a quantity given by age (last axis) out as a run is. Cells past the oldest age repeat its value."""
    ages = at_age.shape[-1]
    return at_age[..., np.add.outer(np.arange(maturity_ages), np.arange(ages)).clip(max=ages - 1)]


def at_every_age(values: Any, ages: int) -> Any:
    """Carry the last value along the last axis on to the older ages."""
    return values[..., np.arange(ages).clip(max=values.shape[-1] - 1)]


def total_mortality(m: ArrayLike, *losses: ArrayLike) -> jax.Array:
    """Give the instantaneous rate Z, from natural mortality and the shares that each fishery or dam takes."""
    z = jnp.asarray(m)
    for loss in losses:
        z = z - jnp.log1p(-jnp.asarray(loss))
    return z


def step(run: jax.Array, z: ArrayLike, first_spawners: jax.Array) -> jax.Array:
    """Give next year's run: this year's survivors, and the fish that mature. `z` is one rate, or one by cell."""
    survivors = (run * jnp.exp(-jnp.asarray(z)))[..., :-1]
    return jnp.concatenate([first_spawners[..., None], survivors], axis=-1) * possible(*run.shape[-2:])


class Runs(NamedTuple):
    """Every year's run: `step` in closed form, with no loop over years.

    A cell is the fish that matured together, times their survival since. The two factors are far smaller than their
    product, so sums over the cells are taken through them where that is possible.
    """

    log_first: jax.Array  # by year, sex and age at maturity
    log_survival: jax.Array  # by previous spawnings and year; before those, by sex and age at maturity if it differs

    @classmethod
    def of(cls, log_first: jax.Array, z: jax.Array, ages: int) -> "Runs":
        """Make the runs from inputs that begin `ages - 1` years early, when the oldest repeat spawners matured.

        Args:
            log_first: First-time spawners by year, sex and age at maturity.
            z: Total mortality by year, or by year, sex and age.
        """
        maturity, spawnings, age, lag = np.ogrid[: log_first.shape[2], :ages, :ages, :ages]
        met, earlier = (lag >= 1) & (lag <= spawnings), _lagged(jnp.moveaxis(z, 0, -1), ages)
        if z.ndim == 1:
            return cls(log_first, (earlier.T @ (-1.0 * met[0, :, 0]).T).T)  # transposed, for a quicker Hessian
        return cls(log_first, jnp.einsum("mpal,salt->smpt", -1.0 * met * (age == maturity + spawnings - lag), earlier))

    def log_cells(self) -> jax.Array:
        """Give the log fish by year, sex, age at maturity and previous spawnings, for the cells that are `possible`."""
        first = _lagged(jnp.moveaxis(self.log_first, 0, -1), self.log_survival.shape[-2])
        return jnp.moveaxis(first + self.log_survival, -1, 0)

    def totals(self, per_fish: jax.Array, share: jax.Array | None = None) -> jax.Array:
        """Give each year's sum, for each of a stack of quantities that are laid out as a run is.

        `share`, laid out as `log_cells` is, counts only that part of each cell.
        """
        if self.log_survival.ndim > 2 or share is not None:
            return jnp.einsum("ksmp,tsmp->kt", per_fish, jnp.exp(self.log_cells()) * (1 if share is None else share))
        ages, years = self.log_survival.shape
        unharmed = jnp.unstack(jnp.einsum("ksmp,tsm->kpt", per_fish, jnp.exp(self.log_first)), axis=1)
        by_run = [each[:, ages - 1 - lag : ages - 1 - lag + years] for lag, each in enumerate(unharmed)]
        return jnp.sum(jnp.stack(by_run, axis=1) * jnp.exp(self.log_survival), axis=1)

    def weighted_log(self, weights: jax.Array) -> jax.Array:
        """Sum `weights` times `log_cells`. That is linear, so the weights can be moved onto the factors."""
        (on_factors,) = jax.linear_transpose(Runs.log_cells, self)(weights)
        return jnp.sum(on_factors.log_first * self.log_first) + jnp.sum(on_factors.log_survival * self.log_survival)


def _lagged(by_year: jax.Array, lags: int) -> jax.Array:
    """Split the last axis in two: the lag, and the years that have every lag."""
    years = by_year.shape[-1]
    # Copies laid end to end, and read back one longer. A slice for each lag would compile more slowly.
    copies = jnp.tile(by_year, lags + 1)[..., : lags * (years + 1)]
    return copies.reshape(*by_year.shape[:-1], lags, years + 1)[..., ::-1, : years - lags + 1]
