"""The random numbers of a simulated run. They follow from the seed and the run's own number, however work is cut up."""

import jax
import numpy as np
from scipy.special import ndtri

from .population import Stock


def uniforms(seed: int, replicates: np.ndarray, shape: tuple[int, ...], stream: int = 0) -> np.ndarray:
    """Draw each replicate's random numbers, above 0 and below 1. A longer first axis of `shape` only adds to them.

    They come from NumPy, since compiling a generator would take longer than most simulations.
    """
    drawn = [np.random.default_rng([seed, stream, each]).random(shape) for each in replicates.tolist()]
    return np.maximum(drawn, 2.0**-54)


def shuffled(stock: Stock, seed: int) -> Stock:
    """Put a stock's draws in the random order in which the runs take them."""
    order = np.random.default_rng(seed).permutation(len(stock.sigma))
    return jax.tree.map(lambda each: each[order] if len(each) > 1 else each, stock)


def starting_noise(stock: Stock, seed: int, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each run the arguments of `Stock.carried_on`."""
    ages = stock.maturity_sd.shape[-1]
    noise = ndtri(uniforms(seed, runs, (stock.nursery.shape[-1] + 2 * ages + 2,), stream=1))
    return noise[:, :-ages], noise[:, -ages:]
