"""The catch-at-age-and-previous-spawning model (Gibson and Myers 2003; Gibson and Breau 2024, section 3.1.1.1).

It departs from the papers in two ways. Mortality has a negative exponent, which they misprint. And log
first-time spawners are held weakly to their mean for each age, without which an age that is absent from one
year's sample has no finite estimate.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..biology.run import at_every_age, by_cell, log_runs, possible, total_mortality
from .first_spawners import deviates, log_first_spawners, spread_terms
from .observations import Sample
from .river import Data, Totals, Values, reported, series_fits, series_terms


class Runs(NamedTuple):
    log_cells: jax.Array  # before fishing, by year, sex, age at maturity and previous spawnings
    totals: Totals
    sample: Sample


def project(p: Values, data: Data) -> Runs:
    _, sexes, maturity_ages, ages = data.composition.observed.shape
    u, selectivity = p["u"], at_every_age(p["selectivity"], ages) if "selectivity" in p else None
    log_cells = log_runs(log_first_spawners(p, data), _mortality(p, data, selectivity), ages)

    real = jnp.broadcast_to(possible(maturity_ages, ages), (sexes, maturity_ages, ages))
    per_fish = jnp.stack([real, real * by_cell(data.weight_kg, maturity_ages)], axis=-1)
    cells = jnp.exp(log_cells)
    fish, kg = exposed_fish, exposed_kg = jnp.tensordot(cells, per_fish, 3).T
    log_sampled, sampled_fish = log_cells, fish
    if selectivity is not None:
        selected = by_cell(selectivity, maturity_ages)
        exposed_fish, exposed_kg = jnp.tensordot(cells, per_fish * selected[..., None], 3).T
        if data.sampled_from == "catch":
            log_sampled, sampled_fish = log_cells + jnp.log(selected), exposed_fish
        else:
            log_sampled, sampled_fish = (
                log_cells + jnp.log1p(-u[:, None, None, None] * selected),
                fish - u * exposed_fish,
            )

    catch_kg, catch_fish = u * exposed_kg, u * exposed_fish
    totals = Totals(kg, catch_kg, catch_fish, fish - catch_fish, data.spawning_share * (kg - catch_kg))
    log_share = log_sampled - jnp.log(sampled_fish)[:, None, None, None]
    return Runs(log_cells, totals, Sample(log_share, catch_fish, p.get("theta")))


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
    runs = project(p, data)
    return {
        "composition": data.composition.log_likelihood(runs.sample),
        **series_terms(p, data, runs.totals),
        **spread_terms(p, data, runs.totals.ssb_kg),
    }


def derived(p: Values, data: Data) -> dict[str, jax.Array]:
    runs = project(p, data)
    first = log_first_spawners(p, data)[-len(p["u"]) :]
    quantities = reported(p, data, runs.totals, jnp.exp(first))
    if data.first_spawners == "beverton-holt":
        quantities["recruit_deviates"] = deviates(p, data, runs.totals.ssb_kg)
    return quantities


def fitted(p: Values, data: Data) -> dict[str, Any]:
    """The predictions and residuals for each series, and for the composition as shares; and the runs in fish."""
    runs = project(p, data)
    cells = jnp.exp(runs.log_cells) * possible(*runs.log_cells.shape[2:])
    shares = jnp.exp(runs.sample.log_share), data.composition.residuals(runs.sample)
    return series_fits(p, data, runs.totals) | {"composition": shares, "runs": cells, "sample": runs.sample}
