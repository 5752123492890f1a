"""The recruits of each year class: about their mean, or about a Beverton-Holt curve (Gibson and Myers 2001).

That paper takes the deviates as parameters, and so must step through the years. Here the recruits are the parameters
and the deviates follow from them, which is the same likelihood with no loop.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ...biology.curves import BevertonHolt
from ...biology.per_recruit import Schedules
from ...biology.year_classes import YearClasses
from ...engine.observed import Abridged, marked_number
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..from_input import rough_run_fish
from ..priors import Unknown
from ..run import Run
from .part import Labels, Parameters, Part, at_its_median

MOST_SIGMA = 10.0
FIRST_TIME = 0.7  # a rough share of the run, to start from


class Recruitment(Part):
    """The log recruits, which in a state-space model are random effects with an estimated standard deviation.

    The curve and the mean are those under the conditions at which the reference points hold recruitment.
    """

    def parameters(self, data: Data) -> Parameters:
        read, model, parameters = data.input, data.input.settings.model, Parameters()
        per_spawner = sampled_as_recruits(data).sum() / read.pooled.sum()
        log_typical = np.nanmean(np.log(FIRST_TIME * rough_run_fish(read) * per_spawner))
        if data.is_life_cycle:
            alpha = np.exp(sum(data.priors["lifetime_alpha"][::2])) / data.weight_kg.mean()
            parameters |= {"alpha": Parameter(alpha, lower=0), "r0": Parameter(1.5 * np.exp(log_typical), lower=0)}
            parameters["mean_log_recruits"] = Parameter(log_typical)
            parameters["recruitment_sigma"] = at_its_median("recruitment_sigma", data)
        elif model.first_spawners == "beverton-holt":
            alpha = model.alpha.start * (1 - read.life_history.juvenile_loss)  # of the recruits that got past
            parameters["alpha"] = Parameter(alpha, lower=0, fixed=not model.alpha.estimate, phase=2)
            parameters["r0"] = Parameter(1.5 * np.exp(log_typical), lower=0)
        if model.state_space and not data.is_life_cycle:
            sigma = float(np.mean(read.yearly(read.settings.likelihood.recruitment_sigma)))
            parameters["mean_log_recruits"] = Parameter(log_typical)
            parameters["recruitment_sigma"] = Parameter(sigma, lower=0, upper=MOST_SIGMA)
        log_recruits = np.full(len(birth_years(data)), log_typical)
        return parameters | {"log_recruits": Parameter(log_recruits, random=model.state_space)}

    def labels(self, data: Data) -> Labels:
        return {name: {"cohort": birth_years(data)} for name in ("log_recruits", "recruit_deviates")}

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        """Give the deviates' density: whole where they are random effects, and otherwise without constants."""
        if "log_recruits" not in p:
            return {}
        deviates, sigma = recruit_deviates(p, data, run), data.spread_sigma
        if "recruitment_sigma" in p:
            sd = p["recruitment_sigma"]
            term = Abridged(
                lambda x: norm.logpdf(x, 0, sd).sum(), lambda dist: dist.Normal(0.0, sd), deviates, None, None
            )
            # About a curve they are not normal in the effects, so they can only be simulated if they are marked.
            return {"recruits": marked_number(term) if "r0" in p else term.log_likelihood()}
        if jnp.ndim(sigma):
            sigma = jnp.pad(sigma, (_born_earlier(data), 0), "edge")[: len(deviates)]
        return {"recruits": -jnp.sum((deviates / sigma) ** 2) / 2}

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        on_a_curve = data.options["first_spawners"] == "beverton-holt" and "r0" in p
        quantities = {"recruit_deviates": recruit_deviates(p, data, run)} if on_a_curve else {}
        if lifetime := data.is_life_cycle and self.unknowns(p, data, run).get("lifetime_alpha"):
            quantities |= {"lifetime_alpha": jnp.exp(lifetime.log_value), "k": p["r0"] / p["alpha"]}
        return quantities

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        """Give the curve as other rivers' are stated: in spawners, under the usual conditions, and with no dam."""
        if not p.keys() >= {"alpha", "r0", "mean_log_recruits", "recruitment_sigma", "median_maturity"}:
            return {}
        log_alpha, log_r0, priors = jnp.log(p["alpha"]), jnp.log(p["r0"]), data.priors
        log_usual = jnp.log(_natural_spr0(p, data, run)) + jnp.mean(run.rates.log_recruitment_shift(0))
        log_lifetime = log_alpha + log_usual - priors["lifetime_alpha"].log_unit
        size = Unknown("r0", log_r0, -log_r0)
        if capacity := priors.get("capacity"):
            moved = capacity.slope * (log_lifetime - priors["lifetime_alpha"].log_median)
            size = Unknown("capacity", log_r0 + log_usual - capacity.log_unit - moved, -log_r0)
        return {
            "lifetime_alpha": Unknown("lifetime_alpha", log_lifetime, -log_alpha),
            size.prior: size,
            "early_recruits": Unknown("early_recruits", p["mean_log_recruits"] - log_r0),
            "recruitment_sigma": Unknown.positive("recruitment_sigma", p["recruitment_sigma"]),
        }


def modelled_classes(p: Values, run: Run) -> tuple[YearClasses, jax.Array]:
    """Give a state-space model's year classes and median maturity. A class yet to recruit is what is expected of it."""
    data, young = run.data, slice(-run.data.first_age, None)
    if data.options["first_spawners"] == "beverton-holt":
        expected = jnp.log(BevertonHolt(p["alpha"], p["r0"]).recruits(run.ssb_kg[young]))
    else:
        expected = p["mean_log_recruits"]
    recruited = p["log_recruits"][len(data.ages) - 1 :]
    log_recruits = jnp.append(recruited, expected + run.rates.log_recruitment_shift(0)[young])
    is_known = np.arange(len(log_recruits)) < len(recruited)
    classes = YearClasses(log_recruits, ~is_known * p["recruitment_sigma"] ** 2, is_known)
    return classes, p["median_maturity"].reshape(data.shape[1:3])


def birth_years(data: Data) -> np.ndarray:
    """List the year classes, from that of the first run's oldest fish to the last that recruits within the data."""
    return np.arange(data.years[0] - data.ages[-1], data.years[-1] - data.first_age + 1)


def sampled_as_recruits(data: Data) -> np.ndarray:
    """Raise all the sampled fish, by sex and age at maturity, to the recruits that they once were."""
    return data.input.pooled.sum(axis=2) * np.exp(data.m_juvenile * np.arange(data.shape[2]))


def _natural_spr0(p: Values, data: Data, run: Run) -> jax.Array:
    """Give the kg that one recruit spawns, at the first years' M and with no fishery or dam."""
    maturity, m_adult = p["median_maturity"].reshape(data.shape[1:3]), run.rates.first("m_adult")
    m_adult = jnp.broadcast_to(m_adult, data.weight_kg.shape)
    life = Schedules(data.weight_kg, maturity, m_adult, data.m_juvenile, data.sex_share, 0.0, 0.0, 1.0, 0.0, 0.0)
    return jnp.sum(life.lifetime_runs(0.0) * life.cells(life.weight_kg))


def _born_earlier(data: Data) -> int:
    return data.first_age + len(data.ages) - 1


def recruit_deviates(p: Values, data: Data, run: Run) -> jax.Array:
    """Give how far each class is from what is expected of it: the curve, or else the mean of the classes."""
    log_recruits, born_earlier = p["log_recruits"], _born_earlier(data)
    shift = run.rates.log_recruitment_shift(born_earlier)[: len(log_recruits)]
    is_on_a_curve = data.options["first_spawners"] == "beverton-holt"
    if "recruitment" in run.rates:  # beside a curve, the classes born earlier have their own mean, and no shift
        log_recruits -= shift.at[:born_earlier].set(0.0) if is_on_a_curve else shift
    is_used = jnp.pad(data.kept, (len(log_recruits) - len(data.kept), 0), constant_values=1)
    mean = (p["log_recruits"] if is_on_a_curve else log_recruits) @ is_used / is_used.sum()
    expected = jnp.full_like(log_recruits, p.get("mean_log_recruits", mean))
    if is_on_a_curve:
        on_curve = BevertonHolt(p["alpha"], p["r0"]).recruits(run.ssb_kg[: -data.first_age])
        expected = expected.at[born_earlier:].set(jnp.log(on_curve))
    return log_recruits - expected
