"""How well chains have mixed, by the measures of Vehtari et al. (2021).

ArviZ and NumPyro have the same. But the first takes a column at a time, and so needs longer for a river than the
sampling does, and a command that finds its sampler in the cache need not import the second.
"""

import numpy as np
from scipy.special import ndtri

from ..runtime.parallel import parallel_map

_NUMBERS = 80_000  # at a time. With fewer, threads spend their time waiting for the interpreter


def mixing(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give rank-normalized R-hat, and bulk and tail effective size, for draws by chain, draw and column."""
    half = draws.shape[1] // 2
    count = 2 * len(draws) * half
    quantiles, width = ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4)), 1 + _NUMBERS // count

    def piece(first: int) -> np.ndarray:
        columns = np.moveaxis(draws[..., first : first + width], 2, 0)
        halves = np.concatenate([columns[..., :half], columns[..., -half:]], axis=1)
        return _measures(np.ascontiguousarray(halves), quantiles)

    rhat, bulk, tail = np.concatenate(parallel_map(piece, range(0, draws.shape[2], width)), axis=1)
    return rhat, bulk, tail


def _measures(halves: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Work out the three measures, for draws by column, half of a chain and draw."""
    with np.errstate(all="ignore"):  # those of an improper posterior can be infinite
        low, median, high = np.quantile(halves, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
        scores, folded = (_normal_scores(each, quantiles) for each in (halves, np.abs(halves - median)))
        rhat = np.maximum(*(np.sqrt(pooled / within) for within, pooled in map(_variances, (scores, folded))))
        return np.array([rhat, _size(scores), np.minimum(_size(1.0 * (halves <= low)), _size(1.0 * (halves <= high)))])


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each column's variance within a chain, and with that between the chains."""
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / chains.shape[2]) + chains.mean(axis=2).var(axis=1, ddof=1)


def _size(chains: np.ndarray) -> np.ndarray:
    """Give the effective size by Geyer's (1992) sum of autocorrelations, in pairs made positive and falling.

    Chains that swing from side to side can have an estimate that is vast or negative, so it has a ceiling.
    """
    (within, pooled), (_, count, length) = _variances(chains), chains.shape
    waves = np.fft.rfft(chains - chains.mean(axis=2, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.mean(waves.real**2 + waves.imag**2, axis=1))[:, : length // 2 * 2] / length
    correlation = 1 - (within[:, None] - covariance) / pooled[:, None]
    correlation[:, 0] = 1
    pairs = correlation[:, ::2] + correlation[:, 1::2]
    time = 2 * (pairs[:, 0] + np.minimum.accumulate(pairs[:, 1:].clip(min=0), axis=1).sum(axis=1)) - 1
    return count * length / np.maximum(time, 1 / np.log10(count * length))


def _normal_scores(chains: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Turn ranks into normal scores. Ties share their mean rank, so `quantiles` has one for every half rank."""
    order = np.argsort(rows := chains.reshape(len(chains), -1), axis=1)
    order = (order + rows.shape[1] * np.arange(len(rows))[:, None]).ravel()
    is_first = np.append(True, (ordered := rows.ravel()[order])[1:] != ordered[:-1])
    is_first[:: rows.shape[1]] = True
    ties = np.diff(firsts := np.flatnonzero(is_first), append=rows.size)
    scores = np.empty(rows.size)
    scores[order] = np.repeat(quantiles[2 * (firsts % rows.shape[1]) + ties - 1], ties)
    return scores.reshape(chains.shape)
