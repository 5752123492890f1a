"""The table of a river's yearly series."""

import numpy as np

from ...files.errors import InputError
from ...files.limits import MOST_YEARS
from ...files.suspects import count_nines, in_series, report, report_years
from ...files.table import Table
from .indices import INDICES
from .settings import DataSettings

CATCHES = "catch_kg", "catch_fish"
ANNUAL = "year", *CATCHES, *INDICES
UNKNOWN_COLUMN = "Rename it, map it in data.columns, or list it in data.ignore."

_FEWEST_YEARS = 3


def read_annual(table: Table, settings: DataSettings) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Consecutive years, and each series that has any value, with NaN where it has none.

    Counts in `partial_count_years` are a series of their own, `partial_count`.
    """
    table.require("year")
    table.allow_only(ANNUAL, UNKNOWN_COLUMN)
    catch_column = table.require(*CATCHES)
    year = table.numbers("year", whole=True)
    columns = {name: table.numbers(name, blanks=True) for name in (*CATCHES, *INDICES) if name in table}
    table.refuse_repeats("year", year, "year")
    used = within(year, settings)
    for name in columns.keys() & INDICES:
        for i in np.flatnonzero(used & (columns[name] == 0)):
            table.complain(i, name, "0 cannot be fitted with lognormal errors. Leave it blank if it was not measured.")
    for name, values in columns.items():
        values = np.where(used, values, np.nan)
        suspects = in_series(values, count_nines(table, name, values))
        report(table, name, suspects, "leave the cell blank", year)
    report_years(table, year)
    if columns.keys() >= set(CATCHES):
        for i in np.flatnonzero(used & np.isfinite(columns["catch_kg"] + columns["catch_fish"]))[:1]:
            problem = "this year's catch is also in catch_kg, and would count twice."
            table.complain(i, "catch_fish", f"{problem} Keep one, or list a column in data.ignore.")
    if used.any() and np.ptp(year[used]) >= MOST_YEARS:
        distance = np.where(used, np.abs(year - np.median(year[used])), 0)
        for i in np.flatnonzero(distance >= min(distance.max(), MOST_YEARS)):
            table.complain(i, "year", f"{year[i]:.0f} makes the series longer than {MOST_YEARS} years. Correct it.")
    table.check()
    if used.sum() < _FEWEST_YEARS:
        remedy = "Add data." if used.all() else "Widen data.first_year and data.last_year."
        raise InputError(f"{table.where}, column year: the model needs {_FEWEST_YEARS} years or more. {remedy}")

    counts = columns.get("escapement_fish", np.full(len(year), np.nan))
    absent = sorted(set(settings.partial_count_years) - set(year[np.isfinite(counts)]))
    if absent and "escapement_fish" not in settings.ignore:
        raise InputError(
            f"{table.where}, column escapement_fish: no count for {absent[0]}, which data.partial_count_years "
            "lists. Add the count, or correct the list."
        )
    partial = np.isin(year, settings.partial_count_years)
    columns |= {
        "escapement_fish": np.where(partial, np.nan, counts),
        "partial_count": np.where(partial, counts, np.nan),
    }

    years = np.arange(int(year[used].min()), int(year[used].max()) + 1)
    series = {name: np.full(len(years), np.nan) for name, values in columns.items() if np.isfinite(values[used]).any()}
    for name, values in series.items():
        values[year[used].astype(int) - years[0]] = columns[name][used]
        if name in INDICES and np.isfinite(values).sum() < (fewest := INDICES[name].fewest_values):
            raise InputError(
                f"{table.where}, column {name}: fewer than {fewest} values would be used up in scaling "
                "the index. Add years, or list the column in data.ignore."
            )
    if not any((series[name] > 0).any() for name in series.keys() & {*CATCHES, "escapement_fish"}):
        raise InputError(
            f"{table.where}, column {catch_column}: the model needs a catch above 0, or a whole count in "
            "escapement_fish, to give the run its scale. Add data."
        )
    return years, series


def within(year: np.ndarray, settings: DataSettings) -> np.ndarray:
    """Which rows `first_year` and `last_year` keep."""
    first, last = settings.first_year, settings.last_year
    return (year >= (-np.inf if first is None else first)) & (year <= (np.inf if last is None else last))
