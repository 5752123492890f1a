"""How well chains have mixed, by the measures of Vehtari et al. (2021).

ArviZ and NumPyro have the same. But the first takes a column at a time, and so needs longer for a river than the
sampling does, and a command that finds its sampler in the cache need not import the second. The measures take NumPy's
arrays, which a CPU sorts sooner, or JAX's for a wide batch.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.scipy.stats
import numpy as np
from scipy.special import ndtri

from ..runtime.batches import Batch, map_batches
from ..runtime.compiling import compiled
from ..runtime.parallel import parallel_map

_NUMBERS = 80_000  # at a time on a CPU. With fewer, its threads spend their time waiting for the interpreter
_POSTERIORS = 16  # at a time in a wide batch, which bounds the memory


def mixing(draws: np.ndarray) -> np.ndarray:
    """Give rows of rank-normalized R-hat, and bulk and tail effective size, for draws by chain, draw and column."""
    scores, width = _scores_by_rank(draws), 1 + _NUMBERS // (draws.shape[0] * draws.shape[1])
    pieces = [draws[..., first : first + width] for first in range(0, draws.shape[2], width)]
    return np.concatenate(parallel_map(lambda piece: _measures(piece, scores), pieces), axis=1)


def mixing_of_each(draws: Sequence[np.ndarray], columns: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Give the `mixing` of those columns of each posterior's draws."""

    def together(batch: Batch, places: list[int]) -> list[np.ndarray]:
        if batch.width == 1:
            return [mixing(draws[i][..., columns[i]]) for i in places]
        few, scores = batch._replace(width=_POSTERIORS), _scores_by_rank(draws[places[0]])
        rows = ([(draws[i], columns[i]) for i in places[n : n + few.width]] for n in range(0, len(places), few.width))
        return [own for found in [_of_rows(scores, *few.joined(each)) for each in rows] for own in few.unstacked(found)]

    return map_batches(together, list(zip(draws, columns, strict=True)))


@compiled
def _of_rows(scores: jax.Array, *rows: jax.Array) -> jax.Array:
    return jax.vmap(lambda draws, columns: _measures(draws[..., columns], scores))(*rows)


def _scores_by_rank(draws: np.ndarray) -> np.ndarray:
    """Give the normal score of every half rank from 1, since ties share their mean rank."""
    count = len(draws) * (draws.shape[1] // 2 * 2)
    return ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))


def _measures(draws: Any, by_rank: Any) -> Any:
    xp, half = draws.__array_namespace__(), draws.shape[1] // 2
    halves = xp.moveaxis(xp.concatenate([draws[:, :half], draws[:, -half:]]), 2, 0).copy()  # by column, half and draw
    with np.errstate(all="ignore"):  # those of an improper posterior can be infinite
        low, median, high = xp.quantile(halves, xp.array([0.05, 0.5, 0.95]), axis=(1, 2), keepdims=True)
        scores, folded = (by_rank[_half_ranks(each)] for each in (halves, abs(halves - median)))
        rhat = xp.maximum(*(xp.sqrt(pooled / within) for within, pooled in map(_variances, (scores, folded))))
        return xp.stack([rhat, _size(scores), xp.minimum(_size(1.0 * (halves <= low)), _size(1.0 * (halves <= high)))])


def _variances(chains: Any) -> tuple[Any, Any]:
    """Give each column's variance within a chain, and with that between the chains."""
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / chains.shape[2]) + chains.mean(axis=2).var(axis=1, ddof=1)


def _size(chains: Any) -> Any:
    """Give the effective size by Geyer's (1992) sum of autocorrelations, in pairs made positive and falling.

    Chains that swing from side to side can have an estimate that is vast or negative, so it has a ceiling.
    """
    xp, (within, pooled), (_, count, length) = chains.__array_namespace__(), _variances(chains), chains.shape
    waves = xp.fft.rfft(chains - chains.mean(axis=2, keepdims=True), 2 * length)
    covariance = xp.fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1))[:, : length // 2 * 2] / length
    correlation = 1 - (within[:, None] - covariance) / pooled[:, None]
    later = xp.minimum.accumulate((correlation[:, 2::2] + correlation[:, 3::2]).clip(min=0), axis=1)
    time = 1 + 2 * (correlation[:, 1] + later.sum(axis=1))
    return count * length / xp.maximum(time, 1 / np.log10(count * length))


def _half_ranks(chains: Any) -> Any:
    """Count the half ranks by which each draw is above the least of its column."""
    rows = chains.reshape(len(chains), -1)
    if isinstance(rows, jax.Array):
        return (2 * jax.scipy.stats.rankdata(rows, axis=1) - 2).astype(int).reshape(chains.shape)
    order = (np.argsort(rows, axis=1) + rows.shape[1] * np.arange(len(rows))[:, None]).ravel()
    is_first = np.append(True, (ordered := rows.ravel()[order])[1:] != ordered[:-1])
    is_first[:: rows.shape[1]] = True
    ties, ranks = np.diff(firsts := np.flatnonzero(is_first), append=rows.size), np.empty(rows.size, int)
    ranks[order] = (2 * (firsts % rows.shape[1]) + ties - 1)[np.cumsum(is_first) - 1]
    return ranks.reshape(chains.shape)
