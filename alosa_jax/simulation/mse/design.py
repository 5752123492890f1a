"""Management strategy evaluation: population, sample, catch curve and rule (Gibson and Breau 2024, Figure 23)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.noise import uniforms
from ...biology.population import REMNANT, State, Stock
from ...runtime.batches import Batch
from ...runtime.compiling import compiled
from ...runtime.devices import device_put
from ..chunks import Arrays, Job
from ..sampling import by_spawnings, sample, shares_caught
from ..years import Year, drawn_runs
from .assessed import managed
from .plan import Design, Strategy
from .rules import HIGHEST_U, OwnRule

CHUNK = 25
QUANTITIES = "escapement_fish", "ssb_kg", "catch_kg", "u", "u_estimate"


def job(design: Design) -> Job:
    """Cut the runs into chunks. With assessments in the loop, a chunk is brief or else fills a GPU's batch."""
    if not (each := len(design.assessed)):
        return Job(simulate, design, design.runs, CHUNK)
    return Job(
        simulate, design, design.runs, min(design.runs, max(2, Batch.for_rows(each * design.runs).width // each))
    )


class _Memory(NamedTuple):
    """The rate intended, and the sum and number of the estimates of Z since the last decision."""

    u: Any
    z_sum: Any
    estimates: Any


def simulate(design: Design, runs: np.ndarray) -> Arrays:
    """Give `QUANTITIES` by run, strategy and year. `u_estimate` is NaN where there is no sample, or it has no Z."""
    largest = max(strategy.sample_size for strategy in design.strategies)
    picks = uniforms(design.seed, runs, (largest, design.years), stream=2).swapaxes(1, 2)
    by_run = device_put((*drawn_runs(design.stock, design.seed, runs, design.years), picks))
    shared = design.own_rules, design.m_assumed, design.keep_empty
    found = managed(design, design.manager, runs, *by_run[:2]) if design.manager else {}
    for place, each in enumerate(design.strategies):
        found[place] = found.get(place) or _loop(*shared, each, each.calendar(design.years, design.burn_in), *by_run)
    return {name: np.stack([found[place][name] for place in sorted(found)], axis=1) for name in QUANTITIES}


@partial(compiled, static=(0,))
def _loop(
    own_rules: tuple[OwnRule, ...],
    m_assumed: float,
    keep_empty: bool,
    strategy: Strategy,
    calendar: tuple[jax.Array, jax.Array],
    *by_run: Any,
) -> dict[str, jax.Array]:
    def rate(z: jax.Array) -> jax.Array:
        return 1 - jnp.exp(jnp.minimum(m_assumed - z, 0))

    def assess(stock: Stock, run: jax.Array, picks: jax.Array) -> jax.Array:
        return by_spawnings(sample(shares_caught(stock, run), picks, strategy.sample_size), keep_empty)

    def manage(memory: _Memory, z: jax.Array, decides: jax.Array) -> _Memory:
        """Note the estimate, and decide if it is time. With no estimate since the last decision, nothing changes."""
        z_sum, estimates = memory.z_sum + jnp.nan_to_num(z), memory.estimates + ~jnp.isnan(z)
        ruled = jax.lax.switch(strategy.rule, [*strategy.band.rules(), *own_rules], memory.u, rate(z_sum / estimates))
        u = jnp.where(decides & (estimates > 0), ruled.clip(0, HIGHEST_U), memory.u)
        return _Memory(u, z_sum * ~decides, estimates * ~decides)

    def one_run(stock: Stock, years: Year, picks: jax.Array) -> dict[str, jax.Array]:
        def live(before: tuple[State, _Memory], now: Any) -> tuple[tuple[State, _Memory], dict[str, jax.Array]]:
            (state, memory), (year, picks, sampled, decides) = before, now
            z = jax.lax.cond(sampled, assess, lambda *_: np.nan, stock.under(year.factors), state.run, picks)
            state, totals = year.lived(stock, state, memory.u)
            return (state, manage(memory, z, decides)), totals | {"u_estimate": rate(z)}

        start = stock.settled(strategy.start_u, REMNANT * stock.curve.r0), _Memory(strategy.start_u, 0.0, 0)
        totals = jax.lax.scan(live, start, (years, picks, *calendar))[1]
        return {name: totals[name] for name in QUANTITIES}

    return jax.vmap(one_run)(*by_run)
