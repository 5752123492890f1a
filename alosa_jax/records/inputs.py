"""Field records: fish, length tallies, logbooks and ladder counts. A bad row is set aside with its reason."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..files.columns import Renames
from ..files.dates import DATES, read_dates
from ..files.limits import FIRST_YEAR, LAST_YEAR
from ..files.names import name_key
from ..files.numerals import is_missing
from ..files.pooling import warn_of_pooling
from ..files.sources import Source
from ..files.suspects import count_nines, in_series, report
from ..files.table import Table
from .measurements import LONGEST_MM, SHORTEST_MM, read_lengths_mm, read_sizes

USED, PARTLY_USED, SET_ASIDE = "used", "partly used", "set aside"
_CODE_MARGIN = 3  # one day's catch may well be twice any other's


class Spelling(NamedTuple):
    """The user's own headers, and codes for a missing value."""

    renames: Renames
    missing: list[str]


class Records:
    """A table, and a frame with the fate of each of its rows.

    The frame starts with `row`, `year`, `day` of the year, `species`, `fate`, `reason`, and the `value` at fault.
    """

    def __init__(
        self, source: Source, role: str, columns: Iterable[str], spelling: Spelling, wide: tuple[str, ...] = ()
    ) -> None:
        known = [*DATES, "species", *columns]
        self.table = table = Table(
            source, known, renames=spelling.renames, wide=wide, role=role, missing=spelling.missing
        )
        warn_of_pooling(table)
        year, day = read_dates(table)
        species = self.words("species") if "species" in table else ""
        fates = {"fate": USED, "reason": "", "value": ""}
        self.frame = pd.DataFrame({"row": table.rows, "year": year, "day": day, "species": species, **fates})
        self.set_aside(np.isnan(year), f"no year from {FIRST_YEAR} to {LAST_YEAR}", table.require("year", "date"))

    @property
    def kept(self) -> pd.DataFrame:
        return self.frame[self.frame["fate"] != SET_ASIDE]

    @property
    def names_species(self) -> bool:
        return bool((self.frame["species"] != "").any())

    def words(self, column: str) -> np.ndarray:
        """Give a column as names are compared, with every kind of missing value as a blank."""
        cells = self.table.text(column)
        words = {cell: "" if is_missing(cell) else name_key(cell) for cell in set(cells)}
        return np.array([words[cell] for cell in cells], object)

    def set_aside(self, where: Any, reason: Any, values: Any = "", fate: str = SET_ASIDE) -> None:
        """The first reason for a row stands. `values` are those at fault, or the name of their column."""
        rows = np.asarray(where) & ~self.frame["fate"].isin([fate, SET_ASIDE]).to_numpy()
        if not rows.any():
            return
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

    def rows_by_species(self) -> list[np.ndarray]:
        return list(self.table.groups("species", self.frame["species"]).values())

    def amounts(self, column: str) -> np.ndarray:
        """A catch or a count, without which the row is of no use."""
        values = self.table.loose_numbers(column)
        usable = (values >= 0) & (values <= 1e15)
        self.set_aside(self.words(column) == "", f"{column} is blank")
        self.set_aside(~usable, f"{column} is not a number of 0 or more", column)
        values = np.where(usable, values, np.nan)
        suspects = in_series(values, count_nines(self.table, column, values), _CODE_MARGIN)
        large = values > np.median(values[values > 0]) if (values > 0).any() else False
        suspects = suspects._replace(outliers=suspects.outliers & large)  # any day's catch may be very small
        report(self.table, column, suspects, "leave the cell blank", refuse=False)
        self.set_aside(suspects.codes, f"{column} is a code for a missing value", column)
        return np.where(suspects.codes, np.nan, values)


def read_fish(source: Source, age_columns: Iterable[str], spelling: Spelling) -> Records:
    """Read the fish, adding `length` in mm, `kg`, and the `fault` of either that was not believed."""
    fish = Records(source, "fish", ["sex", "fork_length_mm", "weight_g", *age_columns], spelling)
    length, grams, fish.frame["fault"] = read_sizes(fish.table, fish.rows_by_species())
    fish.frame["length"], fish.frame["kg"] = length, grams / 1000
    fish.table.check()
    return fish


def read_lengths(source: Source, spelling: Spelling) -> Records:
    """Read the tallies, adding `length` in mm, its `fault`, and `count`, which is 1 if a row is one fish."""
    lengths = Records(source, "lengths", ["fork_length_mm", "count"], spelling, wide=("fork_length_mm",))
    column = lengths.table.require("fork_length_mm")
    length, lengths.frame["fault"] = read_lengths_mm(lengths.table, lengths.rows_by_species())
    lengths.frame["length"] = length
    lengths.set_aside(np.isnan(length), f"no likely length above {SHORTEST_MM} and up to {LONGEST_MM} mm", column)
    lengths.frame["count"] = lengths.amounts("count") if "count" in lengths.table else 1.0
    lengths.table.check()
    return lengths


def read_run(source: Source, role: str, columns: tuple[str, ...], spelling: Spelling) -> Records:
    """A logbook or ladder counts. Adds `amount`, from the first of `columns` that the table has."""
    run = Records(source, role, columns, spelling)
    run.frame["amount"] = run.amounts(run.table.require(*columns))
    run.table.check()
    return run
