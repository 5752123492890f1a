"""Management strategy evaluation: population, sample, catch curve and rule (Gibson and Breau 2024, Figure 23)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.population import REMNANT, Curve, Noise, State, Stock
from ...runtime.compiling import compiled
from ..chunks import Arrays, Job, uniforms, yearly_noise
from ..curves import Curves
from ..sampling import by_spawnings, sample, shares_caught
from .rules import HIGHEST_U, Band, OwnRule

CHUNK = 25
QUANTITIES = "escapement_fish", "ssb_kg", "catch_kg", "u", "u_estimate"


class Strategy(NamedTuple):
    """`rule` counts through `BUILT_IN`, and then on through the user's own."""

    rule: int
    band: Band
    start_u: float
    assess_every: int
    manage_every: int
    sample_size: int

    def calendar(self, years: int, burn_in: int) -> tuple[np.ndarray, np.ndarray]:
        """Whether each year has a sample, and whether it ends with a decision."""
        since = np.arange(years) - burn_in
        return (since >= 0) & (since % self.assess_every == 0), (since >= 0) & ((since + 1) % self.manage_every == 0)


class Design(NamedTuple):
    """Every strategy meets the same recruitment, and picks its fish with the same random numbers."""

    stock: Stock
    curves: Curves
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
        """The second half of the managed years."""
        return slice((self.burn_in + self.years) // 2, None)

    def job(self) -> Job:
        return Job(simulate, self, self.runs, CHUNK)


class _Manager(NamedTuple):
    """The rate intended, and the sum and number of the estimates of Z since the last decision."""

    u: Any
    z_sum: Any
    estimates: Any


def simulate(design: Design, runs: np.ndarray) -> Arrays:
    """`QUANTITIES` by run, strategy and year. `u_estimate` is NaN where there is no sample, or it gives no Z."""
    largest = max(strategy.sample_size for strategy in design.strategies)
    picks = uniforms(design.seed, runs, (largest, design.years), stream=2).swapaxes(1, 2)
    by_run = (
        design.curves.of_runs(runs).curve,
        yearly_noise(design.seed, runs, design.years, len(design.stock.maturity_sd)),
        picks,
    )
    shared, by_run = (design.own_rules, design.stock, design.m_assumed, design.keep_empty), jax.device_put(by_run)
    found = [_loop(*shared, each, each.calendar(design.years, design.burn_in), *by_run) for each in design.strategies]
    return {name: np.stack([each[name] for each in found], axis=1) for name in QUANTITIES}


@partial(compiled, static=(0,))
def _loop(
    own_rules: tuple[OwnRule, ...],
    stock: Stock,
    m_assumed: float,
    keep_empty: bool,
    strategy: Strategy,
    calendar: tuple[jax.Array, jax.Array],
    *by_run: Any,
) -> dict[str, jax.Array]:
    def rate(z: jax.Array) -> jax.Array:
        return 1 - jnp.exp(jnp.minimum(m_assumed - z, 0))

    def assess(run: jax.Array, picks: jax.Array) -> jax.Array:
        return by_spawnings(sample(shares_caught(stock, run), picks, strategy.sample_size), keep_empty)

    def manage(manager: _Manager, z: jax.Array, decides: jax.Array) -> _Manager:
        """With no estimate since the last decision, nothing changes."""
        z_sum, estimates = manager.z_sum + jnp.nan_to_num(z), manager.estimates + ~jnp.isnan(z)
        ruled = jax.lax.switch(strategy.rule, [*strategy.band.rules(), *own_rules], manager.u, rate(z_sum / estimates))
        u = jnp.where(decides & (estimates > 0), ruled.clip(0, HIGHEST_U), manager.u)
        return _Manager(u, z_sum * ~decides, estimates * ~decides)

    def one_run(curve: Curve, noise: Noise, picks: jax.Array) -> dict[str, jax.Array]:
        def year(before: tuple[State, _Manager], now: Any) -> tuple[tuple[State, _Manager], dict[str, jax.Array]]:
            (state, manager), (noise, picks, sampled, decides) = before, now
            z = jax.lax.cond(sampled, assess, lambda *_: np.nan, state.run, picks)
            state, totals = stock.live(curve, state, manager.u, noise)
            return (state, manage(manager, z, decides)), totals | {"u_estimate": rate(z)}

        start = stock.settled(curve, strategy.start_u, REMNANT * curve.r0), _Manager(strategy.start_u, 0.0, 0)
        return jax.lax.scan(year, start, (noise, picks, *calendar))[1]

    return jax.vmap(one_run)(*by_run)
