"""How well chains have mixed, by the measures of Vehtari et al. (2021).

ArviZ has the same, but takes one column at a time, and so needs longer for a river than the sampling does.
"""

import numpy as np
from numpyro.diagnostics import effective_sample_size, gelman_rubin
from scipy.special import ndtri

from ..runtime.cores import on_cores

_COLUMNS = 16  # at a time


def mixing(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rank-normalized R-hat, bulk and tail effective size for each column of chain by draw by column."""
    half = draws.shape[1] // 2

    def piece(first: int) -> np.ndarray:
        columns = draws[..., first : first + _COLUMNS]
        return _measures(np.concatenate([columns[:, :half], columns[:, -half:]]))

    rhat, bulk, tail = np.concatenate(on_cores(piece, range(0, draws.shape[2], _COLUMNS)), axis=1)
    return rhat, bulk, tail


def _measures(halves: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # the draws of an improper posterior can be infinite
        low, median, high = np.quantile(halves, [0.05, 0.5, 0.95], axis=(0, 1))
        scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - median))
        rhat = np.maximum(gelman_rubin(scores), gelman_rubin(folded))
        return np.array([rhat, _size(scores), np.minimum(_size(1.0 * (halves <= low)), _size(1.0 * (halves <= high)))])


def _size(chains: np.ndarray) -> np.ndarray:
    """Chains that swing from side to side can have an estimate that is vast or negative, so it has a ceiling."""
    count = chains.shape[0] * chains.shape[1]
    return count / np.maximum(count / effective_sample_size(chains), 1 / np.log10(count))


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """The normal quantiles of each column's ranks. Tied values share the mean of their ranks."""

    def scores(column: np.ndarray) -> np.ndarray:
        _, which, ties = np.unique(column, return_inverse=True, return_counts=True)
        return ndtri((np.cumsum(ties) - (ties - 1) / 2 - 3 / 8) / (len(column) + 1 / 4))[which]

    return np.apply_along_axis(scores, 0, chains.reshape(-1, chains.shape[2])).reshape(chains.shape)
