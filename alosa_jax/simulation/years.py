"""What is random in each simulated year."""

from itertools import count
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.special import ndtri

from ..biology.noise import uniforms
from ..biology.population import Noise, State, Stock, draws_at

_FIRST_FUTURE_STREAM = 3  # after those of the years, the start and the samples


class Year(NamedTuple):
    """A year's noise, and the factors by which the stock's rates then differ from those that it began with."""

    noise: Noise
    factors: dict[str, Any]

    def lived(self, stock: Stock, state: State, u: Any) -> tuple[State, dict[str, jax.Array]]:
        return stock.under(self.factors).live(state, u, self.noise)


def drawn_runs(stock: Stock, seed: int, runs: np.ndarray, years: int) -> tuple[Stock, Year]:
    """Give each run its draw of the stock, and its years."""
    stock, year, streams = draws_at(stock, runs), np.arange(years), count(_FIRST_FUTURE_STREAM)
    normal, factors = ndtri(uniforms(seed, runs, (years, 2 + stock.maturity_sd.shape[-1]))), dict[str, Any]()
    for name, by_part in sorted(stock.futures.items()):
        for _, (values, sigma, correlation) in sorted(by_part.items()):
            steps = sigma[:, None] * ndtri(uniforms(seed, runs, (years,), next(streams)))
            lasting = np.tril(correlation[:, None, None] ** np.subtract.outer(year, year).clip(0))
            random = np.exp(np.einsum("rts,rs->rt", lasting, steps)).reshape(len(runs), years, *[1] * (values.ndim - 2))
            factors[name] = factors.get(name, 1.0) * values[:, year.clip(max=values.shape[1] - 1)] * random
    return stock, Year(Noise(normal[..., 0], normal[..., 1], normal[..., 2:]), factors)
