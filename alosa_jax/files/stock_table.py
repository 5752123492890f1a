"""A table of spawners and recruits, for one stock or many."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .table import Table


class Stock(NamedTuple):
    """One series, with NaN where a value is missing or was set aside."""

    ssb: np.ndarray
    recruits: np.ndarray
    warnings: list[str]


class StockTable(NamedTuple):
    spawner_column: str
    by_stock: bool
    stocks: dict[str, Stock]


def read_stocks(path: Path) -> StockTable:
    """Each row pairs spawners with the recruits that they produced.

    In a table of one stock a value that is not positive is an error. In a table of many it is set aside
    with a warning, so that one bad series does not stop the rest.
    """
    table = Table(path)
    column, by_stock = table.require("ssb_kg", "spawners"), "stock" in table
    values = {name: table.numbers(name, blanks=True, signed=by_stock) for name in (column, "recruits")}
    names = np.array(table.text("stock") if by_stock else [path.stem] * len(table.rows))
    for i in np.flatnonzero(names == ""):
        table.complain(i, "stock", "no name. Fill it in on every row.")
    if "year" in table:
        table.refuse_repeats("year", zip(names, table.numbers("year", blanks=True), strict=True), "year")
    if not by_stock:
        for name, numbers in values.items():
            for i in np.flatnonzero(numbers == 0):
                table.complain(i, name, "0 cannot be fitted with lognormal errors. Correct it, or leave it blank.")
    table.check()

    unusable = (values[column] <= 0) | (values["recruits"] <= 0)
    ssb, recruits = (np.where(unusable, np.nan, numbers) for numbers in values.values())
    stocks = {}
    for name in dict.fromkeys(names.tolist()):
        own = names == name
        aside = ", ".join(str(table.rows[i]) for i in np.flatnonzero(own & unusable))
        warnings = [f"Set aside for a value that is zero or negative: row {aside}."] if aside else []
        stocks[name] = Stock(ssb[own], recruits[own], warnings)
    return StockTable(column, by_stock, stocks)
