"""When a record was taken, from `year`, `month` and `day`, or from `date`."""

import datetime
import re
from functools import cache

import numpy as np

from .table import Table

DATES = "year", "month", "day", "date"
FIRST_YEAR, LAST_YEAR = 1800, 2200

_TIME = r"(?:[ T]\d.*)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _TIME, re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})" + _TIME, re.ASCII)


def read_dates(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Each row's year and its day of the year, with NaN for whichever it does not give."""
    table.require("year", "date")
    year = month = day = np.full(len(table.rows), np.nan)
    if all(name in table for name in ("year", "month", "day")):
        month, day = table.loose_numbers("month"), table.loose_numbers("day")
    elif "date" in table:
        year, month, day = _parts(table).T
    if "year" in table:
        stated = table.loose_numbers("year")
        year, day = stated, np.where(np.isnan(year) | (year == stated), day, np.nan)
    year = np.where((year >= FIRST_YEAR) & (year <= LAST_YEAR) & (year == np.floor(year)), year, np.nan)
    dates = np.nan_to_num([year, month, day], posinf=0, neginf=0).tolist()
    return year, np.array(list(map(cache(_day_of_year), *dates)))


def _day_of_year(*date: float) -> float:
    try:
        whole = all(part.is_integer() for part in date)
        return datetime.date(*map(int, date)).timetuple().tm_yday if whole else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _parts(table: Table) -> np.ndarray:
    """Year, month and day. 05/06/2019 is read only if the other dates show which comes first."""
    cells = table.text("date")
    first, last = (
        np.array([match.groups() if (match := form.fullmatch(cell)) else [np.nan] * 3 for cell in cells], float)
        for form in (_YEAR_FIRST, _YEAR_LAST)
    )
    table.refuse_if_mostly("date", np.isnan(first[:, 0]) & np.isnan(last[:, 0]), "a date. Write it as 2019-05-31")
    day_first, month_first = (last[:, 0] > 12).any(), (last[:, 1] > 12).any()
    if day_first == month_first:
        for i in np.flatnonzero(np.isfinite(last[:, 0]))[:1]:
            problem = f"{cells[i][:30]!r} is ambiguous: the dates do not settle whether day or month comes first."
            table.complain(i, "date", f"{problem} Write them as 2019-05-31.")
    return np.where(np.isnan(first), last[:, [2, 1, 0] if day_first else [2, 0, 1]], first)
