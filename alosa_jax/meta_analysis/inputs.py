"""Spawners and recruits of many rivers, scaled for a meta-analysis."""

from typing import NamedTuple

import numpy as np

from ..files.columns import Headers
from ..files.missing import MissingCodes
from ..files.pooling import warn_of_pooling
from ..files.sources import Source
from ..files.suspects import CODE, count_nines, in_series, in_series_by_group, report, report_years
from ..files.table import Table
from ..notices import Notice

_FEWEST_RIVERS, _FEWEST_PAIRS = 3, 4
_SMALLEST = 1e-15


class RiversTable(NamedTuple):
    """The whole pairs of spawners and recruits, in t per km² of nursery."""

    names: list[str]
    river: np.ndarray
    spawners: np.ndarray
    recruits: np.ndarray
    hashes: dict[str, str]
    warnings: list[Notice]


def read_rivers(
    source: Source, spr0: float | None, headers: Headers | None = None, missing: MissingCodes = None
) -> RiversTable:
    names = ["ssb_kg", "recruits", "nursery_area_km2", *["spr0"] * (spr0 is None)]
    table = Table.alone(source, ["stock", "year", *names], headers, missing=missing)
    stock = np.array(table.names("stock"), object)
    if spr0 is None and "spr0" not in table:
        table.refuse(f"{table.where}: no column spr0, the unfished kg of spawners per recruit. Add it, or give --spr0.")
    columns = {name: table.numbers(name, blanks=name in names[:2]) for name in names}
    for i in np.flatnonzero(stock == ""):
        table.complain(i, "stock", "no name. Fill it in on every row.")
    for name, values in columns.items():
        for i in np.flatnonzero(values < _SMALLEST):
            table.complain(i, name, "must be above 0. Correct it, or remove the row.")
    rivers, river = table.groups("stock", stock), np.zeros(len(stock), int)
    year = table.numbers("year", blanks=True) if "year" in table else None
    if year is not None:
        table.refuse_repeats("year", zip(stock, year, strict=True), "year")
        report_years(table, year, rivers.values())
    for name in names[:2]:
        suspects = in_series_by_group(columns[name], count_nines(table, name, columns[name]), rivers.values())
        report(table, name, suspects, "leave the cell blank", year)
    for name in names[2:]:
        _check_constant(table, name, columns[name], list(rivers.values()))
    warn_of_pooling(table, rivers.values(), "give each its own name in the column stock")
    table.check()
    whole = np.isfinite(columns["ssb_kg"] + columns["recruits"])
    for position, (name, rows) in enumerate(rivers.items()):
        river[rows] = position
        if (count := whole[rows].sum()) < _FEWEST_PAIRS:
            problem = f"{name[:30]} has {count} pairs, and its sigma needs {_FEWEST_PAIRS}. Add years, or remove it."
            table.complain(rows[0], "stock", problem)
    table.check()
    if len(rivers) < _FEWEST_RIVERS:
        problem = f"the spread among rivers needs {_FEWEST_RIVERS} or more. Add rivers."
        table.refuse(f"{table.where}, column stock: {problem}")
    per_km2 = 1e-3 / columns["nursery_area_km2"]
    spawners, recruits = columns["ssb_kg"] * per_km2, columns["recruits"] * columns.get("spr0", spr0) * per_km2
    hashes = {table.name: table.sha256}
    return RiversTable(list(rivers), river[whole], spawners[whole], recruits[whole], hashes, table.warnings)


def _check_constant(table: Table, column: str, values: np.ndarray, rivers: list[np.ndarray]) -> None:
    """Compare a river's area or spr0, which repeats down its rows, with the other rivers' and with its own."""
    nines, once = count_nines(table, column, values), np.full(len(values), np.nan)
    for rows in rivers:
        usual = np.median(values[rows])
        for i in rows[np.unique(values[rows], return_index=True)[1]]:
            if nines[i] and values[i] != usual and np.isfinite(usual):
                table.complain(i, column, f"{table.text(column)[i]} {CODE}, as this river's is {usual:g}. Correct it.")
            elif not usual / 2 <= values[i] <= 2 * usual and np.isfinite(usual):
                table.warn(i, f"{column} is {table.text(column)[i]}, and was used, but this river's is {usual:g}.")
            else:
                once[i] = values[i]
    report(table, column, in_series(once, nines, margin=3, gap=30), "find the true value or remove the river")
