"""The three forms of first-time spawners in the catch-at-age model, and the term that holds each together.

"free" has a parameter for each year, sex and age of maturity (Gibson and Breau 2024). "recruits" has one for
each year class, and a maturity schedule (Gibson and Myers 2003, reference points). "beverton-holt" ties those
recruits to the spawners that produced them (Gibson and Myers 2001).

The paper's last form takes the deviates as parameters, and so must step through the years. Here the recruits
are the parameters and the deviates follow from them, which is the same likelihood with no loop.

In a state-space model the log recruits are random effects, and so is each year class's departure from the
schedule, on the logit scale. Their standard deviations are then parameters.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ...biology.recruitment import log_beverton_holt
from ...engine.large import MANY
from ...engine.parameter import Parameter
from ..data import Data, Run, Values
from ..from_input import rough_run_fish
from ..inputs.settings import rows
from ..inputs.tables import RiverInput
from ..process import Labels, Parameters, Process, sex_axis

LOG_NO_FISH = -30.0
_MOST_SIGMA = 10.0
_FIRST_TIME = 0.7  # a rough share of the run, to start from


class FirstSpawners(Process):
    """The fish on their first run. The built-in one has the form that `first_spawners` in `model.toml` names."""

    def parameters(self, data: Data) -> Parameters:
        return _free_spawners(data.input) if data.options["first_spawners"] == "free" else _recruits(data.input)

    def labels(self, data: Data) -> Labels:
        maturity_ages = data.ages[: data.shape[2]]
        schedule = sex_axis(data) | {"maturity_age": maturity_ages}
        cohort = {"cohort": np.arange(data.years[0] - data.ages[-1], data.years[-1] - data.first_age + 1)}
        return {
            **dict.fromkeys(("log_seed_spawners", "mean_log_first_spawners", "median_maturity"), schedule),
            **dict.fromkeys(("log_recruits", "recruit_deviates"), cohort),
            "log_first_spawners": {"year": data.years} | schedule,
            "maturity_effects": cohort | sex_axis(data) | {"choice_age": maturity_ages[:-1]},
        }

    def __call__(self, p: Values, data: Data) -> jax.Array:
        """The logarithm of their number, by year, sex and age at maturity.

        It begins `len(data.ages) - 1` years before the data, when the first run's oldest repeat spawners matured.
        """
        years, sexes, maturity_ages, ages = data.shape
        if data.options["first_spawners"] == "free":
            table = _free_table(p).reshape(-1, sexes, maturity_ages)
            return jnp.concatenate([jnp.repeat(table[:1], ages - 1, axis=0), table[1:]])
        log_matures, log_waits = _log_chances(p, sexes, maturity_ages)
        log_waited = (log_waits - data.m_juvenile) @ np.tri(maturity_ages, k=-1).T
        log_maturing = jnp.maximum(jnp.log(data.sex_share)[:, None] + log_waited + log_matures, LOG_NO_FISH)
        # A year class older than the first run's oldest fish fills only cells that are not possible.
        by_class = p["log_recruits"][:, None, None] + log_maturing
        by_age = [jnp.pad(by_class[..., age], [(age, 0), (0, 0)])[: years + ages - 1] for age in range(maturity_ages)]
        return jnp.stack(by_age, axis=-1)

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        """Of the deviates: whole where they are random effects, and otherwise without constants."""
        name = "first_spawners" if data.options["first_spawners"] == "free" else "recruits"
        if not p.keys() & {"log_first_spawners", "log_recruits"}:
            return {}
        deviates = _deviates(p, data, run.ssb_kg)
        if data.inexact and "log_first_spawners" in p:
            deviates = jnp.append(deviates, _unvouched_levels(p, data, data.inexact.unvouched))
        if "maturity_effects" not in p:
            return {name: -jnp.sum((deviates / data.spread_sigma) ** 2) / 2}
        return {
            name: norm.logpdf(deviates, 0, p["recruitment_sigma"]).sum(),
            "maturity": norm.logpdf(p["maturity_effects"]).sum(),
        }

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        on_a_curve = data.options["first_spawners"] == "beverton-holt" and "r0" in p
        return {"recruit_deviates": _deviates(p, data, run.ssb_kg)} if on_a_curve else {}


def _log_chances(p: Values, sexes: int, maturity_ages: int) -> tuple[jax.Array, jax.Array]:
    """Of maturing and of waiting: by sex and age, with a first axis of year classes if they differ."""
    chances = p["maturity" if "maturity" in p else "median_maturity"].reshape(sexes, maturity_ages)
    matures, waits = (jnp.log(jnp.maximum(each, 1e-30)) for each in (chances, 1 - chances))
    if "maturity" in p:
        return matures, waits
    # A shift in the logit, which leaves 0 and 1 as they are.
    effects = p["maturity_effects"].reshape(-1, sexes, maturity_ages - 1)
    shift = p["maturity_sigma"] * effects @ np.eye(maturity_ages - 1, maturity_ages)
    scale = jnp.log(1 - chances + chances * jnp.exp(shift))
    return matures + shift - scale, waits - scale


def _free_table(p: Values) -> jax.Array:
    """The first row stands for every year before the data."""
    return jnp.concatenate([p["log_seed_spawners"][None], p["log_first_spawners"]])


def _unvouched_levels(p: Values, data: Data, unvouched: jax.Array) -> jax.Array:
    """An age of maturity that inexact records cannot show to be real is held weakly, or it would fall for ever."""
    levels = _free_table(p).mean(axis=0).reshape(unvouched.shape)
    return jnp.where(unvouched & (levels > LOG_NO_FISH + 1e-9), levels - jax.nn.logsumexp(levels), 0.0)


def _deviates(p: Values, data: Data, ssb_kg: jax.Array) -> jax.Array:
    """How far each log parameter is from what is expected of it: the curve, or else the mean of its kind."""
    if data.options["first_spawners"] == "free":
        table = _free_table(p)
        return table - p.get("mean_log_first_spawners", table.mean(axis=0))
    kept = jnp.pad(data.kept, (len(p["log_recruits"]) - len(data.kept), 0), constant_values=1)
    expected = jnp.full_like(p["log_recruits"], p.get("mean_log_recruits", p["log_recruits"] @ kept / kept.sum()))
    if data.options["first_spawners"] == "beverton-holt":
        log_ssb = jnp.log(ssb_kg[: -data.first_age])
        on_curve = log_beverton_holt(log_ssb, jnp.log(p["alpha"]), jnp.log(p["r0"]))
        expected = expected.at[-len(log_ssb) :].set(on_curve)
    return p["log_recruits"] - expected


def _free_spawners(read: RiverInput) -> Parameters:
    """Start from the runs that the catches imply, split as the pooled samples are."""
    pooled, run = _drop_sex(read.sampled.sum(axis=(0, 3))), rough_run_fish(read)
    run = np.where(np.isnan(run), np.exp(np.nanmean(np.log(run))), run)
    first = _FIRST_TIME * np.multiply.outer(run, np.maximum(pooled / pooled.sum(), 1e-3))
    # If no sampled fish ever matured at some age, the estimate for that age is no fish at all.
    absent = pooled == 0
    log_first = np.where(absent, LOG_NO_FISH, np.log(first))
    # A computed mean ties every year to every other. As a parameter it gives the same fit, with a sparse Hessian.
    mean = np.concatenate([log_first[:1], log_first]).mean(axis=0)
    return {
        "log_seed_spawners": Parameter(log_first[0], fixed=absent),
        "log_first_spawners": Parameter(log_first, fixed=absent),
        **({"mean_log_first_spawners": Parameter(mean, fixed=absent)} if log_first.size > MANY else {}),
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
