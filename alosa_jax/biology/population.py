"""A stock that lives on from year to year: the fitted model, or a stated life history, with random recruitment."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .curves import BevertonHolt
from .per_recruit import Schedules, immature_share
from .recruitment import mean_factor
from .run import step
from .year_classes import credibility

REMNANT = 0.01  # of r0: what a population starts with, where it must have fish and its equilibrium has none

# The rates that a part of the model may multiply. These three are fields of a life history,
RATES = "m_adult", "m_juvenile", "selectivity"
# these are the shares that survive a loss, each with the field that holds that loss, and "recruitment" is the last.
SURVIVALS = {"river": "river_removal", "adult_passage": "adult_passage_loss", "sea": "sea_removal"}


class Future(NamedTuple):
    """How one factor of a rate carries on past the data.

    Args:
        values: The factor in each coming year, along the first axis. The last holds for ever.
        sigma: The standard deviation of a year's random step in its logarithm, or None for none.
        correlation: The share of each year's random departure that lasts into the next. At 1 it is a random walk.
    """

    values: Any
    sigma: Any = None
    correlation: Any = 1.0


class Noise(NamedTuple):
    """Standard normal numbers by year. `maturity` is also by age, and is for the fish that mature the year after."""

    recruitment: Any
    fishing: Any
    maturity: Any


class State(NamedTuple):
    """A stock at the start of a run.

    Attributes:
        run: By sex, age at maturity and previous spawnings.
        immature: The recruits that stay at sea this year, by sex and age.
        young: The year classes that have yet to recruit, as the recruits that they will be, oldest first.
        deviate: Of the last of those from the curve.
    """

    run: Any
    immature: Any
    young: Any
    deviate: Any


class LastYear(NamedTuple):
    """Where an assessment leaves a stock.

    All after the first three are by year class, from the last that was seen whole to the one that this run spawned.

    Attributes:
        run, z: The last run, and its total mortality until the next, by cell.
        survival: From recruitment to the next run, for the immature fish that will then be of each age.
        ssb_kg, ssb_log_sd: Of the spawners behind each class.
        log_shift: How far the conditions of its birth move its log recruits from the curve.
        log_seen, seen_variance: Its log recruits, going by the fish that have matured; and how wrong that may be.
        log_indexed, indexed_variance: The same, going by the indices of juveniles.
    """

    run: Any
    z: Any
    survival: Any
    ssb_kg: Any
    ssb_log_sd: Any
    log_shift: Any
    log_seen: Any
    seen_variance: Any
    log_indexed: Any
    indexed_variance: Any


class Stock(NamedTuple):
    """All that the years to come depend on. Its methods take one draw, and `vmap` gives them many.

    Attributes:
        life: The life history in the first coming year, on which the reference points rest.
        curve, sigma: The mean recruitment curve, and the standard deviation of log recruits about it.
        advice_scale: What turns that curve into the one on which the limits of the zones rest.
        nursery: A zero for each year class in `State.young`.
        median_maturity, maturity_sd: The middle and the spread, on the logit scale, of a year class's maturity.
        futures: For each rate that does not stay as it is, the factors of that rate by part, each starting from 1.
        last_year: None for a stock that has no past.
        autocorrelation: Of the recruitment deviates.
        implementation_sd: Of log F about the one intended.
    """

    life: Schedules
    curve: BevertonHolt
    sigma: Any
    advice_scale: Any
    nursery: Any
    median_maturity: Any
    maturity_sd: Any
    futures: dict[str, dict[str, Future]]
    last_year: LastYear | None = None
    autocorrelation: Any = 0.0
    implementation_sd: Any = 0.0

    @classmethod
    def of(cls, life: Schedules, first_age: int, curve: BevertonHolt, sigma: float, advice_scale: float) -> "Stock":
        """Make one draw of a stock whose life history never changes."""
        steady = life.maturity, np.zeros(life.maturity.shape[-1])
        return as_one_draw(cls(life, curve, sigma, advice_scale, np.zeros(first_age - 1), *steady, {}))

    def under(self, factors: Mapping[str, Any]) -> "Stock":
        """Give the stock in a year when its rates are multiplied by these factors."""
        life, recruitment = self.life._asdict(), factors.get("recruitment", 1.0)
        life |= {name: life[name] * factors[name] for name in RATES if name in factors}
        for name, loss in SURVIVALS.items():
            life[loss] = jnp.maximum(1 - (1 - life[loss]) * factors[name], 0.0) if name in factors else life[loss]
        return self._replace(life=Schedules(**life), curve=BevertonHolt(*(recruitment * each for each in self.curve)))

    def live(self, state: State, intended_u: Any, noise: Noise) -> tuple[State, dict[str, jax.Array]]:
        """Live one year, and give the next state and this year's totals. Fishing reaches its F on average."""
        error = jnp.exp(self.implementation_sd * noise.fishing) / mean_factor(self.implementation_sd)
        u = -jnp.expm1(jnp.log1p(-intended_u) * error)
        totals, memory = self.totals(state, u), self.autocorrelation
        deviate = memory * state.deviate + self.sigma * jnp.sqrt(1 - memory**2) * noise.recruitment
        young = jnp.append(state.young, self._median_recruits(totals["ssb_kg"]) * jnp.exp(deviate))
        older = state.immature[:, :-1] * jnp.exp(-self.life.z_juvenile)
        waiting = jnp.column_stack([self.life.sex_share * young[0], older])
        return self._next(state.run, self.life.z_adult(u), waiting, young[1:], deviate, noise.maturity), totals

    def totals(self, state: State, u: Any) -> dict[str, jax.Array]:
        """Sum a year's fish and their weight. The catch is the main fishery's, and the yield that of all fisheries."""
        life, weight = self.life, self.life.cells(self.life.weight_kg)
        caught = state.run * u * life.cells(life.selectivity)
        escaped = (state.run - caught) * (1 - life.river_removal)
        taken = state.run - escaped * (1 - (1 - life.adult_passage_loss) * life.sea_removal)
        taken = taken.at[..., 0].add(life.sea_removal * state.immature)
        return {
            "u": u,
            **{"catch_kg": jnp.sum(caught * weight), "catch_fish": caught.sum()},
            **{"yield_kg": jnp.sum(taken * weight), "yield_fish": taken.sum()},
            **{"ssb_kg": life.spawning_share * jnp.sum(escaped * weight), "escapement_fish": escaped.sum()},
        }

    def settled(self, u: Any, least_recruits: Any = 0.0) -> State:
        """Give the equilibrium without noise."""
        one = State(self.life.lifetime_runs(u), self.life.waiting() * (1 - self.life.maturity), 1 + self.nursery, 0.0)
        recruits = jnp.maximum(self.curve.settled_recruits(self.totals(one, u)["ssb_kg"]), least_recruits)
        return State(*(recruits * each for each in one))

    def carried_on(self, noise: Any, maturity_noise: Any) -> State:
        """Draw the year after the last. `noise` has a standard normal number for each year class, and one more.

        That one is the assessment's error, which all the recent years share. Each class is then drawn from the curve,
        given what has been seen of it.
        """
        assert self.last_year is not None
        last, life, ages = self.last_year, self.life, len(self.maturity_sd)
        error = last.ssb_log_sd * noise[-1]
        log_expected = jnp.log(self._median_recruits(last.ssb_kg * jnp.exp(error))) + last.log_shift
        on_fish = credibility(last.indexed_variance, last.seen_variance)
        seen = on_fish * (last.log_seen + error[-1]) + (1 - on_fish) * last.log_indexed - log_expected

        memory = self.autocorrelation * (np.arange(len(seen)) > 0)
        spread = self.sigma**2 * (1 - memory**2)
        trust = credibility(spread, on_fish * last.seen_variance)
        fresh = trust * seen + jnp.sqrt((1 - trust) * spread) * noise[:-1]

        def follow(before: jax.Array, each: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            deviate = each[0] * before + each[1]
            return deviate, deviate

        deviate, deviates = jax.lax.scan(follow, jnp.zeros(()), ((1 - trust) * memory, fresh))
        recruited, young = jnp.split(jnp.exp(log_expected + deviates)[1:], [ages])
        waiting = life.sex_share[:, None] * immature_share(life.maturity, 0.0) * last.survival * recruited[::-1]
        return self._next(last.run * jnp.exp(error[-1]), last.z, waiting, young, deviate, maturity_noise)

    def _median_recruits(self, ssb_kg: Any) -> jax.Array:
        return self.curve.recruits(ssb_kg) / mean_factor(self.sigma)

    def _next(self, run: Any, z: Any, waiting: Any, young: Any, deviate: Any, maturity_noise: Any) -> State:
        """Bring back a run's survivors, with those of the `waiting` fish that mature."""
        raised = self.median_maturity * jnp.exp(self.maturity_sd * maturity_noise)
        maturing = waiting * raised / (1 - self.median_maturity + raised)
        return State(step(run, z, maturing), waiting - maturing, young, deviate)


def as_one_draw(values: Any) -> Any:
    """Give every array a first axis of draws. One of length 1 serves for all the draws."""
    return jax.tree.map(lambda each: np.asarray(each, float)[None], values)


def draws_at(draws: Any, rows: np.ndarray) -> Any:
    """Pick those draws, going round again if there are too few."""
    return jax.tree.map(lambda each: each[rows % len(each)], draws)
