"""Projections under constant exploitation rates (Gibson and Myers 2003, reference points, Figures 18 to 22)."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from scipy.special import ndtri

from ...biology.last_year import LastYear
from ...biology.population import Curve, Noise, Stock
from ...runtime.compiling import compiled
from ..chunks import Arrays, Job, uniforms, yearly_noise
from ..curves import Curves, for_runs

CHUNK = 25
PERCENTS = tuple(range(0, 101, 10))
QUANTITIES = "catch_kg", "catch_fish", "escapement_fish", "ssb_kg"
SAFE_SHARE, SAFE_CHANCE = 0.2, 0.9  # of unfished biomass, and of years above it (Francis 1993, as the paper has it)


class Design(NamedTuple):
    """`last_year` has a first axis of draws, in the order of the curves, or of length 1.

    Without it, each rate starts at its own equilibrium. Every rate meets the same random numbers.

    `adult_loss` and `juvenile_loss` add to those in `stock`, from the first projected run on.
    """

    stock: Stock
    curves: Curves
    last_year: LastYear | None
    u: np.ndarray
    years: int
    runs: int
    juvenile_loss: float
    adult_loss: float
    seed: int

    def job(self) -> Job:
        return Job(summarize, self, self.runs, CHUNK, summed=True)

    def trajectories(self, runs: np.ndarray) -> Arrays:
        """The year's totals and realized rate, by run, intended rate and year."""
        stock, losses = self.stock, (self.juvenile_loss, self.adult_loss)
        at_start = ndtri(uniforms(self.seed, runs, (len(stock.waiting) + 3,), stream=1))
        by_run = (
            self.curves.of_runs(runs).curve,
            at_start,
            yearly_noise(self.seed, runs, self.years, len(stock.maturity_sd)),
        )
        return jax.device_get(_project(stock, self.u, losses, for_runs(self.last_year, runs), *by_run))


def summarize(design: Design, runs: np.ndarray) -> Arrays:
    """What is averaged over runs. As in the paper, that includes each run's own statistics over its years."""
    found, curves = design.trajectories(runs), design.curves.of_runs(runs)
    summary = curves.zones(found)
    summary["p_above_20"] = found["ssb_kg"] > SAFE_SHARE * curves.ssb0[:, None, None]
    for name in QUANTITIES:
        summary[name] = found[name]
        summary[f"sd_{name}"] = found[name].std(axis=-1)
        summary[f"percentiles_{name}"] = np.moveaxis(np.percentile(np.sort(found[name]), PERCENTS, axis=-1), 0, -1)
    return summary


def best_rates(u: np.ndarray, catch: np.ndarray) -> tuple[float | None, float | None]:
    """The rate with the most catch, and the lowest with 90% of that. None where the rates tried do not enclose it."""
    best = int(catch.argmax())
    if not 0 < best < len(u) - 1:
        return None, None
    enough = int(np.argmax(catch >= 0.9 * catch[best]))
    return float(u[best]), float(u[enough]) if enough else None


def safe_rate(u: np.ndarray, share_above: np.ndarray) -> float | None:
    """The highest rate up to which all are safe. None if none is, or if all are."""
    first_unsafe = int(np.argmax(share_above < SAFE_CHANCE - 1e-12))
    return float(u[first_unsafe - 1]) if first_unsafe else None


@compiled
@partial(jax.vmap, in_axes=(None, None, None, 0, 0, 0, 0))
def _project(
    stock: Stock,
    rates: jax.Array,
    losses: tuple[float, float],
    last_year: LastYear | None,
    curve: Curve,
    at_start: jax.Array,
    noise: Noise,
) -> dict[str, jax.Array]:
    juveniles, adults = 1 - losses[0], 1 - losses[1]
    future = stock._replace(
        life=stock.life._replace(adult_passage_loss=1 - adults * (1 - stock.life.adult_passage_loss))
    )
    future_curve = curve._replace(alpha=juveniles * curve.alpha, r0=juveniles * curve.r0)

    def under(u: jax.Array) -> dict[str, jax.Array]:
        if last_year is None:
            start = future.settled(future_curve, u)._replace(deviate=curve.sigma * at_start[0])
        else:
            start = last_year.state(stock, curve, at_start)
        return jax.lax.scan(lambda state, year: future.live(future_curve, state, u, year), start, noise)[1]

    return jax.vmap(under)(rates)
