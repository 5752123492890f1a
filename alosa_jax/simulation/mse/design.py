"""Management strategy evaluation: population, sample, catch curve and rule (Gibson and Breau 2024, Figure 23)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.noise import uniforms
from ...biology.population import REMNANT, State, Stock
from ...runtime.compiling import compiled
from ...runtime.devices import device_put
from ..chunks import Arrays, Job
from ..sampling import by_spawnings, sample, shares_caught
from ..years import Year, drawn_runs
from ..zones import Zones
from .rules import HIGHEST_U, Band, OwnRule

CHUNK = 25
QUANTITIES = "escapement_fish", "ssb_kg", "catch_kg", "u", "u_estimate"


class Strategy(NamedTuple):
    """One way of managing. `rule` counts through `BUILT_IN`, and then on through the user's own."""

    rule: int
    band: Band
    start_u: float
    assess_every: int
    manage_every: int
    sample_size: int

    def calendar(self, years: int, burn_in: int) -> tuple[np.ndarray, np.ndarray]:
        """Tell whether each year has a sample, and whether it ends with a decision."""
        since = np.arange(years) - burn_in
        return (since >= 0) & (since % self.assess_every == 0), (since >= 0) & ((since + 1) % self.manage_every == 0)


class Design(NamedTuple):
    """An evaluation's settings. Every strategy meets the same recruitment, and picks its fish by the same numbers."""

    stock: Stock
    zones: Zones
    strategies: tuple[Strategy, ...]
    own_rules: tuple[OwnRule, ...]
    years: int
    burn_in: int
    m_assumed: float
    keep_empty: bool
    runs: int
    seed: int

    @property
    def scored(self) -> slice:
        """Give the second half of the managed years."""
        return slice((self.burn_in + self.years) // 2, None)

    def job(self) -> Job:
        return Job(simulate, self, self.runs, CHUNK)


class _Manager(NamedTuple):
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
    found = [_loop(*shared, each, each.calendar(design.years, design.burn_in), *by_run) for each in design.strategies]
    return {name: np.stack([each[name] for each in found], axis=1) for name in QUANTITIES}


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

    def manage(manager: _Manager, z: jax.Array, decides: jax.Array) -> _Manager:
        """Note the estimate, and decide if it is time. With no estimate since the last decision, nothing changes."""
        z_sum, estimates = manager.z_sum + jnp.nan_to_num(z), manager.estimates + ~jnp.isnan(z)
        ruled = jax.lax.switch(strategy.rule, [*strategy.band.rules(), *own_rules], manager.u, rate(z_sum / estimates))
        u = jnp.where(decides & (estimates > 0), ruled.clip(0, HIGHEST_U), manager.u)
        return _Manager(u, z_sum * ~decides, estimates * ~decides)

    def one_run(stock: Stock, years: Year, picks: jax.Array) -> dict[str, jax.Array]:
        def live(before: tuple[State, _Manager], now: Any) -> tuple[tuple[State, _Manager], dict[str, jax.Array]]:
            (state, manager), (year, picks, sampled, decides) = before, now
            z = jax.lax.cond(sampled, assess, lambda *_: np.nan, stock.under(year.factors), state.run, picks)
            state, totals = year.lived(stock, state, manager.u)
            return (state, manage(manager, z, decides)), totals | {"u_estimate": rate(z)}

        start = stock.settled(strategy.start_u, REMNANT * stock.curve.r0), _Manager(strategy.start_u, 0.0, 0)
        totals = jax.lax.scan(live, start, (years, picks, *calendar))[1]
        return {name: totals[name] for name in QUANTITIES}

    return jax.vmap(one_run)(*by_run)
