"""A river's options as a model for the engine: its parameters, their starting values and their labels."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from ..biology.life_history import SEXES
from ..engine.data import Skeleton, split
from ..engine.model import Model
from ..engine.parameter import Parameter
from ..runtime.compiling import compiled
from . import catch_at_age, vpa
from .data import Data
from .from_input import START_U, mean_weight, river_data, rough_run_fish
from .inputs.settings import Sexes, rows
from .inputs.tables import RiverInput
from .processes.first_spawners import LOG_NO_FISH

_MOST_MORTALITY = 5.0  # under 1% survive a year; a finite bound keeps a flat prior proper
_MOST_U = 0.999  # at 1, survival would have no logarithm
_MOST_SIGMA = 10.0
_MOST_THETA = 1000.0  # where the effective size is within 0.1% of the sample's
_FIRST_TIME = 0.7  # a rough share of the run, to start from

Parameters = dict[str, Parameter]


def build(read: RiverInput) -> tuple[Model, Any]:
    data, settings = river_data(read), read.settings
    life, by_vpa = settings.life_history, settings.model.method == "vpa"
    m_adult = np.array(rows(life.m_adult.start), float).squeeze()
    parameters = {"u_last": Parameter(START_U, lower=0, upper=_MOST_U)} if by_vpa else {"u": _exploitation(read)}
    parameters["m_adult"] = Parameter(m_adult, lower=0, upper=_MOST_MORTALITY, fixed=not life.m_adult.estimate)
    if by_vpa:
        parameters |= _indices(read, data)
        model = Model(vpa.log_likelihood, parameters, vpa.derived, **_labels(read, data, parameters))
        return model, vpa.Catches.of(data, read.catch, np.isfinite(read.values("catch_kg")))

    if settings.likelihood.composition == "dirichlet-multinomial":
        parameters["theta"] = Parameter(1.0, lower=0, upper=_MOST_THETA)
    if life.selectivity:
        start = np.array(life.selectivity.start, float)
        parameters["selectivity"] = Parameter(
            start, lower=0, upper=1, fixed=(start == 1) | (not life.selectivity.estimate)
        )
    if settings.model.first_spawners == "free":
        z_init = settings.model.z_init
        parameters["z_init"] = Parameter(z_init.start, lower=0, upper=_MOST_MORTALITY, fixed=not z_init.estimate)
        parameters |= _indices(read, data) | _free_spawners(read)
    else:
        parameters |= _indices(read, data) | _recruits(read)
    return Model(catch_at_age.log_likelihood, parameters, catch_at_age.derived, **_labels(read, data, parameters)), data


def fitted_values(read: RiverInput, p: dict[str, Any], data: Any) -> dict[str, Any]:
    """Predictions and residuals, by kind of observation."""
    fitted = (vpa if read.settings.model.method == "vpa" else catch_at_age).fitted
    return jax.device_get(_evaluated(fitted, *split(data), p))


@partial(compiled, static_argnums=(0, 1))
def _evaluated(f: Callable[[Any, Any], Any], skeleton: Skeleton, arrays: list[Any], p: dict[str, Any]) -> Any:
    return f(p, skeleton.fill(arrays))


def assumed_u(read: RiverInput) -> float:
    """The rate for years with no count: as stated, or the mean of those measured while the fishery was open."""
    return read.settings.model.u_without_count or float(read.measured_u[read.measured_u > 0].mean())


def _exploitation(read: RiverInput) -> Parameter:
    if read.settings.model.exploitation == "estimated":
        closed = read.catch == 0
        return Parameter(np.where(closed, 0.0, START_U), lower=0, upper=_MOST_U, fixed=closed)
    u = read.measured_u
    if read.u_is_assumed.any():
        catch = read.values("catch_fish")
        at_most = catch / (catch + read.values("partial_count"))
        u = np.where(read.u_is_assumed, np.fmin(assumed_u(read), at_most), u)
    return Parameter(u, fixed=True)


def _indices(read: RiverInput, data: Data) -> Parameters:
    parameters, h = {}, read.settings.model.h
    if (read.values("cpue") > 0).any():
        parameters["h"] = Parameter(h.start, fixed=not h.estimate)
        parameters["log_typical_cpue"] = Parameter(np.nanmean(np.log(read.series["cpue"])))
    if (read.values("larval_index") > 0).any():
        log_spawners = data.log_typical_run_kg - (0 if data.larvae_follow == "ssb" else np.log(mean_weight(read)))
        log_q = np.nanmean(np.log(read.series["larval_index"])) - log_spawners - np.log(1 - START_U)
        parameters["log_larval_q"] = Parameter(log_q - np.log(data.spawning_share))
    return parameters


def _free_spawners(read: RiverInput) -> Parameters:
    """Start from the runs that the catches imply, split as the pooled samples are."""
    pooled, run = _drop_sex(read.sampled.sum(axis=(0, 3))), rough_run_fish(read)
    run = np.where(np.isnan(run), np.exp(np.nanmean(np.log(run))), run)
    first = _FIRST_TIME * np.multiply.outer(run, np.maximum(pooled / pooled.sum(), 1e-3))
    # If no sampled fish ever matured at some age, the estimate for that age is no fish at all.
    absent = pooled == 0
    log_first = np.where(absent, LOG_NO_FISH, np.log(first))
    return {
        "log_seed_spawners": Parameter(log_first[0], fixed=absent),
        "log_first_spawners": Parameter(log_first, fixed=absent),
    }


def _recruits(read: RiverInput) -> Parameters:
    life, model = read.settings.life_history, read.settings.model
    pooled = read.sampled.sum(axis=(0, 3))
    as_recruits = pooled * np.exp(life.m_juvenile * np.arange(pooled.shape[1]))
    if model.estimate_maturity:
        immature = np.cumsum(as_recruits[:, ::-1], axis=1)[:, ::-1]
        # Where no sampled fish matured at an age, or none after it, the estimate is 0 or 1.
        maturity = np.divide(as_recruits, immature, out=np.ones(pooled.shape), where=immature > 0)
        held = np.isin(maturity, (0, 1))
    else:
        maturity, held = (
            np.broadcast_to(np.array(rows(life.maturity), float), pooled.shape),
            np.ones(pooled.shape, bool),
        )
    log_typical = np.nanmean(np.log(_FIRST_TIME * rough_run_fish(read) * as_recruits.sum() / pooled.sum()))
    parameters = {
        "median_maturity" if model.state_space else "maturity": Parameter(
            _drop_sex(maturity), lower=0, upper=1, fixed=_drop_sex(held)
        )
    }
    if model.first_spawners == "beverton-holt":
        alpha = model.alpha.start * (1 - life.juvenile_passage_loss)  # the recruits here are those that got past
        parameters["alpha"] = Parameter(alpha, lower=0, fixed=not model.alpha.estimate, phase=2)
        parameters["r0"] = Parameter(1.5 * np.exp(log_typical), lower=0)
    cohorts = len(read.years) + life.ages - 1
    if model.state_space:
        parameters |= {
            "mean_log_recruits": Parameter(log_typical),
            "recruitment_sigma": Parameter(read.settings.likelihood.recruitment_sigma, lower=0, upper=_MOST_SIGMA),
            "maturity_sigma": Parameter(0.5, lower=0, upper=_MOST_SIGMA),
            "maturity_effects": Parameter(np.zeros((cohorts, *_drop_sex(pooled[:, 1:]).shape)), random=True),
        }
    return parameters | {"log_recruits": Parameter(np.full(cohorts, log_typical), random=model.state_space)}


def _drop_sex(by_sex: np.ndarray) -> np.ndarray:
    return by_sex if len(by_sex) == 2 else by_sex[0]


def _labels(read: RiverInput, data: Data, parameters: Parameters) -> dict[str, Any]:
    life, (_, sexes, maturity_ages, ages) = read.settings.life_history, read.sampled.shape
    sex, every_age = ["sex"] * (sexes == 2), life.first_age + np.arange(ages)
    m_ages, selected_ages = np.size(rows(life.m_adult.start)[0]), len(life.selectivity.start) if life.selectivity else 0
    coords = {
        "year": read.years,
        "sex": SEXES,
        "maturity_age": every_age[:maturity_ages],
        "choice_age": every_age[: maturity_ages - 1],
        "mortality_age": every_age[:m_ages],
        "selectivity_age": every_age[:selected_ages],
        "year_class": read.years[: data.cohorts],
        "cohort": np.arange(read.years[0] - life.oldest_age, read.years[-1] - life.first_age + 1),
    }
    dims = {
        "m_adult": ["sex"] * isinstance(life.m_adult.start, Sexes) + ["mortality_age"] * (m_ages > 1),
        "selectivity": ["selectivity_age"],
        "log_seed_spawners": [*sex, "maturity_age"],
        "log_first_spawners": ["year", *sex, "maturity_age"],
        "log_recruits": ["cohort"],
        "median_maturity": [*sex, "maturity_age"],
        "maturity_effects": ["cohort", *sex, "choice_age"],
    }
    dims = {name: axes for name, axes in dims.items() if name in parameters and axes}
    dims |= {name: ["year"] for name in ("u", "ssb_kg", "run_kg", "escapement_fish")}
    if data.cohorts:
        dims["recruits"] = ["year_class"]
    if data.cohorts or "maturity" in parameters:
        dims["maturity"] = [*sex, "maturity_age"]
    if "r0" in parameters:
        dims["recruit_deviates"] = ["cohort"]
    used = {axis for axes in dims.values() for axis in axes} | {"maturity_age"}
    return {"dims": dims, "coords": {axis: values for axis, values in coords.items() if axis in used}}
