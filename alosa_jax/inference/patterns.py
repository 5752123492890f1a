"""Tests of whether a series' residuals are independent from year to year, and no larger than stated."""

from math import comb
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, stdtr

FEWEST = 8  # residuals, below which no pattern could be significant
_MOST_COUNTED = 400  # residuals, past which the number of runs is taken as normal


class Pattern(NamedTuple):
    """Tests of residuals. The first two chances are one-sided, for staying on one side for too long.

    Fitting tends to make neighbours alternate, which is no fault in the model.
    """

    years: int
    runs: int
    runs_p: float
    autocorrelation: float
    autocorrelation_p: float
    trend: float  # the correlation with the year
    trend_p: float
    size: float  # the root mean square, in sigmas
    size_p: float


def pattern(residuals: np.ndarray) -> Pattern:
    """Test residuals by year, with NaN for none. Runs go on across a gap, but the autocorrelation does not."""
    above = residuals[np.isfinite(residuals)] > 0
    runs = 1 + int(np.sum(above[1:] != above[:-1]))
    centred = residuals - np.nanmean(residuals)
    products = (centred[1:] * centred[:-1])[np.isfinite(centred[1:] * centred[:-1])]
    correlation = chance = np.nan
    if products.size and (variance := np.nanmean(centred**2)) > 0:
        correlation = products.sum() / ((products.size + 1) * variance)
        chance = ndtr(-(correlation + 1 / len(above)) * (products.size + 1) ** 0.5)
    runs_p = _runs_p(runs, int(above.sum()), int((~above).sum()))
    squares = np.nansum(residuals**2)  # a drift that the stock's own trend can hide shows only here
    size = (squares / len(above)) ** 0.5, chdtrc(len(above), squares)
    return Pattern(len(above), runs, runs_p, correlation, chance, *_trend(centred), *size)


def _trend(centred: np.ndarray) -> tuple[float, float]:
    """Test for a trend. A model absorbs most of a drift, and the rest shows here long before it does in the runs."""
    year = np.flatnonzero(np.isfinite(centred))
    values, year, freedom = centred[year], year - year.mean(), len(year) - 2
    correlation = values @ year / (np.linalg.norm(values) * np.linalg.norm(year) + 1e-300)
    return correlation, 2 * stdtr(freedom, -abs(correlation) * (freedom / max(1 - correlation**2, 1e-15)) ** 0.5)


def _runs_p(runs: int, above: int, below: int) -> float:
    """Give the exact chance of so few runs (Wald and Wolfowitz 1940), or of all the signs being alike."""
    if not (above and below):
        return 0.5 ** (above + below - 1)
    if (count := above + below) > _MOST_COUNTED:
        mean = 1 + 2 * above * below / count
        return float(ndtr((runs + 0.5 - mean) / ((mean - 1) * (mean - 2) / (count - 1)) ** 0.5))
    orders = sum(
        comb(above - 1, first - 1) * comb(below - 1, count - first - 1)
        for count in range(2, runs + 1)
        for first in (count // 2, count - count // 2)
    )
    return orders / comb(above + below, above)
