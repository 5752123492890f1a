"""Catch curves tried on simulated samples of each size (Gibson and Breau 2024, Figure 22)."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.population import REMNANT, Curve, Noise, Stock
from ...runtime.compiling import compiled
from ..chunks import Arrays, Job, uniforms, yearly_noise
from ..curves import Curves
from ..sampling import by_age, by_spawnings, sample, shares_caught

CHUNK = 125
ESTIMATORS = [(by, empty_cells) for by in ("age", "spawnings") for empty_cells in ("drop", "keep")]


class Design(NamedTuple):
    """Each replicate is one run of its own population, fished until every year class in it has felt the noise."""

    stock: Stock
    curves: Curves
    u: np.ndarray
    sample_sizes: np.ndarray
    replicates: int
    seed: int

    def job(self) -> Job:
        return Job(estimate, self, self.replicates, CHUNK)


def estimate(design: Design, rows: np.ndarray) -> Arrays:
    """Z by replicate, rate, sample size and estimator. The last size is the whole run."""
    stock = design.stock
    noise = yearly_noise(
        design.seed, rows, 2 * (len(stock.waiting) + len(stock.life.selectivity)), len(stock.maturity_sd)
    )
    picks = uniforms(design.seed, rows, (design.sample_sizes.max(),), stream=2)
    curve = design.curves.of_runs(rows).curve
    return {"z": np.stack([_estimates(stock, u, design.sample_sizes, curve, noise, picks) for u in design.u], axis=1)}


@compiled
@partial(jax.vmap, in_axes=(None, None, None, 0, 0, 0))
def _estimates(stock: Stock, u: float, sizes: jax.Array, curve: Curve, noise: Noise, picks: jax.Array) -> jax.Array:
    start = stock.settled(curve, u, REMNANT * curve.r0)
    end = jax.lax.scan(lambda state, year: stock.live(curve, state, u, year), start, noise)[0]
    shares = shares_caught(stock, end.run)

    def fit(fish: jax.Array) -> jax.Array:
        return jnp.concatenate([jax.vmap(partial(by, fish))(np.array([False, True])) for by in (by_age, by_spawnings)])

    return jax.vmap(fit)(jnp.concatenate([jax.lax.map(partial(sample, shares, picks), sizes), shares[None]]))
