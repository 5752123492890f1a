"""The catch-at-age-and-previous-spawning model (Gibson and Myers 2003; Gibson and Breau 2024, section 3.1.1.1).

It departs from the papers in two ways. Mortality has a negative exponent, which they misprint. And log
first-time spawners are held weakly to their mean for each age, without which an age that is absent from one
year's sample has no finite estimate.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..biology.run import Runs, at_every_age, by_cell, possible, total_mortality
from .data import Data, Totals, Values, reported, series_fits, series_terms
from .observations import Multinomial, Sample
from .processes.first_spawners import deviates, log_first_spawners, spread_terms


class Projection(NamedTuple):
    runs: Runs  # before fishing
    totals: Totals
    log_reach: Any  # how likely a fish in each cell is to be sampled, if that differs among them
    log_sampled: jax.Array  # the fish from which each year's sample is drawn

    def sample(self, p: Values) -> Sample:
        log_share = self.runs.log_cells() + self.log_reach - self.log_sampled[:, None, None, None]
        return Sample(log_share, self.totals.catch_fish, p.get("theta"))


def project(p: Values, data: Data) -> Projection:
    _, sexes, maturity_ages, ages = data.composition.observed.shape
    u, selectivity = p["u"], at_every_age(p["selectivity"], ages) if "selectivity" in p else None
    runs = Runs.of(log_first_spawners(p, data), _mortality(p, data, selectivity), ages)

    real = jnp.broadcast_to(possible(maturity_ages, ages), (sexes, maturity_ages, ages))
    per_fish = jnp.stack([real, real * by_cell(data.weight_kg, maturity_ages)])
    fish, kg = exposed_fish, exposed_kg = runs.totals(per_fish)
    log_reach, sampled_fish = jnp.zeros(()), fish
    if selectivity is not None:
        selected = by_cell(selectivity, maturity_ages)
        exposed_fish, exposed_kg = runs.totals(per_fish * selected)
        if data.sampled_from == "catch":
            log_reach, sampled_fish = jnp.log(selected), exposed_fish
        else:
            log_reach, sampled_fish = jnp.log1p(-u[:, None, None, None] * selected), fish - u * exposed_fish

    catch_kg, catch_fish = u * exposed_kg, u * exposed_fish
    totals = Totals(kg, catch_kg, catch_fish, fish - catch_fish, data.spawning_share * (kg - catch_kg))
    return Projection(runs, totals, log_reach, jnp.log(sampled_fish))


def _mortality(p: Values, data: Data, selectivity: jax.Array | None) -> jax.Array:
    """Z by year, and by sex and age too if it differs among them.

    The years before the data have the mean exploitation rate. `z_init`, where there is one, then sets their level.
    """
    _, sexes, _, ages = data.composition.observed.shape
    before, m_adult = ages - 1, data.m_adult(p)
    u = jnp.concatenate([(p["u"] @ data.kept / data.kept.sum())[None], p["u"]])
    if selectivity is not None or m_adult.ndim:
        u = u[:, None, None] * jnp.broadcast_to(1.0 if selectivity is None else selectivity, (sexes, ages))
    z = total_mortality(u, m_adult, data.adult_passage_loss)
    earlier = z[0] if "z_init" not in p else p["z_init"] + (z[0] - z[0].mean() if z.ndim > 1 else 0.0)
    return jnp.concatenate([jnp.broadcast_to(earlier, (before, *z.shape[1:])), z[1:]])


def log_likelihood(p: Values, data: Data) -> dict[str, jax.Array]:
    found = project(p, data)
    if isinstance(data.composition, Multinomial) and "theta" not in p and "selectivity" not in p:
        counts = data.composition.counts()  # the same sum, with no need to lay out the cells
        composition = found.runs.weighted_log(counts) - jnp.sum(counts.sum(axis=(1, 2, 3)) * found.log_sampled)
    else:
        composition = data.composition.log_likelihood(found.sample(p))
    return {
        "composition": composition,
        **series_terms(p, data, found.totals),
        **spread_terms(p, data, found.totals.ssb_kg),
    }


def derived(p: Values, data: Data) -> dict[str, jax.Array]:
    found = project(p, data)
    quantities = reported(p, data, found.totals, jnp.exp(found.runs.log_first[-len(p["u"]) :]))
    if data.first_spawners == "beverton-holt":
        quantities["recruit_deviates"] = deviates(p, data, found.totals.ssb_kg)
    return quantities


def fitted(p: Values, data: Data) -> dict[str, Any]:
    """The predictions and residuals for each series, and for the composition as shares; and the runs in fish."""
    found = project(p, data)
    sample, runs = found.sample(p), jnp.exp(found.runs.log_cells()) * possible(*data.composition.seen.shape[2:])
    shares = jnp.exp(sample.log_share), data.composition.residuals(sample)
    return series_fits(p, data, found.totals) | {"composition": shares, "runs": runs, "sample": sample}
