"""Field records: fish, length tallies, logbooks and ladder counts. A bad row is set aside with its reason."""

from typing import Any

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
from ..river.inputs.declared_columns import CATCHES
from .measurements import LONGEST_MM, SHORTEST_MM, read_lengths_mm, read_sizes

HISTORY = "age_at_first_spawning", "previous_spawnings"
SUFFIXES = "", *(f"_{number}" for number in range(1, 10))  # of the columns of each reading
COLUMNS = {
    "fish": ("sex", "fork_length_mm", "weight_g", *(name + end for end in SUFFIXES for name in ("age", *HISTORY))),
    "lengths": ("fork_length_mm", "count"),
    "logbook": CATCHES,
    "counts": ("count", "escapement_fish"),
}
WIDE = {"lengths": ("fork_length_mm",)}
USED, PARTLY_USED, SET_ASIDE = "used", "partly used", "set aside"
OTHER_SPECIES, NO_AMOUNT = "another species", "is not a number of 0 or more"
_CODE_MARGIN = 3  # one day's catch may well be twice any other's


class Records:
    """A table, and a frame with the fate of each of its rows.

    The frame starts with `row`, `year`, `day` of the year, `species`, `fate`, `reason`, and the `value` at fault.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        warn_of_pooling(table)
        year, day = read_dates(table)
        species = self.words("species") if "species" in table else ""
        fates = {"fate": USED, "reason": "", "value": ""}
        self.frame = pd.DataFrame({"row": table.rows, "year": year, "day": day, "species": species, **fates})
        self.set_aside(np.isnan(year), f"no year from {FIRST_YEAR} to {LAST_YEAR}", table.require("year", "date"))

    @property
    def usable(self) -> pd.DataFrame:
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
        """Set rows aside, unless they already have a reason. `values` are those at fault, or their column's name."""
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
        """Set aside other species, adding `identified` and `ours`. A table that names none is of this one."""
        named = self.frame["species"] if self.names_species else pd.Series(species, self.frame.index)
        self.frame["identified"] = (named != "") | (not self.names_species)
        self.frame["ours"] = named == species
        if self.names_species:
            self.set_aside(named == "", "species is blank")
            self.set_aside(named != species, OTHER_SPECIES, "species")

    def rows_by_species(self) -> list[np.ndarray]:
        return list(self.table.groups("species", self.frame["species"]).values())

    def amounts(self, column: str) -> np.ndarray:
        """Read a catch or a count, and set aside the rows that have none."""
        values = self.table.loose_numbers(column)
        usable = (values >= 0) & (values <= 1e15)
        self.set_aside(self.words(column) == "", f"{column} is blank")
        self.set_aside(~usable, f"{column} {NO_AMOUNT}", column)
        values = np.where(usable, values, np.nan)
        suspects = in_series(values, count_nines(self.table, column, values), _CODE_MARGIN)
        large = values > np.median(values[values > 0]) if (values > 0).any() else False
        suspects = suspects._replace(outliers=suspects.outliers & large)  # any day's catch may be very small
        report(self.table, column, suspects, "leave the cell blank", refuse=False)
        self.set_aside(suspects.codes, f"{column} is a code for a missing value", column)
        return np.where(suspects.codes, np.nan, values)


def read_table(source: Source, kind: str, renames: Renames, missing: list[str]) -> Records:
    """Read one kind of table.

    The fish gain `length` in mm, `kg`, and the `fault` of either that was not believed. Tallies gain `length`, `fault`
    and `count`, which is 1 if a row is one fish. A logbook or ladder counts gain the `amount`.
    """
    known = [*DATES, "species", *COLUMNS[kind]]
    table = Table(source, known, renames=renames, wide=WIDE.get(kind, ()), role=kind, missing=missing)
    frame = (records := Records(table)).frame
    if kind == "fish":
        length, grams, frame["fault"] = read_sizes(table, records.rows_by_species())
        frame["length"], frame["kg"] = length, grams / 1000
    elif kind == "lengths":
        column = table.require("fork_length_mm")
        frame["length"], frame["fault"] = read_lengths_mm(table, records.rows_by_species())
        reason = f"no likely length above {SHORTEST_MM} and up to {LONGEST_MM} mm"
        records.set_aside(frame["length"].isna(), reason, column)
        frame["count"] = records.amounts("count") if "count" in table else 1.0
    else:
        frame["amount"] = records.amounts(table.require(*COLUMNS[kind]))
    table.check()
    return records
