"""The error of a catch curve when year classes differ in size.

A strong or a weak year class tilts the curve, however many fish are aged. So each cell's count is taken as Poisson
about the curve times a lognormal factor. The factors' log standard deviation, sigma, is the same in all of a river's
samples, which therefore pool their scatter. Laplace's method integrates over the factors, the intercepts and Z, and a
grid integrates over sigma, since a few ages can never show that it is small.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .estimators import decline, informative_rows

_GRID = (np.arange(24) + 0.5) / 24
_SIGMA = 2.5 * _GRID**2  # closest near 0, where large samples can tell small values apart
_PRIOR_SCALE = 1.0  # of the half-normal prior on sigma
_LOG_PRIOR = np.log(_GRID) - (_SIGMA / _PRIOR_SCALE) ** 2 / 2
_MOST_STEPS, _LONGEST_STEP, _TOLERANCE = 100, 2.0, 1e-4
_LEAST_LOG = -200.0  # of the fish expected in a cell


class _Segments:
    """Stretches of neighbouring cells, such as rows or samples, that are told apart by their `labels`."""

    def __init__(self, *labels: np.ndarray) -> None:
        is_first = np.diff(labels, prepend=-1).any(axis=0)
        self.starts, self.of_cell = np.flatnonzero(is_first), is_first.cumsum() - 1

    def sum(self, by_cell: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_cell, self.starts, axis=-1)


class _Cells(NamedTuple):
    """The cells of every sample, end to end. `x` is a cell's years since the first in its row."""

    sample: np.ndarray
    row: np.ndarray
    age: np.ndarray
    x: np.ndarray
    pooled: np.ndarray
    fish: np.ndarray


def standard_errors(samples: Sequence[tuple[np.ndarray, np.ndarray, bool]], z: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the root mean square distance of each true Z from its estimate `z`, and that of sigma from 0.

    The estimates may be by any method, and so their errors include what that method's bias adds. Each sample is its
    fish, the cells to use and whether the last is a plus group, as the estimators take them.
    """
    parts = [_cells(number, *sample) for number, sample in enumerate(samples)]
    mean, variance, log_evidence = _posterior(_Cells(*map(np.concatenate, zip(*parts, strict=True))), z)
    weights = softmax(_LOG_PRIOR + log_evidence)
    return np.sqrt(weights @ (variance + (mean - z) ** 2)), float(np.sqrt(weights @ _SIGMA**2))


def _cells(number: int, fish: np.ndarray, used: np.ndarray, plus: bool) -> _Cells:
    row, column = np.nonzero(used & informative_rows(fish, used)[:, None])
    x = column - used.argmax(axis=1)[row]
    return _Cells(np.full(len(x), number), row, row + column, x, plus & (x == x.max()), fish[row, column])


def _posterior(cells: _Cells, start: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean and variance of Z by sigma and sample, and the log of the chance of the counts by sigma.

    The mode is found by iteratively reweighted least squares. Other arrays are by sigma and cell.
    """
    sample, row, _, x, pooled, fish = cells
    samples, rows, spread = _Segments(sample), _Segments(sample, row), _SIGMA[:, None] ** 2
    z = np.tile(start, (len(spread), 1))
    log_mean = np.log(fish + np.exp(np.maximum(-z[:, sample] * x, _LEAST_LOG)) / 2)
    for _ in range(_MOST_STEPS):
        mean = np.exp(log_mean)
        weight, working = mean / (1 + spread * mean), log_mean + fish / mean - 1
        log_share, years = -z[:, sample] * x, np.tile(x, (len(z), 1)).astype(float)
        log_share[:, pooled], years[:, pooled] = decline(z[:, sample[pooled]], x[pooled], pooled[pooled])
        older, residual = (
            each - (rows.sum(weight * each) / rows.sum(weight))[:, rows.of_cell]
            for each in (years, working - log_share)
        )
        information = samples.sum(weight * older**2)
        change = -samples.sum(weight * older * residual) / information
        residual += change[:, sample] * older
        step = working - residual * weight / mean - log_mean
        z = np.where(samples.sum(pooled), np.maximum(z + change, z / 2), z + change)  # a plus group needs Z above 0
        log_mean = np.maximum(log_mean + np.minimum(step, _LONGEST_STEP), _LEAST_LOG)
        if max(np.abs(change).max(), np.abs(step * weight**0.5).max()) < _TOLERANCE:
            break
    by_cell = fish * log_mean - np.exp(log_mean) - (spread * (weight * residual) ** 2 + np.log1p(spread * mean)) / 2
    log_evidence = by_cell.sum(axis=1) - (np.log(rows.sum(weight)).sum(axis=1) + np.log(information).sum(axis=1)) / 2
    shared = spread * _shared_pull(cells, weight * older)
    return z, (information + shared.clip(min=0)) / information**2, log_evidence


def _shared_pull(cells: _Cells, pull: np.ndarray) -> np.ndarray:
    """Return, by sigma and sample, the sum of the products of the pulls on Z of different cells of one age.

    Such cells are of one year class. They share a factor as far as it is their year class's size, and not its age at
    maturity, that varies. The data say little about which it is, so the variance is the larger of the two.
    """
    order = np.lexsort((cells.age, cells.sample))
    classes, pull = _Segments(cells.sample[order], cells.age[order]), pull[:, order]
    return _Segments(cells.sample).sum(pull * (classes.sum(pull)[:, classes.of_cell] - pull))
