"""Values that are not measurements: codes for "missing", such as 999, and slips far from the rest of their column.

Each function takes positive values that can be compared with one another, and NaN or 0 for any to pass over.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .limits import FIRST_YEAR, LAST_YEAR
from .table import Table

CODE = "looks like a code for a missing value"

_DIGITS = {float("9" * whole + "." + "9" * part): whole + part for whole in range(2, 10) for part in range(4)}
_SELDOM_CHANCE = 4  # nines, in a count of fish aged
_CENTURY = 100
_SD_PER_MAD = 1.4826


class Suspects(NamedTuple):
    """Flags by row. `codes` must not be used. `doubts` look like a code and `outliers` do not; either may be real."""

    codes: np.ndarray
    doubts: np.ndarray
    outliers: np.ndarray


def count_nines(table: Table, column: str, values: np.ndarray) -> np.ndarray:
    """Count each value's digits, as it was typed, if they are all nines, as in 99 or 999.9. Otherwise give 0."""
    typed = values / table.factor(column)
    return np.array([_DIGITS.get(round(value, 5), 0) for value in typed.tolist()], int)


def in_series(values: np.ndarray, nines: np.ndarray, margin: float = 1.5, gap: float = 10) -> Suspects:
    """Find suspects among measurements that differ by factors, such as catches, indices and weights.

    Args:
        margin: A row of nines is a code if it is this many times beyond the other values, or further if they are few.
            It is also one if it comes up far more often than they do.
        gap: Any value is an outlier if it is this many times beyond the rest.
    """
    codes, doubts, outliers = np.zeros((3, len(values)), bool)
    ordinary = (values > 0) & (nines == 0)
    logs = np.log(values[ordinary])
    has_decimals = np.sum(values[ordinary] % 1 > 0) > 0.8 * len(logs)
    for value in np.unique(values[(values > 0) & (nines > 0)]):
        rows = values == value
        digits, beyond, needed = nines[rows][0], 0.0, np.inf
        if len(logs) > 1:
            beyond = max(np.log(value) - logs.max(), logs.min() - np.log(value))
            needed = max(np.log(margin if digits > 2 else 4 / 3 * margin), 2 * np.ptp(logs) / len(logs))
        repeats = np.unique(values[ordinary & (values > value / 10)], return_counts=True)[1].max(initial=1)
        codes[rows] = beyond > needed or rows.sum() > (2 if digits > 2 else 4) * repeats
        doubts[rows] = digits > 2 or beyond > needed / 2 or (value.is_integer() and has_decimals)
    rest = (values > 0) & ~codes
    outliers[rest] = _far(np.log(values[rest]), np.log(gap))
    return Suspects(codes, doubts & ~codes, outliers & ~doubts)


def in_series_by_group(
    values: np.ndarray, nines: np.ndarray, groups: Iterable[np.ndarray], **limits: float
) -> Suspects:
    """Apply `in_series`, with its `limits`, to each group of rows."""
    flags = np.zeros((3, len(values)), bool)
    for rows in groups:
        flags[:, rows] = in_series(values[rows], nines[rows], **limits)
    return Suspects(*flags)


def _far(logs: np.ndarray, gap: float) -> np.ndarray:
    """Flag the values cut off from the middle by a gap, or two gaps from it where the rest keep much closer."""
    if len(logs) < 3:
        return np.zeros(len(logs), bool)
    centre, spread = np.median(logs), robust_sd(logs)
    ordered = np.sort(logs)
    cuts = (ordered[1:] + ordered[:-1])[np.diff(ordered) > np.clip(3 * spread, gap, 2 * gap)] / 2
    cut_off = np.searchsorted(cuts, logs) != np.searchsorted(cuts, centre)
    return cut_off | (np.abs(logs - centre) > max(2 * gap, 5 * spread))


def robust_sd(values: np.ndarray) -> float:
    """Give a standard deviation that a few wild values do not move."""
    return float(_SD_PER_MAD * np.median(np.abs(values - np.median(values))))


@np.errstate(over="ignore")
def in_age_samples(counts: np.ndarray, nines: np.ndarray, age: np.ndarray, samples: Iterable[np.ndarray]) -> Suspects:
    """Find suspects among fish counted by age. `samples` has the rows of each.

    A sample's commonest age may hold most of its fish, so a count there is set against the largest in the table.
    Elsewhere it is set against the ages on either side.
    """
    excess = np.zeros(len(counts))  # above 1, too many to believe
    usable = (counts > 0) & np.isfinite(age)
    ordinary = usable & (nines == 0)
    second, first = np.sort(np.append(counts[ordinary], [0, 0]))[-2:]
    for rows in samples:
        rows = rows[usable[rows]]
        for i in {*rows[nines[rows] > 0], *rows[np.argsort(counts[rows])[-1:]]}:
            others = rows[ordinary[rows] & (rows != i)]
            if largest := second if ordinary[i] and counts[i] == first else first:
                excess[i] = counts[i] / largest / (20 if nines[i] == 2 else 10)
            if len(others) > 1 and abs(age[i] - age[others[counts[others].argmax()]]) > 1:
                beside = counts[others[np.abs(age[others] - age[i]) <= 1]]
                if len(beside):
                    excess[i] = max(excess[i], counts[i] / max(beside.sum(), counts[others].max() / 50) / 8)
    codes = (nines > 0) & (excess > 1)
    doubts = usable & ~codes & ((nines >= _SELDOM_CHANCE) | ((nines > 0) & (excess > 0.5)))
    return Suspects(codes, doubts, (nines == 0) & (excess > 4))


def in_ages(age: np.ndarray) -> Suspects:
    """Find ages cut off from the younger ones. Here 0 is an age."""
    ages = np.unique(age[np.isfinite(age)]).astype(float)
    younger, older = ages[:-1], ages[1:]
    impossible = (older > 2 * younger + 10) | (np.isin(older, (99, 999)) & (older > younger + 10))
    unlikely = older > younger + np.maximum(4, younger / 2)
    codes, outliers = (age >= older[which].min(initial=np.inf) for which in (impossible, unlikely))
    return Suspects(codes, np.zeros(len(age), bool), outliers & ~codes)


def report(
    table: Table, column: str, suspects: Suspects, remedy: str, year: np.ndarray | None = None, refuse: bool = True
) -> None:
    """Complain of the codes, and warn of the values that may be real.

    Args:
        remedy: How this table says that a value is unknown.
        refuse: False if the caller sets the codes aside, which a warning then says.
    """
    for i in np.flatnonzero(np.any(suspects, axis=0)):
        value = table.text(column)[i][:30]
        subject = column + (f" in {year[i]:.0f}" if year is not None and np.isfinite(year[i]) else "")
        either = f"{remedy}, or {table.missing_remedy(value)}" if "blank" in remedy else remedy
        if suspects.codes[i] and refuse:
            table.complain(i, column, f"{value} {CODE}. If it is one, {either}. If it is real, change its last digit.")
        elif suspects.codes[i]:
            table.warn(i, f"{subject} is {value}, which {CODE}. It was set aside.", column, "code-set-aside")
        elif suspects.doubts[i]:
            text = f"{subject} is {value}, and was used. If that is a code for a missing value, {either}."
            table.warn(i, text, column, "possible-code")
        else:
            text = f"{subject} differs greatly from the other values. It is {value}, and was used. Check it."
            table.warn(i, text, column, "outlier")


def report_years(table: Table, year: np.ndarray, series: Iterable[np.ndarray] | None = None) -> None:
    """Warn of a 99 or a 9999 among calendar years. `series` has the rows of each, if the table holds several."""
    for rows in [np.arange(len(year))] if series is None else series:
        likely = rows[(year[rows] >= FIRST_YEAR) & (year[rows] <= LAST_YEAR)]
        odd = rows[(year[rows] < FIRST_YEAR - _CENTURY) | (year[rows] > LAST_YEAR)]
        if len(likely) >= len(odd):  # or else the years are counted in some other way
            for i in odd[np.unique(year[odd], return_index=True)[1]]:
                text = f"year is {year[i]:.0f}, among calendar years. Correct it, or remove its rows."
                table.warn(i, text, "year", "stray-year")
