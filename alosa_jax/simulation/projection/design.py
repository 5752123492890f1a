"""Projections under constant exploitation rates (Gibson and Myers 2003, reference points, Figures 18 to 22)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.noise import starting_noise
from ...biology.population import Future, State, Stock, as_one_draw, draws_at
from ...runtime.compiling import compiled
from ..chunks import Arrays, Job
from ..years import Year, drawn_runs
from ..zones import Zones

CHUNK = 25
PERCENTS = tuple(range(0, 101, 10))
QUANTITIES = "catch_kg", "catch_fish", "escapement_fish", "ssb_kg"
MOST_U = 0.95  # the share of a run that a fishery can take, however large its quota
SAFE_SHARE, SAFE_CHANCE = 0.2, 0.9  # of unfished biomass, and of years above it (Francis 1993, as the paper has it)


class Design(NamedTuple):
    """A projection's settings. With no last year, each rate starts at its own equilibrium. All meet the same noise."""

    stock: Stock
    zones: Zones
    u: np.ndarray
    years: int
    runs: int
    seed: int
    quotas_kg: np.ndarray = np.zeros(0)  # which are further options, after the rates

    @property
    def quantities(self) -> tuple[str, ...]:
        """Name the quantities to sum up, with the yield only if other fisheries make it differ from the catch."""
        life = self.stock.life
        has_removals = (
            life.river_removal.any() or life.sea_removal.any() or self.stock.futures.keys() & {"river", "sea"}
        )
        return QUANTITIES + ("yield_kg", "yield_fish") * bool(has_removals)

    def job(self) -> Job:
        return Job(summarize, self, self.runs, CHUNK, summed=True)

    def trajectories(self, runs: np.ndarray) -> Arrays:
        """Give the year's totals and realized rate, by run, option and year. Also give the biomass before the first."""
        stock, years = drawn_runs(self.stock, self.seed, runs, self.years)
        options = np.append(self.u, MOST_U + 0 * self.quotas_kg), np.append(self.u + np.inf, self.quotas_kg)
        return jax.device_get(_project(self.quantities, options, stock, years, *starting_noise(stock, self.seed, runs)))


def with_losses(stock: Stock, juvenile_loss: float, adult_loss: float) -> Stock:
    """Add new losses at a dam, from the first projected run on."""
    futures = dict(stock.futures)
    for name, loss in (("recruitment", juvenile_loss), ("adult_passage", adult_loss)):
        if loss:
            futures[name] = futures.get(name, {}) | {"new loss": as_one_draw(Future(np.array([1 - loss]), 0.0))}
    return stock._replace(futures=futures)


def summarize(design: Design, runs: np.ndarray) -> Arrays:
    """Give what is averaged over runs. As in the paper, that includes each run's own statistics over its years."""
    found = design.trajectories(runs)
    summary = design.zones.holding(runs, found)
    summary["p_above_20"] = found["ssb_kg"] > SAFE_SHARE * draws_at(design.zones.ssb0, runs[:, None, None])
    summary["p_fall"] = found["ssb_kg"] < found["ssb_kg_before"][..., None]
    summary["p_rebuilt"] = np.logical_or.accumulate(summary["p_healthy"], axis=-1)
    summary["p_short"] = found["catch_kg"] < (1 - 1e-9) * np.append(0 * design.u, design.quotas_kg)[:, None]
    for name in design.quantities:
        summary[name] = found[name]
        summary[f"sd_{name}"] = found[name].std(axis=-1)
        summary[f"percentiles_{name}"] = np.moveaxis(np.percentile(np.sort(found[name]), PERCENTS, axis=-1), 0, -1)
    return summary


def best_rates(u: np.ndarray, catch: np.ndarray) -> tuple[float | None, float | None]:
    """Find the rate with the most catch, and the lowest with 90% of that. Either is None unless it is enclosed."""
    best = int(catch.argmax())
    if not 0 < best < len(u) - 1:
        return None, None
    enough = int(np.argmax(catch >= 0.9 * catch[best]))
    return float(u[best]), float(u[enough]) if enough else None


def safe_rate(u: np.ndarray, share_above: np.ndarray) -> float | None:
    """Find the highest rate up to which all are safe. None if none is, or if all are."""
    first_unsafe = int(np.argmax(share_above < SAFE_CHANCE - 1e-12))
    return float(u[first_unsafe - 1]) if first_unsafe else None


@partial(compiled, static=(0,))
def _project(quantities: tuple[str, ...], options: tuple[jax.Array, jax.Array], *by_run: Any) -> dict[str, jax.Array]:
    """Give each option's years. An option is a rate, and a quota at which the fishery stops short of that."""

    def one(
        u: jax.Array, quota_kg: jax.Array, stock: Stock, years: Year, noise: jax.Array, maturity_noise: jax.Array
    ) -> Any:
        if stock.last_year is None:
            first = stock.under({name: each[0] for name, each in years.factors.items()})
            start = first.settled(u)._replace(deviate=stock.sigma * noise[0])
            before = first.totals(start, u)["ssb_kg"]
        else:
            start = stock.carried_on(noise, maturity_noise)
            before = stock.last_year.ssb_kg[-1] * jnp.exp(stock.last_year.ssb_log_sd[-1] * noise[-1])

        def live(state: State, year: Year) -> tuple[State, Any]:
            exposed_kg = stock.under(year.factors).totals(state, 1.0)["catch_kg"]
            return year.lived(stock, state, jnp.fmin(u, quota_kg / exposed_kg))

        totals = jax.lax.scan(live, start, years)[1]
        return {name: totals[name] for name in ("u", *quantities)} | {"ssb_kg_before": before}

    return jax.vmap(lambda *run: jax.vmap(lambda *option: one(*option, *run))(*options))(*by_run)
