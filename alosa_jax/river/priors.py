"""The priors of one river in the life-cycle form, and their density."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..recruitment.prior import ALEWIFE
from .data import Prior
from .inputs.priors import DEFAULTS, M_ADULT, StatedPrior
from .inputs.tables import RiverInput
from .inputs.values import rows

_RECRUITS_PER_FISH = 2.0  # r0, for each fish of a typical run
_CONCENTRATION = 200.0  # of a typical age sample: theta times its size
_UNAGED_SD = 0.4  # with no ages. A wider one lets each run be put down to either of two classes, so the chains part
_STATED_MATURITY_SD = 1.0
_EARLY_BY_AREA = {"median": 0.4, "log_sd": 2.0, "source": "vague, since the nursery area gives r0"}
_REGIONAL_CAPACITY_SD = 1.0  # wide enough for another species, since the region then narrows it


class Unknown(NamedTuple):
    """A quantity that has a prior, as a part gives it.

    Attributes:
        prior: Its key in `[priors]`.
        log_value: Its logarithm. An array has a prior for each element that is `used`, unless there is a `spread`.
        log_slope: The log slope of that against the parameter, since the engine takes priors on the natural scale.
        spread: Of an array's logarithms about their mean, which then has the prior.
    """

    prior: str
    log_value: Any
    log_slope: Any = 0.0
    used: Any = True
    spread: float | None = None

    @classmethod
    def positive(cls, prior: str, value: Any, spread: float | None = None) -> "Unknown":
        """Make one of a parameter above 0. An element that is held at 0 has no prior."""
        log_value = jnp.log(jnp.where(used := value > 0, value, 1.0))
        return cls(prior, log_value, -log_value, used, spread)

    @classmethod
    def odds(cls, prior: str, share: Any, spread: float | None = None) -> "Unknown":
        """Make one of the odds of a parameter between 0 and 1. An element that is held at either end has no prior."""
        share = jnp.where(used := (share > 0) & (share < 1), share, 0.5)
        log_share, log_rest = jnp.log(share), jnp.log1p(-share)
        return cls(prior, log_share - log_rest, -log_share - log_rest, used, spread)

    def score(self, prior: Prior) -> jax.Array:
        """Give how many standard deviations it is from the median: by element, or as one number with a `spread`."""
        departures = self.used * (self.log_value - prior.log_median)
        return (departures.sum() / jnp.maximum(jnp.sum(self.used), 1) if self.spread else departures) / prior.log_sd

    def log_density(self, prior: Prior) -> jax.Array:
        """Give the prior's log density, less a constant."""
        squares = jnp.sum((score := self.score(prior)) ** 2)
        if self.spread:
            about_the_mean = self.log_value - prior.log_median - score * prior.log_sd
            squares += jnp.sum(self.used * about_the_mean**2) / self.spread**2
        return jnp.sum(self.used * self.log_slope) - squares / 2


class Sourced(NamedTuple):
    """A prior, with what it is on and where it is from."""

    prior: Prior
    meaning: str
    source: str


def priors_of(read: RiverInput, typical_run_fish: float) -> dict[str, Sourced]:
    """Give each prior as `model.toml` states it, or else as other rivers or the default have it."""
    settings, life, sizes = read.settings, read.settings.life_history, read.sampled.sum(axis=(1, 2, 3))
    usual: dict[str, Any] = {name: each._asdict() for name, each in DEFAULTS.items()}
    usual["r0"]["median"] = _RECRUITS_PER_FISH * typical_run_fish
    usual["theta"]["median"] = _CONCENTRATION / (sizes[sizes > 0].mean() if read.has_ages else 1)
    if life.maturity is not None and np.shape(chances := np.array(rows(life.maturity)))[1] == read.sampled.shape[2]:
        chances, spread = chances.squeeze().clip(0.02, 0.98), _STATED_MATURITY_SD if read.has_ages else _UNAGED_SD
        usual["maturity_odds"] |= {"median": chances / (1 - chances), "log_sd": spread}
        usual["maturity_odds"]["source"] = "life_history.maturity"
    if life.m_adult.log_sd:
        stated = np.array(rows(life.m_adult.start), float).squeeze()
        median = np.where(stated > 0, stated, stated.max())
        usual = {"m_adult": M_ADULT._replace(log_sd=life.m_adult.log_sd)._asdict() | {"median": median}} | usual

    correlation, is_borrowed = 0.0, settings.advice.prior != "flat"
    if is_borrowed:
        *moments, correlation = settings.advice.stored_prior or ALEWIFE
        source = settings.advice.prior if settings.advice.prior_is_a_file else DEFAULTS["capacity"].source
        for name, log_median, log_sd in (("lifetime_alpha", *moments[:2]), ("capacity", *moments[2:])):
            usual[name] |= {"median": np.exp(log_median), "log_sd": log_sd, "source": source}
    elif read.in_region:
        usual["capacity"] |= {"log_sd": _REGIONAL_CAPACITY_SD, "source": "vague, about " + DEFAULTS["capacity"].source}
    given: dict[str, StatedPrior] = {name: each for name, each in settings.priors if each}
    for name, each in given.items():
        usual[name] |= each.model_dump(exclude_none=True) | {"source": "model.toml"}
    for name in usual.keys() & {"lifetime_alpha", "capacity", "m_adult"} if read.in_region else ():
        usual[name]["source"] += "; the region's other rivers then add to it"
    by_area = life.nursery_area_km2 and "r0" not in given and (is_borrowed or read.in_region or "capacity" in given)
    del usual["r0" if by_area else "capacity"]
    if by_area and "early_recruits" not in given:
        usual["early_recruits"] |= _EARLY_BY_AREA

    priors = {name: Prior(np.log(each["median"]), float(each["log_sd"])) for name, each in usual.items()}
    # Other rivers' figures are for fish that meet no dam.
    log_past_dam = float(np.mean(np.log1p(-read.yearly(life.juvenile_passage_loss))))
    priors["lifetime_alpha"] = alpha = priors["lifetime_alpha"]._replace(log_unit=log_past_dam)
    if life.nursery_area_km2 and by_area:
        log_median, log_sd = priors["capacity"][:2]
        log_unit = log_past_dam + np.log(1000 * life.nursery_area_km2)
        given_alpha = log_sd * (1 - correlation**2) ** 0.5, log_unit, correlation * log_sd / alpha.log_sd
        priors["capacity"] = Prior(log_median, *given_alpha)
    return {name: Sourced(prior, usual[name]["meaning"], usual[name]["source"]) for name, prior in priors.items()}
