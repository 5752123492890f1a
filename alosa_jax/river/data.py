"""What the catch-at-age model and the VPA share: a river's data, and the way from its runs to what is reported."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.per_recruit import recruits_and_maturity
from .observations import Composition, Series

Values = Mapping[str, jax.Array]


class Data(NamedTuple):
    """Everything that a likelihood reads. Arrays can change without compiling again; words and `first_age` cannot."""

    series: dict[str, Series]  # by the names in SERIES
    composition: Composition  # year by sex by age at maturity by previous spawnings
    weight_kg: Any  # sex by age
    m_adult_element: Any  # sex by age: which element of the parameter applies. None if it is one number
    m_juvenile: Any
    sex_share: Any
    adult_passage_loss: Any
    spawning_share: Any
    spread_sigma: Any  # of log first-time spawners or recruits about what is expected of them
    log_typical_run_kg: Any  # centres the CPUE curve, to part its level from its power
    kept: Any  # by year: 1, or 0 once a retrospective has peeled it off
    first_age: int
    first_spawners: str
    sampled_from: str
    larvae_follow: str

    @property
    def cohorts(self) -> int:
        """How many year classes, from the first year, are seen through the last age of maturity."""
        years, _, maturity_ages, _ = self.composition.observed.shape
        return max(0, years - (self.first_age + maturity_ages - 1))

    def m_adult(self, p: Values) -> jax.Array:
        """One number, or one for each sex and age."""
        return p["m_adult"] if self.m_adult_element is None else p["m_adult"].ravel()[self.m_adult_element]


class Totals(NamedTuple):
    """By year."""

    run_kg: jax.Array
    catch_kg: jax.Array
    catch_fish: jax.Array
    escapement_fish: jax.Array
    ssb_kg: jax.Array


def _cpue(p: Values, data: Data, totals: Totals) -> jax.Array:
    return jnp.exp(p["log_typical_cpue"] + p["h"] * (jnp.log(totals.run_kg) - data.log_typical_run_kg))


def _larval_index(p: Values, data: Data, totals: Totals) -> jax.Array:
    spawners = totals.ssb_kg if data.larvae_follow == "ssb" else data.spawning_share * totals.escapement_fish
    return jnp.exp(p["log_larval_q"]) * spawners


SERIES: dict[str, Callable[[Values, Data, Totals], jax.Array]] = {
    "catch_kg": lambda p, data, totals: totals.catch_kg,
    "catch_fish": lambda p, data, totals: totals.catch_fish,
    "escapement_fish": lambda p, data, totals: totals.escapement_fish,
    "partial_count": lambda p, data, totals: totals.escapement_fish,
    "cpue": _cpue,
    "larval_index": _larval_index,
}


def series_terms(p: Values, data: Data, totals: Totals) -> dict[str, jax.Array]:
    return {name: series.log_likelihood(SERIES[name](p, data, totals)) for name, series in data.series.items()}


def series_fits(p: Values, data: Data, totals: Totals) -> dict[str, tuple[jax.Array, jax.Array]]:
    """The predictions and residuals of each series."""
    predicted = {name: SERIES[name](p, data, totals) for name in data.series}
    return {name: (values, data.series[name].residuals(values)) for name, values in predicted.items()}


def reported(p: Values, data: Data, totals: Totals, first_spawners: jax.Array) -> dict[str, jax.Array]:
    """The derived quantities, given first-time spawners by year, sex and age at maturity."""
    quantities = {"ssb_kg": totals.ssb_kg, "run_kg": totals.run_kg, "escapement_fish": totals.escapement_fish}
    if data.cohorts:
        _, sexes, maturity_ages = first_spawners.shape
        cohort, sex, age = np.ogrid[: data.cohorts, :sexes, :maturity_ages]
        by_cohort = first_spawners[cohort + data.first_age + age, sex, age]
        recruits, maturity = recruits_and_maturity(by_cohort, data.m_juvenile)
        quantities["recruits"] = recruits.sum(axis=1)
        if "maturity" not in p:
            quantities["maturity"] = maturity if sexes == 2 else maturity[0]
            if sexes == 2 and "log_recruits" not in p:
                quantities["female_share"] = recruits[:, 0].sum() / recruits.sum()
    if "cpue" in data.series:
        quantities["g"] = jnp.exp(p["log_typical_cpue"] - p["h"] * data.log_typical_run_kg)
    if "larval_index" in data.series:
        quantities["larval_q"] = jnp.exp(p["log_larval_q"])
    return quantities
