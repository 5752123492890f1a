"""Tests of whether a series' residuals are independent from year to year."""

from math import comb
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

FEWEST = 8  # residuals, below which no pattern could be significant


class Pattern(NamedTuple):
    """Both chances are one-sided, for residuals that stay on one side for too long.

    Fitting tends to make neighbours alternate, which is no fault in the model.
    """

    count: int  # type: ignore[assignment]
    runs: int
    runs_p: float
    autocorrelation: float
    autocorrelation_p: float


def pattern(residuals: np.ndarray) -> Pattern:
    """By year, with NaN for none. Runs go on across a gap, and the autocorrelation is of years that are adjacent."""
    above = residuals[np.isfinite(residuals)] > 0
    runs = 1 + int(np.sum(above[1:] != above[:-1]))
    centred = residuals - np.nanmean(residuals)
    products = (centred[1:] * centred[:-1])[np.isfinite(centred[1:] * centred[:-1])]
    correlation = chance = np.nan
    if products.size and (variance := np.nanmean(centred**2)) > 0:
        correlation = products.sum() / ((products.size + 1) * variance)
        chance = ndtr(-(correlation + 1 / len(above)) * (products.size + 1) ** 0.5)
    return Pattern(len(above), runs, _runs_p(runs, int(above.sum()), int((~above).sum())), correlation, chance)


def _runs_p(runs: int, above: int, below: int) -> float:
    """The exact chance of so few runs (Wald and Wolfowitz 1940), or of all the signs being alike."""
    if not (above and below):
        return 0.5 ** (above + below - 1)
    orders = sum(
        comb(above - 1, first - 1) * comb(below - 1, count - first - 1)
        for count in range(2, runs + 1)
        for first in (count // 2, count - count // 2)
    )
    return orders / comb(above + below, above)
