"""Total mortality from the decline in numbers within one sample (Gibson and Breau 2024, section 3.2.1).

A sample is a table of fish. Each row has its own intercept: one row for a curve by age, and one for each age at
maturity for a curve by previous spawnings. Along a row the fish are a year older in each column.
With `plus`, there is one row, and its last used cell is a plus group: it holds the fish of that age and all older.
"""

from typing import Any, NamedTuple

import numpy as np

_LEAST_Z, _MOST_Z = 1e-8, 50.0
_MOST_STEPS = 100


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
    return poisson_all(fish[None], used[None], np.array([plus]))[0]


def poisson_all(fish: np.ndarray, used: np.ndarray, plus: np.ndarray) -> list[Slope]:
    """Poisson regression on the `used` cells of each sample along the first axis.

    Given its total, a row is multinomial, which removes its intercept.
    """
    fish = np.where(used, fish, 0.0)
    used = used & (fish.any(axis=2) & (used.sum(axis=2) > 1))[..., None]
    rows, columns = (
        used.any(axis=(0, 2)),
        np.arange(used.shape[2]) <= np.flatnonzero(used.any(axis=(0, 1))).max(initial=0),
    )
    if not rows.any():
        return [_NO_CONTRAST] * len(fish)
    fish, used = np.where(used, fish, 0.0)[:, rows][..., columns], used[:, rows][..., columns]
    x = used * (np.arange(used.shape[2]) - used.argmax(axis=2)[..., None])
    pooled = used & plus[:, None, None] & (x == x.max(axis=(1, 2), keepdims=True))

    def at(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The score, the information, and the expected fish."""
        z = z[:, None, None]
        share = used * np.exp(-z * x) / np.where(pooled, -np.expm1(-z), 1.0)
        share /= np.maximum(share.sum(axis=2, keepdims=True), 1e-300)
        years = x + pooled / np.expm1(z)  # a plus group's is its mean
        expected = fish.sum(axis=2, keepdims=True) * share
        spread = years - np.sum(share * years, axis=2, keepdims=True)
        return np.sum((expected - fish) * years, axis=(1, 2)), np.sum(expected * spread**2, axis=(1, 2)), expected

    low, z, high = np.full((3, len(fish)), [[_LEAST_Z], [1.0], [_MOST_Z]])
    rises, falls_at_once = at(low)[0] <= 0, at(high)[0] >= 0
    if plus.any():  # any numbers fit some decline if the plus group is large, so the ages before it must show one
        rises |= plus & [each is _NO_DECLINE for each in poisson_all(fish, used & ~pooled, np.zeros_like(plus))]
    for _ in range(_MOST_STEPS):  # Newton's, kept within a bracket
        score, information, expected = at(z)
        step = np.where(rises | falls_at_once, 0.0, score / np.maximum(information, 1e-300))
        if np.abs(step).max() < 1e-12:
            break
        low, high = np.where(score > 0, z, low), np.where(score > 0, high, z)
        z = np.where((low <= z + step) & (z + step <= high), z + step, np.sqrt(np.multiply(low, high)))

    has_contrast, misfits = np.any(fish * x, axis=(1, 2)), zip(*_misfit(fish, expected), strict=True)

    def slope(i: int, misfit: tuple[float, int]) -> Slope:
        if not has_contrast[i]:
            return _NO_CONTRAST
        if rises[i] or falls_at_once[i]:
            return _NO_DECLINE if rises[i] else _NO_CONTRAST
        return Slope(z[i], information[i] ** -0.5, "", *misfit)

    return list(map(slope, range(len(fish)), misfits))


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


def _misfit(fish: np.ndarray, fitted: np.ndarray) -> tuple[Any, Any]:
    """Of each sample, over the cells that expect a fish or more, since one stray in the others would swamp it."""
    cells = fitted >= 1
    freedom = cells.sum(axis=(-2, -1)) - cells.any(axis=-1).sum(axis=-1) - 1
    return np.sum((fish - fitted) ** 2 / fitted.clip(min=1), axis=(-2, -1), where=cells), freedom.clip(min=0)
