"""When a record was taken, from `year`, `month` and `day`, or from `date`."""

import datetime
import re
from functools import cache, lru_cache

import numpy as np

from .headers import unaccented
from .limits import FIRST_YEAR, LAST_YEAR
from .table import Table

DATES = "year", "month", "day", "date"

_TIME = r"(?:[ T]\d.*)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _TIME, re.ASCII)
_COMPACT = re.compile(r"((?:18|19|20)\d\d)([01]\d)([0-3]\d)" + _TIME, re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})" + _TIME, re.ASCII)
_CLOCK = re.compile(r"[ t:]\d\d?[:h]\d\d.*")
_MONTHS = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday lundi mardi mercredi jeudi vendredi samedi dimanche"
)
_FILLERS = {"st", "nd", "rd", "th", "er", "le", "of", "the"}
_NO_DATE = np.nan, np.nan, np.nan


def read_dates(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Give each row's year and its day of the year, with NaN for whichever it does not give."""
    table.require("year", "date")
    year = month = day = np.full(len(table.rows), np.nan)
    if all(name in table for name in ("year", "month", "day")):
        month, day = _months(table), table.loose_numbers("day")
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


@lru_cache(maxsize=256)
def _month(word: str) -> float:
    """Number a month by its English or French name, or the start of one. "jui" could be two, and so is neither."""
    named = {i for names in _MONTHS for i, name in enumerate(names.split(), start=1) if name.startswith(word)}
    return named.pop() if len(named) == 1 and len(word) > 2 else np.nan


def _months(table: Table) -> np.ndarray:
    named = np.array([_month(unaccented(cell).rstrip(".")) for cell in table.text("month")])
    numbered, doubtful = table.numbers_and_doubts("month")
    months = np.where(np.isnan(named), numbered, named)
    table.refuse_if_mostly("month", np.isnan(months) & ~doubtful, "a month. Give its number, or its name")
    return months


def _unmistakable(cell: str) -> tuple[float, float, float]:
    """Read a date with its year first, or with its month in words. The year may have two digits, or be NaN."""
    if match := _YEAR_FIRST.fullmatch(cell) or _COMPACT.fullmatch(cell):
        return float(match[1]), float(match[2]), float(match[3])
    text = _CLOCK.sub("", unaccented(re.sub(r"[^\w:]", " ", cell)))
    words, numbers = [word for word in re.findall("[a-z]+", text) if word not in _FILLERS], re.findall("[0-9]+", text)
    if not words or np.isnan(month := _month(words[-1])) or not 0 < len(numbers) < 3:
        return _NO_DATE
    if not all(any(day.startswith(word) for day in _WEEKDAYS.split()) for word in words[:-1]):
        return _NO_DATE
    day, *year = numbers[::-1] if int(numbers[0]) > 31 else numbers
    if len(day) > 2:  # such as May 2021
        return (float(day), month, np.nan) if not year else _NO_DATE
    return (float(year[0]) if year and len(year[0]) in (2, 4) else np.nan), month, float(day)


def _with_century(table: Table, dates: np.ndarray) -> np.ndarray:
    """Take each year of two digits as the latest that is not in the future. In 03-May-21 the day comes first."""
    year, short, now = dates[:, 0], dates[:, 0] < 100, datetime.date.today().year
    years, days = (np.unique(dates[short, part]) for part in (0, 2))
    if len(years) > 2 * len(days) and years.max() <= 31:
        i = np.flatnonzero(short)[0]
        text = f"dates such as {table.text('date')[i][:30]!r} were read with the day first, which gives {len(years)}"
        table.warn(i, f"{text} years. If the year is first, write it with four digits.", code="date-order")
    return np.where(short, now - (now - year) % 100, year)


def _parts(table: Table) -> np.ndarray:
    """Read the year, month and day. 05/06/2019 is read only if the other dates show which comes first."""
    cells = table.text("date")
    first = np.array(list(map(cache(_unmistakable), cells)), float)
    first[:, 0] = _with_century(table, first)
    last = np.array([match.groups() if (match := _YEAR_LAST.fullmatch(cell)) else _NO_DATE for cell in cells], float)
    unread = np.isnan(first[:, 1 if "year" in table else 0]) & np.isnan(last[:, 0])
    table.refuse_if_mostly("date", unread, "a date. Write it as 2019-05-31 or 31 May 2019")
    day_first, month_first = (last[:, 0] > 12).any(), (last[:, 1] > 12).any()
    if day_first == month_first:
        for i in np.flatnonzero(np.isfinite(last[:, 0]))[:1]:
            problem = f"{cells[i][:30]!r} is ambiguous: the dates do not settle whether day or month comes first."
            table.complain(i, "date", f"{problem} Write them as 2019-05-31.")
    return np.where(np.isnan(first), last[:, [2, 1, 0] if day_first else [2, 0, 1]], first)
