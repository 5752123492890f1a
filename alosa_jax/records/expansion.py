"""From one year's samples to its run: how many fish each aged fish stands for.

Frames have a row a fish, or a row a length class with its `count`. `period` is NaN where there is no date. `ours`
marks the species wanted, since the others take their part of a mixed catch.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

_ISOMETRIC = 3.0
_LIKELY_POWERS = 2.0, 4.5


class Expansion(NamedTuple):
    """`weight` is by aged fish, in no particular unit.

    `run_sampled` is the share of the run in periods that have a sample, and NaN if the run was not used.
    `borrowed` is the share of the fish in length classes with no aged fish, and NaN with no key.
    """

    weight: pd.Series
    run_sampled: float = np.nan
    borrowed: float = np.nan


def length_weight_power(length: pd.Series, weight: pd.Series) -> tuple[float, bool]:
    """The slope of log weight on log length, and whether the data gave it. If they cannot, it is 3."""
    both = length.notna() & weight.notna()
    x, y = np.log(length[both].to_numpy()), np.log(weight[both].to_numpy())
    slope = np.cov(x, y)[0, 1] / x.var(ddof=1) if len(np.unique(x)) > 2 else np.nan
    return (float(slope), True) if _LIKELY_POWERS[0] <= slope <= _LIKELY_POWERS[1] else (_ISOMETRIC, False)


def by_period(aged: pd.DataFrame, sampled: pd.DataFrame, run: pd.Series) -> Expansion:
    """Share each period's run of the species among the fish aged in it.

    Args:
        sampled: Every fish, aged or not. Its `size` is in the unit of the run.
        run: The catch or count, by period.
    """
    numbers = _raised(sampled.assign(count=1.0), run)[sampled["ours"]].groupby(sampled["period"]).sum()
    weight = (aged["period"].map(numbers) / aged.groupby("period")["period"].transform("size")).fillna(0.0)
    if not weight.any():
        return Expansion(pd.Series(1.0, aged.index))
    return Expansion(weight, _share_sampled(run, aged))


def by_key(aged: pd.DataFrame, measured: pd.DataFrame, run: pd.Series, class_mm: float) -> Expansion:
    """Raise each period's lengths to its run, add them, and share each length class among the fish aged in it.

    A class with no aged fish joins the nearest that has some, and the shorter of two equally near.
    """
    numbers, ours = _raised(measured, run), measured[measured["ours"]]
    weighted = bool(numbers[ours.index].any())
    numbers = (numbers if weighted else measured["count"])[ours.index]
    aged_class, measured_class = aged["length"] // class_mm, (ours["length"] // class_mm).to_numpy()
    classes = np.unique(aged_class.dropna())
    nearest = classes[np.searchsorted((classes[:-1] + classes[1:]) / 2, measured_class)]
    in_class = aged_class.groupby(aged_class).transform("size")
    weight = (aged_class.map(numbers.groupby(nearest).sum()) / in_class).fillna(0.0)
    borrowed = numbers[nearest != measured_class].sum() / numbers.sum()
    return Expansion(weight, _share_sampled(run, ours) if weighted else np.nan, borrowed)


def _raised(sample: pd.DataFrame, run: pd.Series) -> pd.Series:
    """The fish in the run that each row stands for."""
    sampled = (sample["count"] * sample["size"]).groupby(sample["period"]).transform("sum")
    return (sample["count"] * sample["period"].map(run) / sampled).fillna(0.0)


def _share_sampled(run: pd.Series, sample: pd.DataFrame) -> float:
    return float(run[run.index.isin(sample["period"].dropna())].sum() / run.sum())
