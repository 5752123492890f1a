"""Signs that the fish to be aged were picked by length, as when a few are kept from each length class."""

import numpy as np
import pandas as pd

from .expansion import APART, ratio, total

_FEWEST = 15
_FLAT = -0.55  # excess kurtosis: a normal's is 0 and a uniform's -1.2, and a mixture of ages can reach -0.5
_KOLMOGOROV = 1.95  # the critical value at 0.001


def years_selected(aged: pd.DataFrame, sampled: pd.DataFrame, not_aged: np.ndarray) -> list[float]:
    """Find the years that look selected. Both frames have `year`, `day` and `length`; `not_aged` flags `sampled`."""
    year, day, length = (aged[name].to_numpy() for name in ("year", "day", "length"))
    year, day, length = (each[~np.isnan(length)] for each in (year, day, length))
    other_year, other = (sampled[name].to_numpy() for name in ("year", "length"))
    others = not_aged & ~np.isnan(other)
    other_year, other = other_year[others], other[others]
    differing = [each for each in np.unique(other_year) if _differ(length[year == each], other[other_year == each])]
    return [*year[_is_flat(year, day, length)], *differing]


def _is_flat(year: np.ndarray, day: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Flag the fish of years whose daily lengths are flat, as under a quota. Days with few fish are pooled."""
    day = APART * year + day
    day = np.where(total(1, day, day) >= _FEWEST, day, APART * year)
    size = total(1, day, day)
    off = length - total(length, day, day) / size
    squared = ratio(off**2, total(off**2, day, day) / size * (total(np.abs(off), day, day) > 1e-6), np.inf)
    used = (size >= _FEWEST) & (squared < 3.5**2)  # one mistyped length would hide the flatness
    count, second, fourth, bias = (
        total(np.where(used, each, 0), year, year) for each in (1, squared, squared**2, 6 / (size + 1))
    )
    kurtosis = ratio(count * fourth, second**2, np.inf) - 3 + ratio(bias, count)
    return kurtosis < np.minimum(_FLAT, -2 * np.sqrt(ratio(24, count)))


def _differ(one: np.ndarray, other: np.ndarray) -> bool:
    """Tell whether two samples of lengths differ, by the Kolmogorov-Smirnov test."""
    if min(len(one), len(other)) < _FEWEST:
        return False
    lengths = np.union1d(one, other)
    below = [np.searchsorted(np.sort(each), lengths, side="right") / len(each) for each in (one, other)]
    return bool(np.abs(below[0] - below[1]).max() > _KOLMOGOROV * np.sqrt(1 / len(one) + 1 / len(other)))
