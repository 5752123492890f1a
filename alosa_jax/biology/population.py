"""A population that lives through the years with random recruitment (Gibson and Myers 2003, reference points)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .life_history import LifeHistory, schedules_of
from .per_recruit import Schedules, first_spawners_per_recruit
from .recruitment import replacing_recruits
from .run import by_cell, step, total_mortality

REMNANT = 0.01  # of r0: what a population starts with, where it must have fish and its equilibrium has none


class Curve(NamedTuple):
    """The mean Beverton-Holt curve, and the standard deviation of log recruits about it."""

    alpha: Any
    r0: Any
    sigma: Any

    def recruits(self, ssb_kg: Any, deviate: Any) -> jax.Array:
        return self.alpha * ssb_kg / (1 + self.alpha * ssb_kg / self.r0) * jnp.exp(deviate - self.sigma**2 / 2)


class Noise(NamedTuple):
    """Standard normal numbers by year. `maturity` is also by age, and is for the fish that mature the year after."""

    recruitment: Any
    fishing: Any
    maturity: Any


class State(NamedTuple):
    """At the start of a run.

    Attributes:
        run: By sex, age at maturity and previous spawnings.
        recruits: The year classes that still have fish to mature, oldest first and ending with last year's.
        deviate: Of the last of those from the curve.
    """

    run: Any
    recruits: Any
    deviate: Any


class Stock(NamedTuple):
    """What all replicates share. Each has its own `Curve`.

    Attributes:
        waiting: A zero for each year class in `State.recruits`.
        maturity_sd: Of each year class's maturity at each age, on the logit scale.
        implementation_sd: Of log F about the one intended.
    """

    life: Schedules
    waiting: np.ndarray
    autocorrelation: float
    maturity_sd: np.ndarray
    implementation_sd: float

    @classmethod
    def of(
        cls,
        life_history: LifeHistory,
        first_age: int,
        autocorrelation: float = 0.0,
        maturity_sd: Any = 0.0,
        implementation_sd: float = 0.0,
    ) -> "Stock":
        life = schedules_of(life_history)
        ages = life.maturity.shape[1]
        by_age = np.broadcast_to(np.asarray(maturity_sd, float), ages)
        return cls(life, np.zeros(first_age + ages - 2), float(autocorrelation), by_age, float(implementation_sd))

    def cells(self, at_age: Any) -> Any:
        return by_cell(at_age, len(self.maturity_sd))

    def mortality(self, u: Any) -> jax.Array:
        return self.cells(total_mortality(u * self.life.selectivity, self.life.m_adult, self.life.adult_passage_loss))

    def realized(self, u: Any, noise: Any) -> jax.Array:
        """The rate that fishing reaches when `u` is intended. F is right on average."""
        return -jnp.expm1(jnp.log1p(-u) * jnp.exp(self.implementation_sd * noise - self.implementation_sd**2 / 2))

    def totals(self, run: jax.Array, u: Any) -> dict[str, jax.Array]:
        caught, weight = run * u * self.cells(self.life.selectivity), self.cells(self.life.weight_kg)
        return {
            "catch_kg": jnp.sum(caught * weight),
            "catch_fish": caught.sum(),
            "escapement_fish": jnp.sum(run - caught),
            "ssb_kg": self.life.spawning_share * jnp.sum((run - caught) * weight),
        }

    def settled(self, curve: Curve, u: Any, least_recruits: Any = 0.0) -> State:
        """The equilibrium without noise."""
        first = self.life.sex_share[:, None] * first_spawners_per_recruit(self.life.maturity, self.life.m_juvenile)
        z = self.mortality(u)
        per_recruit = jax.lax.fori_loop(0, z.shape[-1], lambda _, run: step(run, z, first), jnp.zeros(z.shape))
        spr = self.totals(per_recruit, u)["ssb_kg"]
        recruits = jnp.maximum(replacing_recruits(spr, curve.alpha, curve.r0), least_recruits)
        return State(recruits * per_recruit, recruits + self.waiting, 0.0)

    def deviate(self, curve: Curve, before: Any, noise: Any) -> jax.Array:
        """Sigma is the deviates' whole spread, whatever their autocorrelation."""
        return self.autocorrelation * before + curve.sigma * jnp.sqrt(1 - self.autocorrelation**2) * noise

    def next_run(self, run: jax.Array, u: Any, recruits: jax.Array, maturity_noise: jax.Array) -> jax.Array:
        """`recruits` ends with this year's class. Its first is the class that reaches the last age of maturity."""
        median = self.life.maturity[:, None, :]
        raised = median * jnp.exp(self.maturity_sd * maturity_noise)
        by_class = first_spawners_per_recruit(raised / (1 - median + raised), self.life.m_juvenile)
        maturing = self.life.sex_share[:, None] * jnp.diagonal(by_class, axis1=1, axis2=2)
        return step(run, self.mortality(u), maturing * recruits[: len(self.maturity_sd)][::-1])

    def live(self, curve: Curve, state: State, intended_u: Any, noise: Noise) -> tuple[State, dict[str, jax.Array]]:
        """One year: the next state, and this year's totals."""
        u = self.realized(intended_u, noise.fishing)
        totals, deviate = self.totals(state.run, u), self.deviate(curve, state.deviate, noise.recruitment)
        recruits = jnp.append(state.recruits, curve.recruits(totals["ssb_kg"], deviate))
        return State(self.next_run(state.run, u, recruits, noise.maturity), recruits[1:], deviate), totals | {"u": u}
