"""From recruits to first-time spawners and back, and what one recruit gives over its life."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .run import by_cell, possible, total_mortality

_CERTAIN_DEATH = 1000.0  # a finite Z at which nothing survives


def immature_share(maturity: Any, z_juvenile: ArrayLike) -> jax.Array:
    """Give the share of a cohort that reaches each age (last axis) alive and immature, from the first age."""
    waited = jnp.cumprod((1 - maturity[..., :-1]) * jnp.exp(-jnp.asarray(z_juvenile)), axis=-1)
    return jnp.concatenate([jnp.ones_like(maturity[..., :1]), waited], axis=-1)


def recruits_and_maturity(first_spawners: jax.Array, m_juvenile: ArrayLike) -> tuple[jax.Array, jax.Array]:
    """Work back to the recruits, and the mean chance of maturing among the cohorts that had fish left to mature.

    `first_spawners` has cohorts along its first axis and ages along its last.
    """
    as_recruits = first_spawners * jnp.exp(m_juvenile * jnp.arange(first_spawners.shape[-1]))
    immature = jnp.cumsum(as_recruits[..., ::-1], axis=-1)[..., ::-1]
    chances, cohorts = as_recruits / jnp.where(immature > 0, immature, 1.0), (immature > 0).sum(axis=0)
    maturity = jnp.where(cohorts > 0, chances.sum(axis=0) / jnp.maximum(cohorts, 1), 1.0)
    return immature[..., 0], maturity.at[..., -1].set(1.0)


class Schedules(NamedTuple):
    """A life history as arrays. Weight, maturity and adult mortality are by sex and age.

    In each year the main fishery comes first, then the other removals in the river, spawning, the way down past the
    dam, the removals at sea, and natural mortality.
    """

    weight_kg: Any
    maturity: Any
    m_adult: Any
    m_juvenile: Any
    sex_share: Any
    selectivity: Any
    adult_passage_loss: Any
    spawning_share: Any
    river_removal: Any
    sea_removal: Any

    def cells(self, at_age: Any) -> Any:
        return by_cell(at_age, self.maturity.shape[-1])

    def in_fish(self) -> "Schedules":
        """Give the life history whose spawner biomass is the number of fish that escape the fisheries."""
        return self._replace(weight_kg=self.weight_kg**0, spawning_share=self.spawning_share**0)

    def z_adult(self, u: Any) -> jax.Array:
        """Give the total mortality of each cell, from one run to the next."""
        losses = self.river_removal, self.adult_passage_loss, self.sea_removal
        return self.cells(total_mortality(self.m_adult, u * self.selectivity, *losses))

    @property
    def z_juvenile(self) -> jax.Array:
        return total_mortality(self.m_juvenile, self.sea_removal)

    def waiting(self) -> jax.Array:
        """Give the share of a cohort, by sex and age, that is alive and still immature just before that age's run."""
        return self.sex_share[:, None] * immature_share(self.maturity, self.z_juvenile)

    def lifetime_runs(self, u: Any) -> jax.Array:
        """Give every run that one recruit makes, which is also the run at equilibrium for each recruit."""
        first, z = self.waiting() * self.maturity, self.z_adult(u)
        survival = jnp.exp(-z.clip(max=_CERTAIN_DEATH) @ np.tri(z.shape[-1], k=-1).T)  # `step`, in closed form
        return first[..., None] * survival * possible(*z.shape[-2:])


class PerRecruit(NamedTuple):
    """Lifetime sums for one recruit, in kg, where the main fishery has rate u (Gibson and Breau 2024, section 2).

    A fish escapes that fishery with chance 1 - selectivity × u on each run, so each sum is a polynomial in 1 - u,
    whose coefficients lie along the last axis, lowest power first. Any axes before it are draws.

    Attributes:
        spawning, exposed, removed: The biomass that spawns, that meets the main fishery, and that other removals take.
        spr0: The biomass that spawns with no fishing of any kind.
    """

    spawning: Any
    exposed: Any
    removed: Any
    spr0: Any

    @classmethod
    def of(cls, life: Schedules) -> "PerRecruit":
        def biomass_with(share: Any) -> jax.Array:
            held = life._replace(river_removal=share * life.river_removal, sea_removal=share * life.sea_removal)
            return (held.lifetime_runs(0.0) * life.cells(life.weight_kg)).sum(axis=0).T

        def escape(before: jax.Array, selected: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
            after = before * (1 - selected) + jnp.roll(before, 1, axis=0) * selected
            return after, (after, before * selected)

        unfished, biomass = jax.vmap(biomass_with)(np.array([0.0, 1.0]))
        ages, maturity_ages = biomass.shape
        certain = jnp.zeros((ages + 1, maturity_ages)).at[0].set(1.0)
        chances = jax.lax.scan(escape, certain, life.cells(life.selectivity).T)[1]
        escaped, exposed = (jnp.einsum("pm,pcm->c", biomass, chance) for chance in chances)

        upstream = (1 - life.river_removal) * escaped
        immature = jnp.sum(life.waiting() * (1 - life.maturity) * life.weight_kg[:, :maturity_ages])
        at_sea = ((1 - life.adult_passage_loss) * upstream).at[0].add(immature)
        removed = life.river_removal * escaped + life.sea_removal * at_sea
        return cls(life.spawning_share * upstream, exposed[:-1], removed, life.spawning_share * unfished.sum())

    def spr(self, u: Any) -> Any:
        return _polynomial(self.spawning, 1 - u)

    def ypr(self, u: Any) -> Any:
        """Give the yield to every fishery together."""
        return u * _polynomial(self.exposed, 1 - u) + _polynomial(self.removed, 1 - u)

    def spr_slope(self, u: Any) -> Any:
        return -_polynomial(_derivative(self.spawning), 1 - u)

    def ypr_slope(self, u: Any) -> Any:
        lost = u * _polynomial(_derivative(self.exposed), 1 - u) + _polynomial(_derivative(self.removed), 1 - u)
        return _polynomial(self.exposed, 1 - u) - lost


def _derivative(coefficients: Any) -> Any:
    return coefficients[..., 1:] * np.arange(1, coefficients.shape[-1])


def _polynomial(coefficients: Any, x: Any) -> Any:
    total = 0.0
    for coefficient in coefficients.T[::-1]:
        total = total * x + coefficient
    return total
