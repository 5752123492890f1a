"""Draws from the recruitment posteriors of thousands of series at once, by a Metropolis chain for each."""

import jax
import numpy as np

from ..runtime.parallel import parallel_map
from .beverton_holt import Pairs, log_alpha_implied
from .posterior import Grid
from .prior import Prior

_SETTLING, _THINNING = 200, 40
_GROUPS = 2  # of chains, which run side by side. With more, each would spend its time waiting for Python
_MOST_LOG_K = 50.0  # either way: which single precision can hold, and which is beyond any prior


def curve_draws(
    pairs: Pairs, prior: Prior, start: Grid, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw alpha and r0 of the median curve, by series and draw. The series share their years.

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
    """Run the chains, with sigma integrated out.

    They move in log k and in log alpha's distance from its best value for that k, which straightens the ridge, by
    steps of all sizes.
    """
    # By year, and in single precision, whose logarithms are quicker and good to 1e-6.
    ssb, recruits = (np.exp(each[:, pairs.seen[0]].T, dtype=np.float32, order="C") for each in pairs[:2])
    region, chains = prior.region, ssb.shape[1]

    def ridge(log_k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        implied = log_alpha_implied(ssb, recruits, np.exp(log_k.clip(-_MOST_LOG_K, _MOST_LOG_K), dtype=np.float32))
        implied -= (mean := implied.mean(axis=0))
        return mean, np.einsum("ij,ij->j", implied, implied) / len(implied)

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
    state, drawn = evaluate(log_k, np.log(alpha) - ridge(log_k)[0]), []
    for step in range(1, _SETTLING + _THINNING * (count - 1) + 1):
        move = rng.normal(size=(2, chains)) * np.exp(rng.uniform(-4, 1, chains)) * [[2.0], [0.3]]
        proposed = evaluate(*state[1:3] + move)
        state = np.where(proposed[0] + rng.exponential(size=chains) > state[0], proposed, state)
        if step >= _SETTLING and not (step - _SETTLING) % _THINNING:
            drawn.append(state)
    _, log_k, _, log_alpha = np.stack(drawn, axis=-1)
    return np.exp(log_alpha), np.exp(log_alpha + log_k)
