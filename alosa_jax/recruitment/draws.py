"""Draws from the recruitment posteriors of thousands of series at once, by a Metropolis chain for each."""

import jax
import numpy as np

from ..runtime.parallel import parallel_map
from .beverton_holt import Pairs
from .posterior import Grid
from .prior import Prior

_SETTLING, _THINNING = 200, 40
_GROUPS = 2  # of chains, which run side by side. With more, each would spend its time waiting for Python
_MOST_LOG_K = 80.0  # which single precision can hold, and which is beyond any prior


def curve_draws(
    pairs: Pairs, prior: Prior, start: Grid, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Alpha and r0 of the median curve, by series and draw. The series share their years.

    The chains begin at draws from `start`, a like series' posterior. A `prior` may have values for each series.
    """
    groups = np.array_split(np.arange(len(pairs.seen)), min(_GROUPS, len(pairs.seen)))

    def of_group(job: tuple[np.ndarray, np.random.Generator]) -> tuple[np.ndarray, np.ndarray]:
        rows, own = job
        its_prior = jax.tree.map(lambda each: each[rows] if np.ndim(each) else each, prior)
        return _chains(pairs.row(rows), its_prior, start, count, own)

    alpha, r0 = np.concatenate(parallel_map(of_group, list(zip(groups, rng.spawn(len(groups)), strict=True))), axis=1)
    return alpha, r0


def _chains(
    pairs: Pairs, prior: Prior, start: Grid, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Sigma is integrated out. They move in log k and in log alpha's distance from its best value for that k, which
    straightens the ridge, by steps of all sizes.
    """
    log_ssb, log_recruits = (np.ascontiguousarray(each[:, pairs.seen[0]].T) for each in pairs[:2])  # by year
    ssb, ratio, region, chains = np.exp(log_ssb), log_recruits - log_ssb, prior.region, log_ssb.shape[1]
    ssb, ratio = ssb.astype(np.float32), ratio.astype(np.float32)  # whose logarithms are quicker, and good to 1e-6
    implied = np.empty_like(ssb)

    def ridge(log_k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of the log alpha that each year implies. In place, as most of the time is here."""
        np.log(np.add(ssb, np.exp(np.minimum(log_k, _MOST_LOG_K), dtype=np.float32), out=implied), out=implied)
        mean = np.add(implied, ratio, out=implied).mean(axis=0)
        np.subtract(implied, mean, out=implied)
        return mean - log_k, np.einsum("ij,ij->j", implied, implied) / len(implied)

    def evaluate(log_k: np.ndarray, miss: np.ndarray) -> np.ndarray:
        best, variance = ridge(log_k)
        log_alpha = best + miss
        log_size = log_k if region.size == "k" else log_k + log_alpha
        density = prior.log_density(log_alpha, log_size) + log_alpha + log_size
        density -= len(ssb) / 2 * np.log(variance + miss**2)
        inside = region.holds(np.exp(log_alpha), np.exp(log_size))
        return np.stack([np.where(inside, density, -np.inf), log_k, miss, log_alpha])

    first = rng.choice(len(start.weight), chains, p=start.weight)
    alpha = start.alpha[first].clip(1.001 * region.alpha_min, 0.999 * region.alpha_max)
    size = start.r0[first] / start.alpha[first] if region.size == "k" else start.r0[first]
    size = size.clip(1.001 * region.size_min, 0.999 * region.size_max)
    log_k = np.log(size if region.size == "k" else size / alpha)
    state, kept = evaluate(log_k, np.log(alpha) - ridge(log_k)[0]), []
    for step in range(1, _SETTLING + _THINNING * (count - 1) + 1):
        move = rng.normal(size=(2, chains)) * np.exp(rng.uniform(-4, 1, chains)) * [[2.0], [0.3]]
        proposed = evaluate(*state[1:3] + move)
        state = np.where(proposed[0] + rng.exponential(size=chains) > state[0], proposed, state)
        if step >= _SETTLING and not (step - _SETTLING) % _THINNING:
            kept.append(state)
    _, log_k, _, log_alpha = np.stack(kept, axis=-1)
    return np.exp(log_alpha), np.exp(log_alpha + log_k)
