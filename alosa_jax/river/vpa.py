"""Virtual population analysis by sub-cohort, tuned to indices (Gibson and Breau 2024, section 3.1.1.2).

The catch in each cell is exact. Going back in time, a cell is next year's survivors, raised for mortality, plus
its catch. The last year's exploitation rate is the parameter that the indices tune.

The paper also tunes the rate at the oldest age. Here a sub-cohort on its last sampled run meets the same rate as
the rest of that year's fish, which needs no parameter. A year with no sample divides its catch in proportion to
the fish that escaped.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.run import by_cell, step, total_mortality
from .data import Data, Totals, Values, reported, series_fits, series_terms

_PASSES = 12  # each cuts the error by about the share of an unsampled run that is never seen again


class Catches(NamedTuple):
    """The VPA's data. The masks are by year, sex, age at maturity and previous spawnings."""

    river: Data  # its composition holds numbers caught
    total: np.ndarray  # each year's catch,
    in_kg: np.ndarray  # and whether that is in kg or in fish
    seen_again: np.ndarray  # the sub-cohort has a later run in a sampled year
    passes: int

    @classmethod
    def of(cls, river: Data, total: np.ndarray, in_kg: np.ndarray) -> "Catches":
        seen = river.composition.seen
        again = np.zeros(seen.shape, bool)
        for lag in range(1, seen.shape[-1]):
            again[:-lag, ..., :-lag] |= seen[lag:, ..., lag:]
        return cls(river, total, in_kg, again, 0 if seen.any(axis=(1, 2, 3)).all() else _PASSES)


def reconstruct(p: Values, catches: Catches) -> tuple[jax.Array, jax.Array]:
    """The run and the catch in each cell."""
    data = catches.river
    caught, seen = data.composition.observed, data.composition.seen
    maturity_ages, sampled = caught.shape[2], seen.any(axis=(1, 2, 3))
    m_adult, weight = data.m_adult(p), by_cell(data.weight_kg, maturity_ages)
    z = total_mortality(0.0, by_cell(m_adult, maturity_ages) if m_adult.ndim else m_adult, data.adult_passage_loss)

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
        """Fish on their last run in an unsampled year are known only as the survivors of the year before."""
        run, taken = back(unseen)
        returning = step(jnp.roll(run - taken, 1, axis=0).at[0].set(0.0), z, 0 * run[..., 0])
        u = taken.sum(axis=(1, 2, 3), keepdims=True) / run.sum(axis=(1, 2, 3), keepdims=True)
        return returning * (1 - u), (run, taken)

    if not catches.passes:
        return back(jnp.zeros(caught.shape))
    runs, taken = jax.lax.scan(improve, jnp.zeros(caught.shape), length=catches.passes)[1]
    return runs[-1], taken[-1]


def _totals(data: Data, run: jax.Array, caught: jax.Array) -> Totals:
    weight = by_cell(data.weight_kg, run.shape[2])
    run_kg, catch_kg = (jnp.tensordot(cells, weight, 3) for cells in (run, caught))
    run_fish, catch_fish = (cells.sum(axis=(1, 2, 3)) for cells in (run, caught))
    return Totals(run_kg, catch_kg, catch_fish, run_fish - catch_fish, data.spawning_share * (run_kg - catch_kg))


def log_likelihood(p: Values, catches: Catches) -> dict[str, jax.Array]:
    return series_terms(p, catches.river, _totals(catches.river, *reconstruct(p, catches)))


def derived(p: Values, catches: Catches) -> dict[str, jax.Array]:
    run, caught = reconstruct(p, catches)
    totals = _totals(catches.river, run, caught)
    u = totals.catch_fish / (totals.catch_fish + totals.escapement_fish)
    return {"u": u, **reported(p, catches.river, totals, run[..., 0])}


def fitted(p: Values, catches: Catches) -> dict[str, Any]:
    """The predictions and residuals for each index, and the runs in fish."""
    run, caught = reconstruct(p, catches)
    return series_fits(p, catches.river, _totals(catches.river, run, caught)) | {"runs": run}
