"""Catch curves tried on simulated samples of each size (Gibson and Breau 2024, Figure 22)."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.noise import uniforms
from ...biology.population import REMNANT, Stock
from ...runtime.compiling import compiled
from ..chunks import Arrays, Job
from ..sampling import by_age, by_spawnings, sample, shares_caught
from ..years import Year, drawn_runs

CHUNK = 125
ESTIMATORS = [(by, empty_cells) for by in ("age", "spawnings") for empty_cells in ("drop", "keep")]


class Design(NamedTuple):
    """The study's settings. Each replicate is one run of a stock, fished until all its classes have felt the noise."""

    stock: Stock
    u: np.ndarray
    sample_sizes: np.ndarray
    replicates: int
    seed: int

    def job(self) -> Job:
        return Job(estimate, self, self.replicates, CHUNK)


def estimate(design: Design, rows: np.ndarray) -> Arrays:
    """Estimate Z by replicate, rate, sample size and estimator. The last size is the whole run."""
    lifetime = sum(
        each.shape[-1] for each in (design.stock.nursery, design.stock.maturity_sd, design.stock.life.m_adult)
    )
    picks = uniforms(design.seed, rows, (design.sample_sizes.max(),), stream=2)
    by_run = *drawn_runs(design.stock, design.seed, rows, 2 * (lifetime - 1)), picks
    return {"z": np.stack([_estimates(u, design.sample_sizes, *by_run) for u in design.u], axis=1)}


@compiled
@partial(jax.vmap, in_axes=(None, None, 0, 0, 0))
def _estimates(u: float, sizes: jax.Array, stock: Stock, years: Year, picks: jax.Array) -> jax.Array:
    start = stock.settled(u, REMNANT * stock.curve.r0)
    end = jax.lax.scan(lambda state, year: year.lived(stock, state, u), start, years)[0]
    shares = shares_caught(stock, end.run)

    def fit(fish: jax.Array) -> jax.Array:
        return jnp.concatenate([jax.vmap(partial(by, fish))(np.array([False, True])) for by in (by_age, by_spawnings)])

    return jax.vmap(fit)(jnp.concatenate([jax.lax.map(partial(sample, shares, picks), sizes), shares[None]]))
