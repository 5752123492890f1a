"""Total mortality from the decline in numbers within one sample (Gibson and Breau 2024, section 3.2.1).

A sample is a table of fish. Each row has its own intercept: one row for a curve by age, and one for each age at
maturity for a curve by previous spawnings. Along a row the fish are a year older in each column.
With `plus`, there is one row, and its last used cell is a plus group: it holds the fish of that age and all older.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

_LEAST_Z, _MOST_Z = 1e-8, 50.0


class Slope(NamedTuple):
    """NaN for what the sample cannot give, and then `note` says why.

    `chi_square`, on `freedom` degrees, is Pearson's for the fish counted about the fitted curve.
    """

    z: float = np.nan
    z_se: float = np.nan
    note: str = ""
    chi_square: float = np.nan
    freedom: int = 0


_NO_CONTRAST = Slope(note="no fish at two or more ages to compare")
_NO_DECLINE = Slope(note="the numbers do not decline")


def poisson(fish: np.ndarray, used: np.ndarray, plus: bool = False) -> Slope:
    """Poisson regression on the `used` cells. Given its total, a row is multinomial, which removes its intercept."""
    fish, used, x = _informative(fish, used)
    if not len(fish) or np.sum(fish * x) == 0:
        return _NO_CONTRAST
    pooled = plus & (x == x.max())

    def expected(z: float) -> np.ndarray:
        log_share = -z * x - pooled * np.log(-np.expm1(-z))
        return fish.sum(axis=1, keepdims=True) * softmax(np.where(used, log_share, -np.inf), axis=1)

    def years(z: float) -> np.ndarray:
        """In a plus group, the mean over its ages."""
        return x + pooled / np.expm1(z)

    def score(z: float) -> float:
        return float(np.sum((expected(z) - fish) * years(z)))

    # Any numbers at all fit some decline if the plus group is large enough, so the ages before it must show one.
    if score(_LEAST_Z) <= 0 or (plus and poisson(fish, used & ~pooled) is _NO_DECLINE):
        return _NO_DECLINE
    if score(_MOST_Z) >= 0:
        return _NO_CONTRAST
    z = brentq(score, _LEAST_Z, _MOST_Z, xtol=1e-13)
    fitted = expected(z)
    mean = np.sum(fitted * years(z), axis=1, keepdims=True) / fitted.sum(axis=1, keepdims=True)
    return Slope(z, np.sum(fitted * (years(z) - mean) ** 2) ** -0.5, "", *_misfit(fish, fitted))


def log_regression(fish: np.ndarray, used: np.ndarray, plus: bool = False) -> Slope:
    """Least squares on the logarithms, which leaves out empty cells and a plus group."""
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
        return Slope(z, note="two points give no standard error")
    return Slope(z, np.sqrt(np.sum((dy + z * dx) ** 2) / freedom / (dx @ dx)))


def chapman_robson(fish: np.ndarray, used: np.ndarray, plus: bool = False) -> Slope:
    """The survival estimate of Chapman and Robson (1960), as a Z corrected for bias. It assumes no oldest age.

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
    fitted = used * fish.sum(axis=1, keepdims=True) * (1 - survival) * survival**x
    return Slope(z, (1 - survival) / np.sqrt(count * survival), "", *_misfit(fish, fitted))


def _informative(fish: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows with fish and two cells or more, and each cell's years since the first in its row."""
    fish = np.where(used, fish, 0.0)
    rows = fish.any(axis=1) & (used.sum(axis=1) > 1)
    return fish[rows], used[rows], used[rows] * (np.arange(used.shape[1]) - used[rows].argmax(axis=1)[:, None])


def _misfit(fish: np.ndarray, fitted: np.ndarray) -> tuple[float, int]:
    """Over the cells that expect a fish or more, since one stray in the others would swamp it."""
    cells = fitted >= 1
    freedom = cells.sum() - cells.any(axis=1).sum() - 1
    return float(np.sum((fish - fitted)[cells] ** 2 / fitted[cells])), max(int(freedom), 0)
