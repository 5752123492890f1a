"""How much of each length tally is of the species wanted."""

import numpy as np
import pandas as pd

from .expansion import APART, nearest, ratio, total


def shares_at_length(tallies: pd.DataFrame, fish: pd.DataFrame) -> np.ndarray:
    """Give each tally the species' share of the identified fish of its period and length class.

    Both frames have `year`, `period` and `length_class`, and the fish have `ours`. The share is taken at each length
    because the fish may have been picked by length, and in each period because species run at different times. A class
    with no fish takes the share of the nearest in its period, and a period with none that of the nearest in its year.
    Where fish or tally have no date, the share is the year's at that length. A year with no fish gives NaN.
    """
    shares = np.full(len(tallies), np.nan)
    for year, of_year in fish.groupby("year"):
        rows = (tallies["year"] == year).to_numpy()
        period, length_class = (tallies[name].to_numpy()[rows] for name in ("period", "length_class"))
        of_fish, class_of_fish, ours = (of_year[name].to_numpy() for name in ("period", "length_class", "ours"))
        period = nearest(of_fish, period)
        by_period = _share(ours, APART * of_fish + class_of_fish, APART * period + length_class)
        has_lengths = total(~np.isnan(class_of_fish), of_fish, period) > 0
        by_period = np.where(has_lengths, by_period, _share(ours, of_fish, period))
        by_year = np.nan_to_num(_share(ours, class_of_fish, length_class), nan=ours.mean())
        shares[rows] = np.where(np.isnan(by_period), by_year, by_period)
    return shares


def _share(ours: np.ndarray, keys: np.ndarray, at: np.ndarray) -> np.ndarray:
    at = nearest(keys, at)
    return ratio(total(ours, keys, at), total(1, keys, at), np.nan)
