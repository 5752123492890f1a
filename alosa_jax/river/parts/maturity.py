"""The ages at which a year class matures: by one schedule, or with random departures from it for each class."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ...engine.parameter import Parameter
from ..data import Data, Values
from ..inputs.values import rows
from ..priors import Unknown
from ..run import Run
from .part import Labels, Parameters, Part, at_its_median, sex_axis
from .recruitment import MOST_SIGMA, birth_years, sampled_as_recruits

LOG_NO_FISH = -30.0


class Maturity(Part):
    """The chance that a fish still immature at each age matures then.

    In a state-space model each year class departs from the schedule on the logit scale, by random effects whose
    standard deviation is a parameter.
    """

    def parameters(self, data: Data) -> Parameters:
        settings, as_recruits = data.input.settings, sampled_as_recruits(data)
        if settings.model.estimate_maturity:
            immature = np.cumsum(as_recruits[:, ::-1], axis=1)[:, ::-1]
            # Where no sampled fish matured at an age, or none after it, the estimate is 0 or 1.
            chances = drop_sex(np.divide(as_recruits, immature, out=np.ones(immature.shape), where=immature > 0))
        else:
            chances = drop_sex(np.broadcast_to(np.array(rows(settings.life_history.maturity), float), data.shape[1:3]))
        is_held = np.isin(chances, (0, 1)) | (not settings.model.estimate_maturity)
        schedule = Parameter(chances, lower=0, upper=1, fixed=is_held)
        if not settings.model.state_space:
            return {"maturity": schedule}
        sigma = (
            at_its_median("maturity_sigma", data) if data.is_life_cycle else Parameter(0.5, lower=0, upper=MOST_SIGMA)
        )
        effects = np.zeros((len(birth_years(data)), *chances[..., 1:].shape))
        return {
            "median_maturity": schedule,
            "maturity_sigma": sigma,
            "maturity_effects": Parameter(effects, random=True, fixed=data.is_life_cycle and _never_aged(data)),
        }

    def labels(self, data: Data) -> Labels:
        ages = data.ages[: data.shape[2]]
        return {
            "median_maturity": sex_axis(data) | {"maturity_age": ages},
            "maturity_effects": {"cohort": birth_years(data)} | sex_axis(data) | {"choice_age": ages[:-1]},
        }

    def __call__(self, p: Values, data: Data) -> jax.Array:
        """Give the log share of recruits that lives to mature, by sex and age; and first by class if they differ."""
        _, sexes, ages, _ = data.shape
        chances = p["maturity" if "maturity" in p else "median_maturity"].reshape(sexes, ages)
        log_matures, log_waits = (jnp.log(jnp.maximum(each, 1e-30)) for each in (chances, 1 - chances))
        if "maturity" not in p:  # a shift in the logit, which leaves 0 and 1 as they are
            shift = (
                p["maturity_sigma"]
                * p["maturity_effects"].reshape(len(p["maturity_effects"]), sexes, ages - 1)
                @ np.eye(ages - 1, ages)
            )
            scale = jnp.log(1 - chances + chances * jnp.exp(shift))
            log_matures, log_waits = log_matures + shift - scale, log_waits - scale
        log_waited = (log_waits - data.m_juvenile) @ np.tri(ages, k=-1).T
        return jnp.maximum(jnp.log(data.sex_share)[:, None] + log_waited + log_matures, LOG_NO_FISH)

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        return {"maturity": norm.logpdf(p["maturity_effects"]).sum()} if "maturity_effects" in p else {}

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        if not p.keys() >= {"median_maturity", "maturity_sigma"}:
            return {}
        return {
            "maturity_odds": Unknown.odds("maturity_odds", p["median_maturity"]),
            "maturity_sigma": Unknown.positive("maturity_sigma", p["maturity_sigma"]),
        }


def _never_aged(data: Data) -> np.ndarray:
    """Tell, by year class and age, where no sample of that year or the next few could show how many matured.

    A departure there could stand in for another class's recruits, which gives the posterior several peaks.
    """
    _, sexes, maturity_ages, _ = data.shape
    years = np.add.outer(birth_years(data), data.first_age + np.arange(maturity_ages + 1))
    is_aged = np.isin(years, data.years[data.input.has_sample])
    never = np.cumsum(is_aged[:, ::-1], axis=1)[:, ::-1][:, : maturity_ages - 1] == 0
    return never[:, None] if sexes == 2 else never


def drop_sex(by_sex: np.ndarray) -> np.ndarray:
    return by_sex if len(by_sex) == 2 else by_sex[0]
