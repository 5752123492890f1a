"""From the samples to the run: how many fish each aged fish stands for. All the years are worked out together.

Frames have a row a fish, or a row a length class with its `count`. `period` differs between years, and is NaN where
there is no date. `ours` is the row's share that is of the species wanted, since the others take their part of
a mixed catch.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_ISOMETRIC = 3.0
_LIKELY_POWERS = 2.0, 4.5
APART = 10_000  # times the year, it keeps one year's periods or length classes far from the next's


class Expansion(NamedTuple):
    """What each aged fish stands for, and two measures of its year's samples.

    Attributes:
        weight: In no particular unit.
        run_sampled: The share of the run in periods that have a sample, and NaN if the run was not used.
        borrowed: The share of the fish in length classes with no aged fish, and NaN with no key.
    """

    weight: np.ndarray
    run_sampled: np.ndarray
    borrowed: np.ndarray


def total(values: Any, by: Any, at: Any) -> np.ndarray:
    """Sum, for each key in `at`, the values that have that key in `by`. NaN is no key, and no value."""
    by, at = np.asarray(by, float), np.asarray(at, float)
    keys, which = np.unique(np.concatenate([by, at]), return_inverse=True)
    values = np.broadcast_to(np.asarray(values, float), by.shape)
    return np.bincount(which[: len(by)], np.where(np.isnan(values + by), 0, values), len(keys))[which[len(by) :]]


def ratio(top: Any, bottom: np.ndarray, otherwise: Any = 0.0) -> np.ndarray:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def nearest(keys: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Find the key nearest to each of `at`, and the lower of two equally near. NaN is no key, and has none near it."""
    keys = np.unique(keys[~np.isnan(keys)])
    if not len(keys):
        return np.full(len(at), np.nan)
    return np.where(np.isnan(at), np.nan, keys[np.searchsorted((keys[:-1] + keys[1:]) / 2, at)])


def length_weight_power(length: np.ndarray, weight: np.ndarray) -> tuple[float, bool]:
    """Give the slope of log weight on log length, and whether the data gave it. If they cannot, it is 3."""
    both = ~np.isnan(length + weight)
    x, y = np.log(length[both]), np.log(weight[both])
    slope = np.cov(x, y)[0, 1] / x.var(ddof=1) if len(np.unique(x)) > 2 else np.nan
    return (float(slope), True) if _LIKELY_POWERS[0] <= slope <= _LIKELY_POWERS[1] else (_ISOMETRIC, False)


def by_period(aged: pd.DataFrame, sampled: pd.DataFrame, size: np.ndarray, run: pd.DataFrame) -> Expansion:
    """Share each period's run of the species among the fish aged in it.

    Args:
        sampled: Every fish, aged or not.
        size: Of each, in the unit of the run.
        run: Each `amount` that was caught or counted.
    """
    period, year = aged["period"].to_numpy(), aged["year"].to_numpy()
    numbers = _raised(1.0, size, sampled["period"].to_numpy(), run) * sampled["ours"].to_numpy()
    weight = ratio(total(numbers, sampled["period"], period), total(1, period, period))
    weighted = total(weight, year, year) > 0
    of_sampled = sampled["period"].to_numpy()
    without_ours = of_sampled[total(sampled["ours"], of_sampled, of_sampled) == 0]  # nothing of theirs is left out
    share = np.where(weighted, _share_sampled(run, np.r_[period, without_ours], year), np.nan)
    return Expansion(np.where(weighted, weight, 1.0), share, np.full(len(aged), np.nan))


def by_key(aged: pd.DataFrame, measured: pd.DataFrame, size: np.ndarray, run: pd.DataFrame) -> Expansion:
    """Raise each period's lengths to its run, add them, and share each length class among the fish aged in it.

    A class with no aged fish joins the nearest that has some, and the shorter of two equally near. Only years that have
    a `length_class` in both frames are to be given.
    """
    count, period, year, ours = (measured[name].to_numpy() for name in ("count", "period", "year", "ours"))
    numbers, aged_year = _raised(count, size, period, run) * ours, aged["year"].to_numpy()
    weighted = total(numbers, year, aged_year) > 0
    numbers = np.where(total(numbers, year, year) > 0, numbers, count * ours)
    aged_class, measured_class = ((APART * each["year"] + each["length_class"]).to_numpy() for each in (aged, measured))
    joined = nearest(aged_class, measured_class)
    return Expansion(
        ratio(total(numbers, joined, aged_class), total(1, aged_class, aged_class)),
        np.where(weighted, _share_sampled(run, period, aged_year), np.nan),
        total(numbers * (joined != measured_class), year, aged_year) / total(numbers, year, aged_year),
    )


def _raised(count: Any, size: np.ndarray, period: np.ndarray, run: pd.DataFrame) -> np.ndarray:
    """Give the fish in the run that each row stands for."""
    return ratio(count * total(run["amount"], run["period"], period), total(count * size, period, period))


def _share_sampled(run: pd.DataFrame, sampled: np.ndarray, years: np.ndarray) -> np.ndarray:
    amount, period, year = (run[name].to_numpy() for name in ("amount", "period", "year"))
    return ratio(total(amount * np.isin(period, sampled), year, years), total(amount * ~np.isnan(period), year, years))
