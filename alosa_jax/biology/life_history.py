"""Growth, maturity and mortality, and what one recruit gives over its life."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .run import by_cell, step


def first_spawners_per_recruit(maturity: jax.Array, m_juvenile: ArrayLike) -> jax.Array:
    """The share of a cohort that lives to mature at each age, from the first age."""
    waited = jnp.cumprod((1 - maturity[:-1]) * jnp.exp(-jnp.asarray(m_juvenile)))
    return maturity * jnp.concatenate([jnp.ones(1), waited])


def recruits_and_maturity(first_spawners: jax.Array, m_juvenile: ArrayLike) -> tuple[jax.Array, jax.Array]:
    """The inverse: each cohort's recruits and maturity, from its first-time spawners by age (last axis)."""
    as_recruits = first_spawners * jnp.exp(m_juvenile * jnp.arange(first_spawners.shape[-1]))
    immature = jnp.cumsum(as_recruits[..., ::-1], axis=-1)[..., ::-1]
    return immature[..., 0], (as_recruits / immature).at[..., -1].set(1.0)


class PerRecruit(NamedTuple):
    """Lifetime sums for one recruit, in kg, at exploitation rate u (Gibson and Breau 2024, section 2).

    A fish on its run after p spawnings has escaped the fishery p times, so each sum is a polynomial
    in 1 - u. `unfished[p]` is the biomass that comes back for that run when there is no fishing.
    """

    unfished: Any

    @classmethod
    def of(cls, weight_kg: ArrayLike, maturity: ArrayLike, m_adult: ArrayLike, m_juvenile: ArrayLike) -> "PerRecruit":
        first = first_spawners_per_recruit(jnp.asarray(maturity), m_juvenile)
        weight = by_cell(weight_kg, len(first))
        steady = jax.lax.fori_loop(0, weight.shape[1], lambda _, run: step(run, m_adult, first), 0 * weight)
        return cls((steady * weight).sum(axis=0))

    def run(self, u: Any) -> Any:
        total = 0.0
        for biomass in self.unfished[::-1]:
            total = total * (1 - u) + biomass
        return total

    def spr(self, u: Any) -> Any:
        return (1 - u) * self.run(u)

    def ypr(self, u: Any) -> Any:
        return u * self.run(u)

    def ypr_slope(self, u: jax.Array) -> jax.Array:
        return jax.jvp(self.ypr, (u,), (jnp.ones_like(u),))[1]


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """A population's fixed biology. Both lists start at the age of recruitment.

    Args:
        weight_kg: Weight at each age. Fish past the last one leave the model.
        maturity: The chance that a fish still immature at each age matures then. It ends in 1.
        m_adult, m_juvenile: Instantaneous natural mortality a year, after and before maturity.
    """

    weight_kg: Any
    maturity: Any
    m_adult: float
    m_juvenile: float = 0.4

    def __post_init__(self) -> None:
        weight, maturity = np.array(self.weight_kg, float, ndmin=1), np.array(self.maturity, float, ndmin=1)
        if weight.ndim != 1 or not np.all(np.isfinite(weight) & (weight > 0)):
            raise ValueError("weight_kg must be a list of positive weights, one for each age.")
        if maturity.ndim != 1 or not 0 < len(maturity) <= len(weight):
            raise ValueError("maturity must be a list no longer than weight_kg.")
        if not np.all((maturity >= 0) & (maturity <= 1)) or abs(maturity[-1] - 1) > 1e-9:
            raise ValueError("maturity must hold chances from 0 to 1, and end in 1.")
        for name in ("m_adult", "m_juvenile"):
            if not 0 <= getattr(self, name) < np.inf:
                raise ValueError(f"{name} must be zero or more; it is {getattr(self, name)}.")
            object.__setattr__(self, name, float(getattr(self, name)))
        object.__setattr__(self, "weight_kg", tuple(weight.tolist()))
        object.__setattr__(self, "maturity", tuple(maturity.tolist()))

    @cached_property
    def _per_recruit(self) -> PerRecruit:
        lists = np.array(self.weight_kg), np.array(self.maturity)
        return jax.device_get(_per_recruit(*lists, self.m_adult, self.m_juvenile))


_per_recruit = jax.jit(PerRecruit.of)
