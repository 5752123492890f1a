"""Total mortality from the decline in numbers within one sample (Gibson and Breau 2024, section 3.2.1).

A sample is a table of fish. Each row has its own intercept: one row for a curve by age, and one for each age at
maturity for a curve by previous spawnings. Along a row the fish are a year older in each column.
With `plus`, there is one row, and its last used cell is a plus group: it holds the fish of that age and all older.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

_LEAST_Z, _MOST_Z = 1e-8, 50.0


class Slope(NamedTuple):
    """An estimate with its method's usual standard error. What the sample cannot give is NaN, and `note` says why."""

    z: float = np.nan
    z_se: float = np.nan
    note: str = ""


_NO_CONTRAST = Slope(note="no fish at two or more ages to compare")
_NO_DECLINE = Slope(note="the numbers do not decline")


def poisson(fish: np.ndarray, used: np.ndarray, plus: bool = False) -> Slope:
    """Fit a Poisson regression to the `used` cells. Given its total, a row is multinomial, and so has no intercept."""
    fish, used, x = _informative(fish, used)
    if not np.any(fish * x):
        return _NO_CONTRAST
    pooled, totals = plus & (x == x.max()), fish.sum(axis=1, keepdims=True)

    def fitted(z: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each cell's expected fish, and how many years they are older than the mean of their row."""
        log_share, years = decline(z, x, pooled)
        share = used * np.exp(log_share)
        share /= share.sum(axis=1, keepdims=True)
        return totals * share, years - (share * years).sum(axis=1, keepdims=True)

    def score(z: float) -> float:
        return -np.vdot(fish, fitted(z)[1])

    # Any numbers fit some decline if the plus group is large, so the ages before it must show one.
    if score(_LEAST_Z) <= 0 or (fish[pooled].any() and poisson(fish, used & ~pooled) is _NO_DECLINE):
        return _NO_DECLINE
    if score(_MOST_Z) >= 0:
        return _NO_CONTRAST
    z = brentq(score, _LEAST_Z, _MOST_Z)
    expected, older = fitted(z)
    return Slope(z, np.sum(expected * older**2) ** -0.5)


def decline(z: Any, x: np.ndarray, pooled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the log of the fish in cells `x` years along a row that starts with one, and their mean years.

    The second is minus the derivative of the first by `z`. It differs from `x` only in a `pooled` plus group.
    """
    return -z * x - pooled * np.log(-np.expm1(-z)), x + pooled / np.expm1(z)


def log_regression(fish: np.ndarray, used: np.ndarray, plus: bool = False) -> Slope:
    """Fit the logarithms by least squares, which leaves out empty cells and a plus group."""
    if plus:
        used = used & (used.cumsum() < used.sum())
    fish, used, x = _informative(fish, used & (fish > 0))
    if not len(fish):
        return _NO_CONTRAST
    y = np.log(np.where(used, fish, 1.0))
    dx, dy = ((values - np.mean(values, axis=1, where=used, keepdims=True))[used] for values in (x, y))
    z, freedom = -dx @ dy / (dx @ dx), used.sum() - len(fish) - 1
    if z <= 1e-9:
        return _NO_DECLINE
    if not freedom:
        return Slope(z)
    return Slope(z, np.sqrt(np.sum((dy + z * dx) ** 2) / freedom / (dx @ dx)))


def chapman_robson(fish: np.ndarray, used: np.ndarray, plus: bool = False) -> Slope:
    """Give the survival estimate of Chapman and Robson (1960), as a Z corrected for bias. It assumes no oldest age.

    With a plus group it is the maximum-likelihood estimate for the same geometric ages, which `poisson` gives.
    """
    if plus:
        return poisson(fish, used, plus)
    fish, used, x = _informative(fish, used)
    count, years = fish.sum(), np.sum(fish * x)
    if count < 2 or years < 1:
        return _NO_CONTRAST
    z = np.log1p((count - 1) / years) - (count - 1) * (count - 2) / (count * (years + 1) * (count + years - 1))
    if not poisson(fish, used & (fish > 0)).z > 0:
        return _NO_DECLINE
    survival = np.exp(-z)
    return Slope(z, (1 - survival) / np.sqrt(count * survival))


def informative_rows(fish: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Say which rows have fish, and two cells or more."""
    return np.any(fish * used, axis=1) & (used.sum(axis=1) > 1)


def _informative(fish: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the informative rows, and each cell's years since the first in its row."""
    fish = np.where(used, fish, 0.0)
    rows = informative_rows(fish, used)
    return fish[rows], used[rows], used[rows] * (np.arange(used.shape[1]) - used[rows].argmax(axis=1)[:, None])
