"""Fits many series at once, by a search and then a sum over the two standard deviations.

With few years either may be estimated as zero, and the level would then seem to be known exactly. So the errors and
chances are averaged over both, each with a flat prior, while the level itself is the one at their best values.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.special import ndtr, softmax

from ..engine.model import objective_of
from ..runtime.cores import in_chunks
from .model import Series, Smoothed, model_of, smoothed

_RANGE = np.log([0.01, 5.0])  # of each standard deviation
_COARSE, _FINE, _ZOOMS = 9, 11, 9
_REACH = 7.0  # the fall in log density past which a point adds nothing to the sum
_AT_ONCE, _RIVERS = 256, 100  # points in one call, and rivers in memory


class Estimate(NamedTuple):
    """`value` and `error` are of each year's log level, and then of each contrast. `positive` is each one's chance."""

    step_sd: float
    error_sd: float
    value: np.ndarray
    error: np.ndarray
    positive: np.ndarray


def fit_series(series: Sequence[Series], contrasts: np.ndarray) -> list[Estimate]:
    """The series have one length. `contrasts` are by series, contrast and year."""
    marginal = jax.device_put(objective_of(model_of(len(series[0].seen)), series[0]))
    blocks = (slice(first, first + _RIVERS) for first in range(0, len(series), _RIVERS))
    return [
        each
        for rows in blocks
        for each in _fit(marginal, Series(*map(np.stack, zip(*series[rows], strict=True))), contrasts[rows])
    ]


def _fit(marginal: Any, series: Series, contrasts: np.ndarray) -> list[Estimate]:
    rivers = np.arange(len(contrasts))

    def at(points: np.ndarray) -> Smoothed:
        """By river and point."""
        river = rivers.repeat(points.shape[1])
        flat = in_chunks(
            partial(smoothed, marginal),
            _AT_ONCE,
            points.reshape(-1, 2),
            contrasts[river],
            *(each[river] for each in series),
        )
        objective, *rest = (each.reshape(*points.shape[:2], *each.shape[1:]) for each in flat)
        return Smoothed(np.nan_to_num(objective, nan=np.inf), *map(np.nan_to_num, rest))

    def grid(lower: np.ndarray, upper: np.ndarray, count: int) -> np.ndarray:
        shares = np.indices((count, count)).reshape(2, -1).T / (count - 1)
        return lower.clip(*_RANGE)[:, None] + shares * (upper.clip(*_RANGE) - lower.clip(*_RANGE))[:, None]

    coarse = grid(np.full((len(rivers), 2), _RANGE[0]), np.full((len(rivers), 2), _RANGE[1]), _COARSE)
    objective, cell = at(coarse).objective, np.ptp(_RANGE) / (_COARSE - 1)
    best = coarse[rivers, objective.argmin(axis=1)]
    for zoom in range(_ZOOMS):
        points = grid(best - cell * 0.5**zoom, best + cell * 0.5**zoom, 5)
        best = points[rivers, at(points).objective.argmin(axis=1)]

    density = coarse.sum(axis=2) - objective
    matters = (density > density.max(axis=1, keepdims=True) - _REACH)[..., None]
    ends = (
        np.min(coarse, 1, where=matters, initial=np.inf) - cell,
        np.max(coarse, 1, where=matters, initial=-np.inf) + cell,
    )
    fine = grid(*ends, _FINE)
    everywhere, value = at(fine), at(best[:, None]).mean
    weight = softmax(fine.sum(axis=2) - everywhere.objective, axis=1)[..., None]
    error = np.sqrt(np.sum(weight * (everywhere.variance + (everywhere.mean - value) ** 2), axis=1))
    positive = np.sum(weight * ndtr(everywhere.mean / np.sqrt(everywhere.variance + 1e-300)), axis=1)
    return list(map(Estimate, *np.exp(best).T, value[:, 0], error, positive))
