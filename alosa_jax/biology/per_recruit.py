"""From recruits to first-time spawners and back, and what one recruit gives over its life."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .run import by_cell, step, total_mortality


def first_spawners_per_recruit(maturity: Any, m_juvenile: ArrayLike) -> jax.Array:
    """The share of a cohort that lives to mature at each age (last axis), from the first age."""
    waited = jnp.cumprod((1 - maturity[..., :-1]) * jnp.exp(-jnp.asarray(m_juvenile)), axis=-1)
    return maturity * jnp.concatenate([jnp.ones_like(maturity[..., :1]), waited], axis=-1)


def recruits_and_maturity(first_spawners: jax.Array, m_juvenile: ArrayLike) -> tuple[jax.Array, jax.Array]:
    """The inverse: recruits, and the mean chance of maturing among the cohorts that had fish left to mature.

    `first_spawners` has cohorts along its first axis and ages along its last.
    """
    as_recruits = first_spawners * jnp.exp(m_juvenile * jnp.arange(first_spawners.shape[-1]))
    immature = jnp.cumsum(as_recruits[..., ::-1], axis=-1)[..., ::-1]
    chances, cohorts = as_recruits / jnp.where(immature > 0, immature, 1.0), (immature > 0).sum(axis=0)
    maturity = jnp.where(cohorts > 0, chances.sum(axis=0) / jnp.maximum(cohorts, 1), 1.0)
    return immature[..., 0], maturity.at[..., -1].set(1.0)


class Schedules(NamedTuple):
    """A life history as arrays. Weight, maturity and adult mortality are by sex and age."""

    weight_kg: Any
    maturity: Any
    m_adult: Any
    m_juvenile: Any
    sex_share: Any
    selectivity: Any
    adult_passage_loss: Any
    spawning_share: Any


class PerRecruit(NamedTuple):
    """Lifetime sums for one recruit, in kg, at exploitation rate u (Gibson and Breau 2024, section 2).

    A fish escapes the fishery with chance 1 - selectivity × u on each run, so each sum is a polynomial in
    1 - u. The fields are the coefficients, lowest power first, of the biomass that spawns and of the biomass
    exposed to the fishery.
    """

    spawning: Any
    exposed: Any

    @classmethod
    def of(cls, life: Schedules) -> "PerRecruit":
        first = life.sex_share[:, None] * first_spawners_per_recruit(life.maturity, life.m_juvenile)
        weight, m_adult, selected = (
            by_cell(each, first.shape[1]) for each in (life.weight_kg, life.m_adult, life.selectivity)
        )
        z, ages = total_mortality(0.0, m_adult, life.adult_passage_loss), weight.shape[-1]
        unfished = jax.lax.fori_loop(0, ages, lambda _, run: step(run, z, first), 0 * weight)
        biomass = (unfished * weight).sum(axis=0).T

        def escape(before: jax.Array, selected: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
            after = before * (1 - selected) + jnp.roll(before, 1, axis=0) * selected
            return after, (after, before * selected)

        certain = jnp.zeros((ages + 1, first.shape[1])).at[0].set(1.0)
        escaped, exposed = jax.lax.scan(escape, certain, selected.T)[1]
        spawning, exposed = (jnp.einsum("pm,pcm->c", biomass, chance) for chance in (escaped, exposed))
        return cls(life.spawning_share * spawning, exposed[:-1])

    def spr(self, u: Any) -> Any:
        return _polynomial(self.spawning, 1 - u)

    def ypr(self, u: Any) -> Any:
        return u * _polynomial(self.exposed, 1 - u)

    def spr_slope(self, u: Any) -> Any:
        return -_polynomial(_derivative(self.spawning), 1 - u)

    def ypr_slope(self, u: Any) -> Any:
        return _polynomial(self.exposed, 1 - u) - u * _polynomial(_derivative(self.exposed), 1 - u)


def _derivative(coefficients: Any) -> Any:
    return coefficients[1:] * np.arange(1, len(coefficients))


def _polynomial(coefficients: Any, x: Any) -> Any:
    total = 0.0
    for coefficient in coefficients[::-1]:
        total = total * x + coefficient
    return total
