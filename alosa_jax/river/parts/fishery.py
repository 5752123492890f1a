"""The main fishery: the share of each year's run that it catches, and how much of that each age meets."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ...biology.run import at_every_age
from ...densities.fields import Autoregression
from ...engine.observed import Abridged, marked_number
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..from_input import START_U
from ..inputs.tables import RiverInput
from ..priors import Unknown
from ..run import Run
from .part import MOST_U, Labels, Parameters, Part, at_its_median, by_year_sex_and_age

_LOG_F_RANGE = -7.0, 2.0  # for the mean: rates from 0.001 to 0.999
_HIGHEST_LOG_F = 3.0  # for any year, past which survival would round to nothing
_SIGMA_RANGE = 0.02, 3.0  # no fishery is steadier than that, and at 0 the effects would have no density
_MOST_CORRELATION = 0.99
_LASTING = 0.4  # a departure of ln F from its mean that fades half as fast as a small one
_EARLIER_SD = 0.6  # of ln F before the data, about that mean


class Exploitation(Part):
    """The exploitation rate. The built-in one is the parameter `u`, which has a value for each year.

    With `exploitation = "autoregressive"`, ln F = ln(-ln(1 - u)) is a stationary AR(1) random effect. Each year's rate
    then leans on its neighbours', so one noisy index cannot set the last of them.

    The life-cycle form must also follow a sudden change. So there the steps have heavy tails, and a large departure
    from the mean lasts, as a new rule does, while a small one fades, as a year's luck does. It begins with one rate for
    the years before the data.
    """

    def parameters(self, data: Data) -> Parameters:
        read = data.input
        if data.is_life_cycle:
            log_f, odds = data.priors["mean_f"].log_median, np.exp(data.priors["f_correlation_odds"].log_median)
            return {
                "mean_log_f": Parameter(log_f),
                "f_sigma": at_its_median("f_sigma", data),
                "f_correlation": Parameter(odds / (1 + odds), lower=0, upper=1),
                "log_f_before": Parameter(log_f, random=True),
                "log_f": Parameter(np.full(len(read.years), log_f), random=True, fixed=data.closed),
            }
        if read.settings.model.exploitation == "estimated":
            return {"u": Parameter(np.where(data.closed, 0.0, START_U), lower=0, upper=MOST_U, fixed=data.closed)}
        if read.settings.model.exploitation == "autoregressive":
            log_f = np.log(-np.log1p(-START_U))
            return {
                "mean_log_f": Parameter(log_f, lower=_LOG_F_RANGE[0], upper=_LOG_F_RANGE[1]),
                "f_sigma": Parameter(0.3, lower=_SIGMA_RANGE[0], upper=_SIGMA_RANGE[1]),
                "f_correlation": Parameter(0.5, lower=-_MOST_CORRELATION, upper=_MOST_CORRELATION),
                "log_f": Parameter(np.full(len(read.years), log_f), random=True),
            }
        u = read.measured_u
        if read.u_is_assumed.any():
            catch = read.values("catch_fish")
            at_most = catch / (catch + read.values("partial_count"))
            u = np.where(read.u_is_assumed, np.fmin(assumed_u(read), at_most), u)
        return {"u": Parameter(u, fixed=True)}

    def __call__(self, p: Values, data: Data) -> jax.Array:
        """Give the share of fully selected fish that is caught, by year. It is taken as 0 where the catch is 0."""
        if data.options["exploitation"] == "autoregressive":
            return rate_of(p["log_f"])
        return p["u"]

    def labels(self, data: Data) -> Labels:
        return {"log_f": {"year": data.years}}

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        """Give the autoregression's density. Through a closure it runs on unseen, or in the life-cycle form waits."""
        if data.options["exploitation"] != "autoregressive" or "f_sigma" not in p:
            return {}
        if "log_f_before" not in p:
            spread = p["f_sigma"] / jnp.sqrt(1 - p["f_correlation"] ** 2)  # `f_sigma` is that of the innovations
            series = Autoregression(p["log_f"].shape, spread, [p["f_correlation"]])
            return {"exploitation": series.log_prob(p["log_f"] - p["mean_log_f"])}
        departures = jnp.append(p["log_f_before"], p["log_f"]) - p["mean_log_f"]
        before = departures[data.last_open]
        fading = (1 - p["f_correlation"]) / (1 + (before / _LASTING) ** 2)
        steps = Abridged(
            lambda steps: jnp.sum(_log_secant(steps, p["f_sigma"]), where=~data.closed),
            lambda dist: dist.SoftLaplace(0.0, 2 / np.pi * p["f_sigma"]),  # NumPyro's name for it
            departures[1:] - (1 - fading) * before,
            ~data.closed,
            None,
        )
        # A closed year's ln F is never used. It is held where this is 0, and if it is set free this keeps it proper.
        unused = jnp.sum((p["log_f"] - data.priors["mean_f"].log_median) ** 2, where=data.closed) / 2
        earlier = norm.logpdf(departures[0], 0, _EARLIER_SD) - unused
        return {"exploitation": marked_number(steps), "exploitation_before": earlier}

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        if not p.keys() >= {"mean_log_f", "f_sigma", "f_correlation"}:
            return {}
        return {
            "mean_f": Unknown("mean_f", p["mean_log_f"]),
            "f_sigma": Unknown.positive("f_sigma", p["f_sigma"]),
            "f_correlation_odds": Unknown.odds("f_correlation_odds", p["f_correlation"]),
        }


class Selectivity(Part):
    """The share of the exploitation rate that each age meets (Gibson and Myers 2003, assessment model, Discussion).

    The built-in one is the parameter `selectivity` if `model.toml` states one, and otherwise 1 at every age.
    """

    def parameters(self, data: Data) -> Parameters:
        if not (stated := data.input.settings.life_history.selectivity):
            return {}
        start = np.array(stated.start, float)
        return {"selectivity": Parameter(start, lower=0, upper=1, fixed=(start == 1) | (not stated.estimate))}

    def labels(self, data: Data) -> Labels:
        stated = data.input.settings.life_history.selectivity
        return {"selectivity": {"selectivity_age": data.ages[: len(stated.start)]}} if stated else {}

    def __call__(self, p: Values, data: Data) -> Any:
        """Give positive values by age, or by year and age; or one number, if every age is fished alike.

        Each year's values are divided by their largest, so that `u` stays the rate on fully selected fish.
        """
        return at_every_age(p["selectivity"], len(data.ages)) if "selectivity" in p else 1.0

    def rate_factors(self, p: Values, data: Data) -> dict[str, jax.Array]:
        shares = by_year_sex_and_age(self(p, data), data, "selectivity")
        if shares.shape[1] > 1 or shares.shape[0] > shares.shape[2] == 1:
            raise ValueError(
                "The selectivity process may vary by age, or by year and age, but not by sex or year alone."
            )
        if shares.size == 1:
            return {}
        return {"selectivity": shares if type(self) is Selectivity else shares / shares.max(axis=2, keepdims=True)}

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        return {"selectivity_odds": Unknown.odds("selectivity_odds", p["selectivity"])} if "selectivity" in p else {}


def rate_of(log_f: jax.Array) -> jax.Array:
    """Give the share of the run that is caught at that log fishing mortality."""
    return -jnp.expm1(-jnp.exp(jnp.minimum(log_f, _HIGHEST_LOG_F)))


def _log_secant(x: jax.Array, sd: jax.Array) -> jax.Array:
    """Give the hyperbolic-secant log density. Its tails are exponential, yet it is smooth and has one peak."""
    scaled = np.pi / 2 * x / sd
    return -jnp.logaddexp(scaled, -scaled) - jnp.log(sd)


def assumed_u(read: RiverInput) -> float:
    """Give the rate for years with no count: as stated, or the mean of those measured while the fishery was open."""
    return read.settings.model.u_without_count or float(read.measured_u[read.measured_u > 0].mean())
