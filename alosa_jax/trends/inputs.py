"""A table of one count or index a year."""

from typing import NamedTuple

import numpy as np

from ..files.columns import Headers
from ..files.limits import MOST_YEARS
from ..files.missing import MissingCodes
from ..files.numerals import is_missing
from ..files.pooling import warn_of_pooling
from ..files.sources import Source
from ..files.suspects import count_nines, in_series, report, report_years
from ..files.table import Table
from ..notices import Notice, Severity, listing

_COUNTS = "escapement_fish", "cpue", "count"
KNOWN = "year", *_COUNTS, "partial"
FEWEST = 5  # whole counts, to tell two standard deviations
_FLAGS = dict.fromkeys(("1", "yes", "y", "true", "x", "partial", "oui"), True)
_FLAGS |= dict.fromkeys(("0", "no", "n", "false", "whole", "non"), False)


class Counts(NamedTuple):
    """A count for each consecutive year, with NaN for no count. A `partial` one missed some of the run."""

    year: np.ndarray
    count: np.ndarray  # type: ignore[assignment]
    partial: np.ndarray
    warnings: list[Notice]


def read_counts(source: Source, columns: Headers | None, reference_year: int | None, missing: MissingCodes) -> Counts:
    table = Table.alone(source, KNOWN, columns, missing=missing)
    warn_of_pooling(table, remedy="name the column with --group")
    column = "count" if "count" in table else table.require(*_COUNTS)
    partial = table.take_plus_signs(column) | _flags(table)
    year, count = table.numbers("year", whole=True), table.numbers(column, blanks=True)
    table.refuse_repeats("year", year, "year (if the table has several rivers or species, use --group)")
    suspects = in_series(count, count_nines(table, column, count))
    report(table, column, suspects._replace(outliers=suspects.outliers & ~partial), "leave the cell blank", year)
    report_years(table, year)
    table.check()
    if np.ptp(year) >= MOST_YEARS:
        furthest = np.abs(year - np.median(year)).argmax()
        problem = f"{year[furthest]:.0f} makes the series longer than {MOST_YEARS} years. Correct it."
        table.complain(furthest, "year", problem)
        table.check()
    whole, where = np.isfinite(count) & ~partial, f"{table.where}, column {column}"
    if whole.sum() < FEWEST:
        table.refuse(f"{where}: a trend needs {FEWEST} whole counts, and there are {whole.sum()}. Add years.")
    if not count[whole].any():
        table.refuse(
            f"{where}: every whole count from {year[whole].min():.0f} to {year[whole].max():.0f} is 0. With no fish "
            "there is no level or trend to estimate. If those years were not counted, leave them blank."
        )
    counted = np.isfinite(count)
    years = np.arange(int(year[counted].min()), int(year[counted].max()) + 1)
    if reference_year is not None and reference_year not in years:
        problem = f"the counts run from {years[0]} to {years[-1]}, so {reference_year} cannot be the reference year."
        table.refuse(f"{table.where}, column year: {problem} Choose one of those.")
    counts, flags = np.full(len(years), np.nan), np.zeros(len(years), bool)
    places = year[counted].astype(int) - years[0]
    counts[places], flags[places] = count[counted], partial[counted]
    warnings = table.warnings + table.unread_warnings()
    if zeros := years[(counts == 0) & ~flags].astype(str).tolist():
        text = f"{table.name}: the count of 0 in {listing(zeros)} is taken to mean that no fish were seen."
        warnings.append(Notice("zero-count", Severity.DATA, f"{text} If no count was made, leave it blank."))
    return Counts(years, counts, flags, warnings)


def _flags(table: Table) -> np.ndarray:
    cells = table.text("partial") if "partial" in table else [""] * len(table.rows)
    for i, cell in enumerate(cells):
        if not is_missing(cell) and cell.lower() not in _FLAGS:
            remedy = "Write yes for a count that missed part of the run."
            table.complain(i, "partial", f"{cell[:30]!r} is not yes or no. {remedy}")
    return np.array([_FLAGS.get(cell.lower(), False) for cell in cells])
