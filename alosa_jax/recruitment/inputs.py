"""A table of spawners and recruits, for one stock or many."""

from typing import NamedTuple

import numpy as np

from ..files.columns import Headers
from ..files.errors import refuse_if_any
from ..files.headers import tidy
from ..files.missing import MissingCodes
from ..files.pooling import warn_of_pooling
from ..files.sources import Source
from ..files.suspects import count_nines, in_series_by_group, report, report_years
from ..files.table import Table
from ..notices import Notice, Severity


class Stock(NamedTuple):
    """One series, with NaN where a value is missing or was set aside."""

    ssb: np.ndarray
    recruits: np.ndarray
    warnings: list[Notice]
    readable: bool


class StockTable(NamedTuple):
    where: str
    spawner_column: str
    by_stock: bool
    stocks: dict[str, Stock]


def read_stocks(source: Source, columns: Headers | None = None, missing: MissingCodes = None) -> StockTable:
    """Read a table in which each row pairs spawners with the recruits that they produced.

    In a table of one stock, any mistake is an error. In a table of many, one bad series does not stop the rest:
    a code or a value that is not positive is set aside, and a stock with any other mistake is not fitted.
    """
    table = Table.alone(source, ["stock", "year", "ssb_kg", "spawners", "recruits"], columns, missing=missing)
    typed, mapped = set(map(tidy, table.headers)), columns or {}
    column = table.require(*sorted(["ssb_kg", "spawners"], key=lambda name: (name not in mapped, name not in typed)))
    by_stock = "stock" in table
    names = table.names("stock") if by_stock else ["the stock"] * len(table.rows)
    groups = table.groups("stock", names)
    for i in groups.get("", ()):
        table.complain(i, "stock", "no name. Fill it in on every row.")
    values = {name: table.numbers(name, blanks=True, signed=by_stock) for name in (column, "recruits")}
    year = table.numbers("year", blanks=True) if "year" in table else None
    if year is not None:
        table.refuse_repeats("year", zip(names, year, strict=True), "year")
        report_years(table, year, groups.values())
    coded = np.zeros(len(names), bool)
    for name, numbers in values.items():
        suspects = in_series_by_group(numbers, count_nines(table, name, numbers), groups.values())
        report(table, name, suspects, "leave the cell blank", year, refuse=not by_stock)
        coded |= suspects.codes
    warn_of_pooling(table, groups.values(), "name that column with --column stock=HEADER")
    if not by_stock:
        for name, numbers in values.items():
            for i in np.flatnonzero(numbers == 0):
                table.complain(i, name, "0 cannot be fitted with lognormal errors. Correct it, or leave it blank.")
    if not by_stock or not table.is_whole or "" in groups:
        table.check()

    mistakes: dict[str, list[str]] = {name: [] for name in groups}
    stock_of = dict(zip(table.rows, names, strict=True))
    for row, problem in table.take_problems():
        mistakes[stock_of[row]].append(problem)
    if all(mistakes.values()):
        refuse_if_any([problem for problems in mistakes.values() for problem in problems])

    unusable = (values[column] <= 0) | (values["recruits"] <= 0)
    ssb, recruits = (np.where(unusable | coded, np.nan, numbers) for numbers in values.values())
    notes: dict[str, list[Notice]] = {name: [] for name in groups}
    for row, text in table.warnings_by_row():
        notes[stock_of.get(row, names[0])].append(text)
    stocks = {}
    for name, problems in mistakes.items():
        own = groups[name]
        if problems:
            more = f" The stock has {len(problems) - 1} more mistakes." if problems[1:] else ""
            stocks[name] = Stock(
                np.array([np.nan]),
                np.array([np.nan]),
                [Notice("stock-not-fitted", Severity.SERIOUS, f"Not fitted: {problems[0]}{more}")],
                False,
            )
        else:
            aside = ", ".join(str(table.rows[i]) for i in own[unusable[own]])
            warnings = (
                [
                    Notice(
                        "rows-set-aside", Severity.DATA, f"Set aside for a value that is zero or negative: row {aside}."
                    )
                ]
                if aside
                else []
            )
            stocks[name] = Stock(ssb[own], recruits[own], [*warnings, *notes[name]], True)
    return StockTable(table.where, column, by_stock, stocks)
