"""The table of a river's yearly series."""

import re
from typing import NamedTuple

import numpy as np

from ...files.errors import InputError
from ...files.limits import MOST_YEARS
from ...files.suspects import count_nines, in_series, report, report_years
from ...files.table import Table
from .declared import column_name
from .declared_columns import CATCHES, read_wanted, wanted_columns
from .indices import INDICES
from .settings import DataSettings, Settings

ANNUAL = "year", *CATCHES, *INDICES
UNKNOWN_COLUMN = "Rename it, map it in data.columns, or list it in data.ignore."
_FEWEST_YEARS = 3


class Annual(NamedTuple):
    """Consecutive years, and what the table has for them.

    Attributes:
        series: Each one that has any value, with NaN where it has none. Partial counts are a series of their own.
        columns: The covariates, sigmas and losses, by header. A year that needs no value takes its neighbours'.
    """

    years: np.ndarray
    series: dict[str, np.ndarray]
    columns: dict[str, np.ndarray]


def declared_columns(settings: Settings) -> tuple[dict[str, list[str]], dict[str, str]]:
    """Give the header of each column that `model.toml` names, and a built-in column that has its unit, by name."""
    headers = {column_name(each.column): [each.column] for each in (*settings.index, *settings.removal)}
    units = {column_name(each.column): "catch_kg" for each in settings.removal}
    for header, kind, _, _ in wanted_columns(settings):
        if (name := column_name(header)) not in (*ANNUAL, *headers):  # whose other words, such as CV, are no unit
            is_percent = kind != "covariate" and re.search("%|per ?cent|pct|pour ?cent", header.lower())
            headers[name] = [header if " as " in header else f"{header} as {'percent' if is_percent else 'fraction'}"]
            units[name] = "proportion"
    return headers, units


def read_annual(table: Table, settings: Settings) -> Annual:
    data, ignored = settings.data, set(map(column_name, settings.data.ignore))
    declared = {each.name: column_name(each.column) for each in (*settings.index, *settings.removal)}
    sources = {name: name for name in (*CATCHES, *INDICES) if name in table}
    sources |= {name: column for name, column in declared.items() if column not in ignored}
    fewest = {name: each.fewest_values for name, each in INDICES.items()}
    fewest |= {each.name: 3 if each.h and each.h.estimate else 2 for each in settings.index}

    table.require("year")
    table.allow_only(table.known, f"{UNKNOWN_COLUMN} To fit it, declare an [[index]], a [[removal]] or an [[effect]].")
    catch_column = table.require(*CATCHES)
    year = table.numbers("year", whole=True)
    table.refuse_repeats("year", year, "year")
    used = within(year, data)
    by_row = {name: _read_series(table, column, year, used, name in fewest) for name, column in sources.items()}
    _check_rows(table, year, used, by_row)
    _split_counts(table, year, by_row, data)
    wanted = [each for each in wanted_columns(settings) if each.series in (None, *by_row)]
    given = [(each, read_wanted(table, each, year, used, by_row)) for each in wanted]
    table.check()
    if used.sum() < _FEWEST_YEARS:
        remedy = "Add data." if used.all() else "Widen data.first_year and data.last_year."
        raise InputError(f"{table.where}, column year: the model needs {_FEWEST_YEARS} years or more. {remedy}")

    years = np.arange(int(year[used].min()), int(year[used].max()) + 1)

    def by_year(values: np.ndarray) -> np.ndarray:
        laid_out = np.full(len(years), np.nan)
        laid_out[year[used].astype(int) - years[0]] = values[used]
        return laid_out

    series = {name: by_year(each) for name, each in by_row.items() if name in declared or np.isfinite(each[used]).any()}
    for name, values in series.items():
        if np.isfinite(values).sum() < fewest.get(name, 1):
            problem = f"fewer than {fewest.get(name)} values would be used up in scaling the index"
            raise InputError(
                f"{table.where}, column {sources[name]}: {problem if name in fewest else 'no values'}. Add years, or "
                "list the column in data.ignore."
            )
    if not any((series[name] > 0).any() for name in series.keys() & {*CATCHES, "escapement_fish"}):
        raise InputError(
            f"{table.where}, column {catch_column}: the model needs a catch above 0, or a whole count in "
            "escapement_fish, to give the run its scale. Add data."
        )

    columns: dict[str, np.ndarray] = {}
    for each, values in given:
        columns[each.header] = np.fmax(by_year(values), columns.get(each.header, np.nan))
        if each.series is None and len(gaps := years[np.isnan(by_year(values))]):
            raise InputError(
                f"{table.where}, column {column_name(each.header)}: no row for {gaps[0]}, and every year needs a "
                "value. Add the row."
            )
    return Annual(years, series, {header: _filled(values) for header, values in columns.items()})


def within(year: np.ndarray, settings: DataSettings) -> np.ndarray:
    """Tell which rows `first_year` and `last_year` keep."""
    first, last = settings.first_year, settings.last_year
    return (year >= (-np.inf if first is None else first)) & (year <= (np.inf if last is None else last))


def _read_series(table: Table, column: str, year: np.ndarray, used: np.ndarray, is_index: bool) -> np.ndarray:
    values = table.numbers(column, blanks=True)
    for i in np.flatnonzero(used & (values == 0) & is_index):
        table.complain(i, column, "0 cannot be fitted with lognormal errors. Leave it blank if it was not measured.")
    fitted = np.where(used, values, np.nan)
    report(table, column, in_series(fitted, count_nines(table, column, fitted)), "leave the cell blank", year)
    return values


def _check_rows(table: Table, year: np.ndarray, used: np.ndarray, series: dict[str, np.ndarray]) -> None:
    report_years(table, year)
    if series.keys() >= set(CATCHES):
        for i in np.flatnonzero(used & np.isfinite(series["catch_kg"] + series["catch_fish"]))[:1]:
            problem = "this year's catch is also in catch_kg, and would count twice."
            table.complain(i, "catch_fish", f"{problem} Keep one, or list a column in data.ignore.")
    if used.any() and np.ptp(year[used]) >= MOST_YEARS:
        distance = np.where(used, np.abs(year - np.median(year[used])), 0)
        for i in np.flatnonzero(distance >= min(distance.max(), MOST_YEARS)):
            table.complain(i, "year", f"{year[i]:.0f} makes the series longer than {MOST_YEARS} years. Correct it.")


def _split_counts(table: Table, year: np.ndarray, series: dict[str, np.ndarray], data: DataSettings) -> None:
    """Move the counts of `partial_count_years` to the series `partial_count`."""
    if "escapement_fish" in series:
        counts, is_partial = series["escapement_fish"], np.isin(year, data.partial_count_years)
        series["escapement_fish"], series["partial_count"] = (
            np.where(is_partial == each, counts, np.nan) for each in (False, True)
        )
    absent = sorted(set(data.partial_count_years) - set(year[np.isfinite(series.get("partial_count", np.nan * year))]))
    if absent and "escapement_fish" not in data.ignore:
        table.refuse(
            f"{table.where}, column escapement_fish: no count for {absent[0]}, which data.partial_count_years "
            "lists. Add the count, or correct the list."
        )


def _filled(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else np.ones(len(values))
