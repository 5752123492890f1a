"""Builds the catch-at-age model for one river: its masks, parameters, starting values and labels."""

from collections.abc import Mapping

import numpy as np

from ..biology.run import possible
from ..engine.model import Model
from ..engine.parameter import Parameter
from .catch_at_age import Data, derived, log_likelihood
from .observations import Lognormal, Multinomial

_MOST_MORTALITY = 5.0  # under 1% survive a year; a finite bound keeps a flat prior proper
_MOST_U = 0.999  # at 1, survival would have no logarithm
_START_U = 0.5
_LOG_NO_FISH = -30.0


def build(
    *,
    years: np.ndarray,
    series: Mapping[str, np.ndarray],
    sigmas: Mapping[str, float],
    sampled: np.ndarray,
    weight_kg: np.ndarray,
    first_age: int,
    m_juvenile: float,
    m_adult: float,
    estimate_m_adult: bool,
    first_spawner_sigma: float,
) -> tuple[Model, Data]:
    """The model and its data.

    Args:
        series: Yearly values, NaN where missing. A catch of 0 is a closed fishery.
        sampled: Effective numbers of fish by year, age at maturity and previous spawnings.
    """
    _, maturity_ages, ages = sampled.shape
    catch = series["catch_kg"]
    typical_catch = np.exp(np.log(catch[catch > 0]).mean())
    data = Data(
        {name: Lognormal(values, values > 0, float(sigmas[name])) for name, values in series.items()},
        Multinomial(sampled, sampled.any(axis=(1, 2), keepdims=True) & possible(maturity_ages, ages)),
        weight_kg,
        float(m_juvenile),
        float(first_spawner_sigma),
        float(np.log(typical_catch / _START_U)),
        first_age,
    )

    # Start from the runs that the catches imply, split as the pooled samples are.
    pooled = sampled.sum(axis=(0, 2))
    age = np.add.outer(np.arange(maturity_ages), np.arange(ages)).clip(max=ages - 1)
    mean_weight = np.average(weight_kg[age], weights=sampled.sum(axis=0))
    run_fish = np.where(catch > 0, catch, typical_catch) / _START_U / mean_weight
    first = 0.7 * np.outer(run_fish, np.maximum(pooled / pooled.sum(), 1e-3))
    # If no sampled fish ever matured at some age, the estimate for that age is no fish at all.
    absent = pooled == 0
    log_first = np.where(absent, _LOG_NO_FISH, np.log(first))

    closed = catch == 0
    parameters = {
        "u": Parameter(np.where(closed, 0.0, _START_U), lower=0, upper=_MOST_U, fixed=closed),
        "m_adult": Parameter(m_adult, lower=0, upper=_MOST_MORTALITY, fixed=not estimate_m_adult),
        "z_init": Parameter(1.0, lower=0, upper=_MOST_MORTALITY),
    }
    if "cpue" in series:
        parameters["h"] = Parameter(1.0)
        parameters["log_typical_cpue"] = Parameter(np.nanmean(np.log(series["cpue"])))
    parameters["log_seed_spawners"] = Parameter(log_first[0], fixed=absent)
    parameters["log_first_spawners"] = Parameter(log_first, fixed=absent)

    dims = {name: ["year"] for name in ("u", "ssb_kg", "run_kg", "escapement_fish")}
    dims |= {"log_seed_spawners": ["maturity_age"], "log_first_spawners": ["year", "maturity_age"]}
    coords = {"year": years, "maturity_age": first_age + np.arange(maturity_ages)}
    if data.cohorts:
        dims |= {"recruits": ["year_class"], "maturity": ["maturity_age"]}
        coords["year_class"] = years[: data.cohorts]
    return Model(log_likelihood, parameters, derived, dims=dims, coords=coords), data
