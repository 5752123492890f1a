"""Field records: fish, length tallies, logbooks and ladder counts. A bad row is set aside with its reason."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files.columns import Renames
from ..files.dates import DATES, FIRST_YEAR, LAST_YEAR, read_dates
from ..files.limits import HEAVIEST_KG
from ..files.numerals import is_missing
from ..files.table import Table

USED, PARTLY_USED, SET_ASIDE = "used", "partly used", "set aside"
SHORTEST_MM, LONGEST_MM = 100, 1000  # a spawner outside these was measured in another unit
LIGHTEST_G = 5


class Records:
    """A table, and a frame with the fate of each of its rows.

    The frame starts with `row`, `year`, `day` of the year, `species`, `fate`, `reason`, and the `value` at fault.
    """

    def __init__(self, path: Path, columns: Iterable[str], renames: Renames) -> None:
        self.table = table = Table(path, [*DATES, "species", *columns], renames=renames)
        year, day = read_dates(table)
        species = self.words("species") if "species" in table else ""
        self.frame = pd.DataFrame({"row": table.rows, "year": year, "day": day, "species": species})
        self.frame = self.frame.assign(fate=USED, reason="", value="")
        self.set_aside(np.isnan(year), f"no year from {FIRST_YEAR} to {LAST_YEAR}", table.require("year", "date"))

    @property
    def kept(self) -> pd.DataFrame:
        return self.frame[self.frame["fate"] != SET_ASIDE]

    @property
    def names_species(self) -> bool:
        return bool((self.frame["species"] != "").any())

    def words(self, column: str) -> np.ndarray:
        """In lower case, with every kind of missing value as a blank."""
        return np.array(["" if is_missing(cell) else cell.lower() for cell in self.table.text(column)], object)

    def set_aside(self, where: Any, reason: Any, values: Any = "", fate: str = SET_ASIDE) -> None:
        """The first reason for a row stands. `values` are those at fault, or the name of their column."""
        rows = np.asarray(where) & ~self.frame["fate"].isin([fate, SET_ASIDE]).to_numpy()
        if isinstance(values, str) and values:
            values = np.array(self.table.text(values), object)
        for name, entry in (("fate", fate), ("reason", reason), ("value", values)):
            self.frame[name] = self.frame[name].mask(rows, entry)

    def use_partly(self, index: pd.Index, reason: str, column: str = "") -> None:
        self.set_aside(self.frame.index.isin(index), reason, column, PARTLY_USED)

    def keep_species(self, species: str) -> None:
        """Also adds `identified` and `ours` to the frame. A table that names no species is taken to be of this one."""
        named = self.frame["species"] if self.names_species else pd.Series(species, self.frame.index)
        self.frame["identified"] = (named != "") | (not self.names_species)
        self.frame["ours"] = named == species
        if self.names_species:
            self.set_aside(named == "", "species is blank")
            self.set_aside(named != species, "another species", "species")

    def measure(self, column: str, least: float, most: float) -> np.ndarray:
        """A length or weight, with NaN where it is out of range. A whole column out of range has the wrong unit."""
        values = self.table.loose_numbers(column) if column in self.table else np.full(len(self.frame), np.nan)
        if (values > 0).any() and not least < (usual := np.median(values[values > 0])) <= most:
            self.table.refuse(
                f"{self.table.path}, column {column}: the usual value is {usual:g}, and a spawner's is from {least:g} "
                f"to {most:g}. Put the true unit in the header, as in 'length (cm)' or 'weight (g)'."
            )
        return np.where((values > least) & (values <= most), values, np.nan)

    def amounts(self, column: str) -> np.ndarray:
        """A catch or a count, without which the row is of no use."""
        values = self.table.loose_numbers(column)
        usable = (values >= 0) & (values <= 1e15)
        self.set_aside(self.words(column) == "", f"{column} is blank")
        self.set_aside(~usable, f"{column} is not a number of 0 or more", column)
        return np.where(usable, values, np.nan)


def read_fish(path: Path, age_columns: Iterable[str], renames: Renames) -> Records:
    """Adds `length` in mm and `kg`."""
    fish = Records(path, ["sex", "fork_length_mm", "weight_g", *age_columns], renames)
    fish.frame["length"] = fish.measure("fork_length_mm", SHORTEST_MM, LONGEST_MM)
    fish.frame["kg"] = fish.measure("weight_g", LIGHTEST_G, 1000 * HEAVIEST_KG) / 1000
    fish.table.check()
    return fish


def read_lengths(path: Path, renames: Renames) -> Records:
    """Adds `length` in mm and `count`, which is 1 if the table has a row for each fish."""
    lengths = Records(path, ["fork_length_mm", "count"], renames)
    column = lengths.table.require("fork_length_mm")
    lengths.frame["length"] = length = lengths.measure(column, SHORTEST_MM, LONGEST_MM)
    lengths.set_aside(np.isnan(length), f"no length above {SHORTEST_MM} and up to {LONGEST_MM} mm", column)
    lengths.frame["count"] = lengths.amounts("count") if "count" in lengths.table else 1.0
    lengths.table.check()
    return lengths


def read_run(path: Path, columns: tuple[str, ...], renames: Renames) -> Records:
    """A logbook or ladder counts. Adds `amount`, from the first of `columns` that the table has."""
    run = Records(path, columns, renames)
    run.frame["amount"] = run.amounts(run.table.require(*columns))
    run.table.check()
    return run
