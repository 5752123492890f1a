"""Signs that the fish to be aged were picked by length, as when a few are kept from each length class."""

import numpy as np
import pandas as pd

_FEWEST = 15
_FLAT = -0.55  # excess kurtosis: a normal's is 0 and a uniform's -1.2, and a mixture of ages can reach -0.5
_KOLMOGOROV = 1.95  # the critical value at 0.001


def looks_selected(aged: pd.DataFrame, other_lengths: pd.Series) -> bool:
    """For one year's aged fish, with `length` and `day`, and the lengths of fish that were measured and not aged."""
    aged = aged[aged["length"].notna()]
    return _is_flat(aged) or _differ(aged["length"].to_numpy(), other_lengths.dropna().to_numpy())


def _is_flat(aged: pd.DataFrame) -> bool:
    """A quota for each class flattens a day's lengths. Days with few fish are pooled."""
    day = aged["day"].where(aged.groupby("day")["length"].transform("size") >= _FEWEST, 0)
    days = aged["length"].groupby(day)
    size, spread = days.transform("size"), days.transform("std", ddof=0)
    z = (aged["length"] - days.transform("mean")) / spread
    used = (size >= _FEWEST) & (z.abs() < 3.5)  # one mistyped length would hide the flatness
    if not used.any():
        return False
    kurtosis = (z[used] ** 4).mean() / (z[used] ** 2).mean() ** 2 - 3 + (6 / (size[used] + 1)).mean()
    return bool(kurtosis < min(_FLAT, -2 * np.sqrt(24 / used.sum())))


def _differ(one: np.ndarray, other: np.ndarray) -> bool:
    """By the Kolmogorov-Smirnov test."""
    if min(len(one), len(other)) < _FEWEST:
        return False
    lengths = np.union1d(one, other)
    below = [np.searchsorted(np.sort(each), lengths, side="right") / len(each) for each in (one, other)]
    return bool(np.abs(below[0] - below[1]).max() > _KOLMOGOROV * np.sqrt(1 / len(one) + 1 / len(other)))
