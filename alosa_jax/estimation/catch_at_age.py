"""The catch-at-age-and-previous-spawning model (Gibson and Breau 2024, section 3.1.1.1).

It departs from the paper in two ways. Mortality has a negative exponent, which the paper misprints. And
log first-time spawners are held weakly to their mean for each age, without which an age that is absent from
one year's sample has no finite estimate.

The parts are separate so that each can have alternatives: `_first_spawners` feeds the run, `project`
carries it through the years, and `SERIES` and `log_shares` predict what was observed.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.life_history import recruits_and_maturity
from ..biology.run import by_cell, log_runs, possible, total_mortality
from .observations import Lognormal, Multinomial

Values = Mapping[str, jax.Array]


class Data(NamedTuple):
    """Everything that the likelihood reads. A model for these arrays serves any others of the same shape."""

    series: dict[str, Lognormal]  # by the names in SERIES
    composition: Multinomial
    weight_kg: Any
    m_juvenile: Any
    first_spawner_sigma: Any
    log_typical_run_kg: Any  # centres the CPUE curve, to part its level from its power
    first_age: int

    @property
    def cohorts(self) -> int:
        """How many year classes, from the first year, are seen through the last age of maturity."""
        years, maturity_ages, _ = self.composition.observed.shape
        return max(0, years - (self.first_age + maturity_ages - 1))


class Runs(NamedTuple):
    """Each year's run before fishing."""

    log_cells: jax.Array  # year by age at maturity by previous spawnings
    fish: jax.Array
    kg: jax.Array


def _first_spawners(p: Values) -> jax.Array:
    return jnp.concatenate([p["log_seed_spawners"][None], p["log_first_spawners"]])


def project(p: Values, data: Data) -> Runs:
    _, maturity_ages, ages = data.composition.observed.shape
    log_cells = log_runs(_first_spawners(p), total_mortality(p["u"], p["m_adult"]), p["z_init"], ages)
    per_fish = jnp.stack([possible(maturity_ages, ages), by_cell(data.weight_kg, maturity_ages)], axis=-1)
    fish, kg = jnp.tensordot(jnp.exp(log_cells), per_fish).T
    return Runs(log_cells, fish, kg)


def _log_catch_kg(p: Values, data: Data, runs: Runs) -> jax.Array:
    # A closed year has u = 0 and no catch to fit.
    return jnp.log(runs.kg * jnp.where(data.series["catch_kg"].seen, p["u"], 1.0))


def _log_cpue(p: Values, data: Data, runs: Runs) -> jax.Array:
    return p["log_typical_cpue"] + p["h"] * (jnp.log(runs.kg) - data.log_typical_run_kg)


SERIES: dict[str, Callable[[Values, Data, Runs], jax.Array]] = {"catch_kg": _log_catch_kg, "cpue": _log_cpue}


def log_shares(runs: Runs) -> jax.Array:
    return runs.log_cells - jnp.log(runs.fish)[:, None, None]


def log_likelihood(p: Values, data: Data) -> dict[str, jax.Array]:
    runs, log_first = project(p, data), _first_spawners(p)
    spread = (log_first - log_first.mean(axis=0)) / data.first_spawner_sigma
    return {
        "composition": data.composition.log_likelihood(log_shares(runs)),
        **{name: series.log_likelihood(SERIES[name](p, data, runs)) for name, series in data.series.items()},
        "first_spawners": -jnp.sum(spread**2) / 2,
    }


def derived(p: Values, data: Data) -> dict[str, jax.Array]:
    runs = project(p, data)
    quantities = {"ssb_kg": runs.kg * (1 - p["u"]), "run_kg": runs.kg, "escapement_fish": runs.fish * (1 - p["u"])}
    if data.cohorts:
        ages = np.arange(p["log_first_spawners"].shape[1])
        by_cohort = p["log_first_spawners"][np.arange(data.cohorts)[:, None] + data.first_age + ages, ages]
        recruits, maturity = recruits_and_maturity(jnp.exp(by_cohort), data.m_juvenile)
        quantities |= {"recruits": recruits, "maturity": maturity.mean(axis=0)}
    if "cpue" in data.series:
        quantities["g"] = jnp.exp(p["log_typical_cpue"] - p["h"] * data.log_typical_run_kg)
    return quantities


@jax.jit
def fitted(p: Values, data: Data) -> dict[str, tuple[jax.Array, jax.Array]]:
    """The predictions and residuals for each series, and for the composition as shares."""
    runs = project(p, data)
    logs = {name: SERIES[name](p, data, runs) for name in data.series} | {"composition": log_shares(runs)}
    kinds: dict[str, Lognormal | Multinomial] = {**data.series, "composition": data.composition}
    return {name: (jnp.exp(log), kinds[name].residuals(log)) for name, log in logs.items()}
