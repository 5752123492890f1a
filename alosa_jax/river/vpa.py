"""Virtual population analysis by sub-cohort, tuned to indices (Gibson and Breau 2024, section 3.1.1.2).

The catch in each cell is exact. Going back in time, a cell is next year's survivors, raised for mortality, plus
its catch. The last year's exploitation rate is the parameter that the indices tune.

The paper also tunes the rate at the oldest age. Here a sub-cohort on its last sampled run meets the same rate as
the rest of that year's fish, which needs no parameter. A year with no sample divides its catch in proportion to
the fish that escaped.
"""

from typing import Any

import jax
import jax.numpy as jnp

from ..biology.run import by_cell, step, total_mortality
from ..engine.parameter import Parameter
from .data import Data, Values
from .equations import Equations
from .from_input import START_U
from .parts.part import MOST_U, Parameters
from .run import Run

_PASSES = 12  # each cuts the error by about the share of an unsampled run that is never seen again


def _reconstruct(equations: Equations, p: Values, data: Data) -> tuple[jax.Array, jax.Array]:
    """Work back to the run and the catch in each cell."""
    catches = data.exact_catches
    assert catches is not None
    caught, seen = data.composition.observed, data.composition.seen
    maturity_ages, sampled = caught.shape[2], seen.any(axis=(1, 2, 3))
    m_adult, weight = equations.parts["mortality"](p, data), by_cell(data.weight_kg, maturity_ages)
    z = total_mortality(by_cell(m_adult, maturity_ages) if m_adult.ndim else m_adult, data.adult_passage_loss)

    def one_year_back(later: jax.Array, year: tuple[Any, ...]) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
        caught, sampled, total, in_kg, again, unseen = year
        escaped = jnp.where(again, jnp.roll(later, -1, axis=-1) * jnp.exp(z), unseen)
        # The catch per fish that escaped, from the cells in which both are known.
        taken = jnp.where(sampled, jnp.sum(caught * again), total)
        left = jnp.sum(escaped * jnp.where(sampled, again, jnp.where(in_kg, weight, 1.0)))
        odds = jnp.where(again.any(), taken / jnp.where(again.any(), left, 1.0), p["u_last"] / (1 - p["u_last"]))
        escaped = jnp.where(sampled & ~again, caught / jnp.where(sampled, odds, 1.0), escaped)
        caught = jnp.where(sampled, caught, odds * escaped)
        return escaped + caught, (escaped + caught, caught)

    def back(unseen: jax.Array) -> tuple[jax.Array, jax.Array]:
        years = caught, sampled, catches.total, catches.in_kg, catches.seen_again, unseen
        return jax.lax.scan(one_year_back, jnp.zeros(caught.shape[1:]), years, reverse=True)[1]

    def improve(unseen: jax.Array, _: None) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
        """Guess again at the fish on their last run in an unsampled year, as the survivors of the year before."""
        run, taken = back(unseen)
        returning = step(jnp.roll(run - taken, 1, axis=0).at[0].set(0.0), z, 0 * run[..., 0])
        u = taken.sum(axis=(1, 2, 3), keepdims=True) / run.sum(axis=(1, 2, 3), keepdims=True)
        return returning * (1 - u), (run, taken)

    if catches.every_year_sampled:
        return back(jnp.zeros(caught.shape))
    runs, taken = jax.lax.scan(improve, jnp.zeros(caught.shape), length=_PASSES)[1]
    return runs[-1], taken[-1]


def run_and_cells(equations: Equations, p: Values, data: Data) -> tuple[Run, jax.Array]:
    run, caught = _reconstruct(equations, p, data)
    run_kg, catch_kg = (jnp.tensordot(cells, by_cell(data.weight_kg, run.shape[2]), 3) for cells in (run, caught))
    run_fish, catch_fish = (cells.sum(axis=(1, 2, 3)) for cells in (run, caught))
    totals = run_fish, run_kg, catch_fish, catch_kg
    return Run(data, equations.rates(p, data), run[..., 0], catch_fish / run_fish, *totals), run


def parameters(data: Data) -> Parameters:
    return {"u_last": Parameter(START_U, lower=0, upper=MOST_U)}


def log_likelihood(equations: Equations, p: Values, data: Data) -> dict[str, Any]:
    run = run_and_cells(equations, p, data)[0]
    return equations.gathered("log_density", equations.observed_series(p, data, run), p, data, run)


def derived(equations: Equations, p: Values, data: Data) -> dict[str, jax.Array]:
    return equations.derived(p, data, run_and_cells(equations, p, data)[0])
