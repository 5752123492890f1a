"""The one reader for tables. It keeps each row's number, so that every complaint can say where."""

import re
import shlex
from collections.abc import Collection, Hashable, Iterable, Mapping
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..notices import Notice, Severity
from .columns import NAMES, Column, Headers, Naming, Renames, renames_of, unmatched
from .errors import InputError, refuse_if_any, suggestion
from .headers import tidy
from .limits import MOST_COLUMNS, MOST_GROUPS
from .missing import MissingCodes, blank_codes, codes_of
from .names import unify_names
from .numerals import MARK_NAMES, Doubt, decimal_mark, is_missing, read_column
from .problems import RowProblems
from .sources import Source, read_source
from .wide import Long, to_long

_LARGEST = 1e15
_FREE_TEXT = {"notes", "comments", "remarks"}
_PLUS = re.compile(r"(\d+) ?(?:\+|plus|et plus|and over|or older)|(?:>=|≥) ?(\d+)", re.IGNORECASE)
_WORDS = {*NAMES, "sex", "date"}  # whatever they hold says nothing of the decimal mark


class Table(RowProblems):
    """A text file, a sheet or a DataFrame, with a header. Problems collect until `check` raises them together.

    Args:
        known: The columns that the caller reads, by which the header is found.
        remedy: For a file that is not there.
        renames: The user's headers for some of those columns.
        ignore: Headers or names of columns to leave out.
        wide: The columns whose values may be headers instead, as `age` is in age3, age4 and so on.
        role: What to call a DataFrame, where a function takes several.
        missing: The user's codes for a missing value. A cell that holds one is read as blank.
        in_model: Whether a `model.toml` names the table, so that a remedy is one of its keys and not a flag.
        units: For each column that the user has named, a built-in column that has the same unit.
    """

    def __init__(
        self,
        source: Source,
        known: Collection[str],
        remedy: str = "Check the path.",
        renames: Renames | None = None,
        ignore: Collection[str] = (),
        *,
        wide: Collection[str] = (),
        role: str = "",
        missing: MissingCodes = None,
        in_model: bool = False,
        units: Mapping[str, str] = {},
    ) -> None:
        option = 'data.columns.{name} = "{header}"' if in_model else "--column '{name}={header}'"
        naming = Naming(known, renames or {}, option, units)
        part = self._part = read_source(source, naming, bool(wide), role, remedy)
        super().__init__(part.name)
        self.known, self.where, self.sha256, self._in_model = known, part.where, part.sha256, in_model
        (self._header_row, self.headers), *body = part.grid.rows or [(0, [])]
        if (width := len(self.headers)) > MOST_COLUMNS:
            raise InputError(f"{self.where}: more than {MOST_COLUMNS:,} columns. Check that it is the right file.")
        self._warnings["#"] = {(row, text, "comment-or-data") for (row, _), text in part.doubtful}
        if not body:
            raise InputError(f"{self.where}: no data. It needs a header row and at least one row below it.")

        body = [(number, cells) for number, cells in body if self._fits(number, cells, width)]
        self.rows = [number for number, _ in body]
        if not body:
            raise InputError(f"{self._problems[0][1]} No row fits the header, which is {part.grid.form}.")
        columns = [Column(header, [cells[i] for _, cells in body]) for i, header in enumerate(self.headers)]
        unwanted, typed = set(map(tidy, ignore)), set(map(tidy, self.headers))
        self._columns, problems = naming.apply([each for each in columns if tidy(each.header) not in unwanted - {""}])
        self.ignored = {name for name in ignore if tidy(name) in typed | self._columns.keys()}
        for name in unwanted - typed:
            self._columns.pop(name, None)
        self._problems += [self._of_header(problem) for problem in problems]
        self._codes = codes_of(missing)
        coded = self._blank() if self._codes else []
        self.is_whole = not self._problems  # whether every row and column was taken in
        self._long: Long | None = to_long(self._columns, wide) if wide else None
        if self._long:
            self._columns, self.rows = self._long.columns, [self.rows[i] for i in self._long.rows]
            rows, unspread = set(self.rows), {column.header for column in self._columns.values()}
            meaning = "is read as a blank, which here means no fish. If they went uncounted, remove the sample."
            self._warnings["coded"] = {
                (row, f"{cell[:30]!r} under {header[:60]!r} {meaning}", "code-read-as-no-fish")
                for row, header, cell in coded
                if row in rows and header not in unspread
            }
            if not self.rows:
                self.refuse(f"{self.where}: no data. Every cell under the {self._long.spread[0]} headers is blank.")

    @classmethod
    def alone(
        cls,
        source: Source,
        known: Collection[str],
        columns: Headers | None,
        wide: Collection[str] = (),
        *,
        missing: MissingCodes = None,
    ) -> "Table":
        """Read a command's only table, which must have every header that `columns` names."""
        renames = renames_of(columns)
        table = cls(source, known, renames=renames, wide=wide, missing=missing)
        problems = unmatched(renames, known, table.headers)
        refuse_if_any([f"{table.where}, --column {name}: {problem}" for name, problem in problems])
        return table

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    @property
    def doubts(self) -> list[str]:
        """Say which headers look like a known column's, and why they were not taken for it."""
        return [f"column {each.header[:60]!r} {each.doubt}" for each in self._columns.values() if each.doubt]

    def unread_warnings(self) -> list[Notice]:
        """Give those doubts as warnings, for a reader that passes over unknown columns."""
        return [Notice("column-not-read", Severity.DATA, f"{self.name}: {it} It was not read.") for it in self.doubts]

    @property
    def unread(self) -> list[Column]:
        """List the columns that the caller does not know, other than notes."""
        return [each for name, each in self._columns.items() if name not in self.known and name not in _FREE_TEXT]

    def describe(self) -> str:
        """Say how the file was understood, for the user to confirm."""
        parts = [f"{len(set(self.rows)):,} rows of {self._part.grid.form}"]
        parts += [f"header in row {self._header_row}"] * self._part.is_file
        parts += [f"wide, with {' and '.join(self._long.spread)} across the columns"] if self._long else []
        parts += [f"decimal {MARK_NAMES[self.mark]}"] if self.mark else []
        for name, column in self._columns.items():
            if name not in self.known:
                parts.append(f"{column.header[:60]!r} not read")
            elif all(map(is_missing, column.cells)):
                parts.append(f"{column.header[:60]!r} is empty")
            elif name != tidy(column.header):
                parts.append(f"{column.header[:60]!r}{f' times {column.factor:g}' * (column.factor != 1)} as {name}")
        return "; ".join(parts)

    def require(self, *choices: str) -> str:
        """Give the first of these columns that is present."""
        present = [column for column in choices if column in self]
        if not present:
            header = ", ".join(name[:60] for name in self.columns[:30])
            option = 'data.columns.{} = "HEADER"' if self._in_model else "--column {}=HEADER"
            advice = f"The header has {header}. Add it, or name yours with {option.format(choices[-1])}."
            advice = f"The {self.doubts[0]}" if self.doubts else advice
            self.refuse(self._of_header(f"no column {' or '.join(choices)}. {advice}")[1])
        return present[0]

    def allow_only(self, known: Collection[str], remedy: str) -> None:
        """Complain of other columns, since a misspelt one would silently drop its data from the fit."""
        for name, column in self._columns.items():
            if name not in known and name not in _FREE_TEXT:
                unknown = f"is not one that the model fits. {suggestion(name[:60], [*known, 'notes'])} {remedy}"
                self._problems.append(self._of_header(f"column {name[:60]} {column.doubt or unknown}"))

    def text(self, column: str) -> list[str]:
        return self._columns[self.require(column)].cells

    def names(self, column: str) -> list[str]:
        """Give the column's text with each name in one spelling, so that a capital does not make one stock two."""
        return unify_names(self.text(column))

    def missing_remedy(self, cell: str) -> str:
        """Say how the user declares that this cell's text marks a missing value."""
        cell = " ".join(cell.split())
        if self._in_model:
            return f'add missing = ["{cell}"] under [data]'
        return f"give --missing {shlex.quote(cell)}" if self._part.is_file else f"give missing=[{cell!r}]"

    def factor(self, column: str) -> float:
        """Give what the typed values are multiplied by, to be in the column's own unit."""
        return self._columns[column].factor

    def take_plus_signs(self, column: str) -> np.ndarray:
        """Tell which values are written as 7+ is. From here on the column reads as plain numbers."""
        typed = self.text(column)
        matches = list(map(_PLUS.fullmatch, typed))
        cells = [match[1] or match[2] if match else cell for match, cell in zip(matches, typed, strict=True)]
        self._columns[column] = self._columns[column]._replace(cells=cells)
        return np.array([match is not None for match in matches])

    def numbers_and_doubts(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        """Give the values in the column's own unit, and which of them were doubtful."""
        meant = read_column(self.text(column), self.mark, self._part.grid.point_is_usual)
        for i, each in enumerate(meant):
            if isinstance(each, Doubt):
                self.complain(i, column, each.problem)
        values = [each if isinstance(each, float) else np.nan for each in meant]
        if (factor := self._columns[column].factor) != 1:  # in decimal, so that 437.55 t is 437550 kg exactly
            values = [float(Decimal(repr(value)) * Decimal(repr(factor))) for value in values]
        return np.array(values), np.array([isinstance(each, Doubt) for each in meant])

    def loose_numbers(self, column: str) -> np.ndarray:
        """Read the column as floats, with NaN for whatever is no number. A few of those draw no complaint."""
        values, doubtful = self.numbers_and_doubts(column)
        self.refuse_if_mostly(column, np.isnan(values) & ~doubtful, "a number. Give the number alone")
        return values

    def refuse_if_mostly(self, column: str, unread: np.ndarray, wanted: str) -> None:
        """Complain once if most of a column's values cannot be read, since the fault is then in its form."""
        cells = self.text(column)
        bad = [i for i in np.flatnonzero(unread) if not is_missing(cells[i])]
        if len(bad) > np.sum(~unread):
            cell = cells[bad[0]][:30]
            remedy = f"If it marks a missing value, {self.missing_remedy(cell)}."
            self.complain(bad[0], column, f"{cell!r}, like most of the column, is not {wanted}. {remedy}")

    def numbers(self, column: str, *, whole: bool = False, blanks: bool = False, signed: bool = False) -> np.ndarray:
        """Read the column as floats, with NaN for a blank and for a value that drew a complaint."""
        (values, doubtful), cells = self.numbers_and_doubts(column), self.text(column)
        good = (np.abs(values) <= _LARGEST) & (signed | (values >= 0)) & ((not whole) | (values == np.floor(values)))
        may_be_blank = blanks or self._is_spread(column)
        for i in np.flatnonzero(~good & ~doubtful):
            if is_missing(cell := cells[i][:30]) and blanks:
                continue
            if_code = f" If it marks a missing value, {self.missing_remedy(cell)}." * may_be_blank
            if is_missing(cell):
                problem = f"no value{', or a code for none' * bool(self._codes)}. Fill it in, or remove the row."
            elif cell.startswith("="):
                problem = "a formula, which is not run. Open the file in a spreadsheet and save it again."
            elif np.isnan(values[i]):
                problem = f"{cell!r} is not a number. Give the number alone.{if_code}"
            elif abs(values[i]) > _LARGEST:
                problem = f"{cell} is too large to be real. Correct it."
            elif values[i] < 0 and not signed:
                problem = f"{cell} is negative. Correct it.{if_code}"
            else:
                problem = f"{cell} is not a whole number. Correct it."
            self.complain(i, column, problem)
        return np.where(good, values, np.nan)

    def groups(self, column: str, keys: Iterable[Hashable]) -> dict[Any, np.ndarray]:
        """Give the indices of the rows that have each key, in order of appearance."""
        rows: dict[Hashable, list[int]] = {}
        for i, key in enumerate(keys):
            if key == key:  # not NaN
                rows.setdefault(key, []).append(i)
        if len(rows) > MOST_GROUPS:
            self.refuse(f"{self.where}, column {column}: more than {MOST_GROUPS:,} different values. Split the table.")
        return {key: np.array(indices) for key, indices in rows.items()}

    def refuse_repeats(self, column: str, keys: Iterable[Hashable], what: str) -> None:
        first: dict[Hashable, int] = {}
        for i, key in enumerate(keys):
            if first.setdefault(key, i) != i:
                self.complain(i, column, f"repeats the {what} of row {self.rows[first[key]]}. Keep one row for each.")

    def complain(self, index: int | np.integer, column: str, problem: str) -> None:
        row, header = self.rows[index], self._columns[column].header if column in self else column
        if self._long and self._is_spread(column):
            header = self._long.headers[index]
        typed = "" if tidy(header) == column else f" ({header[:60]!r})"
        self._problems.append((row, f"{self.where}, row {row}, column {column}{typed}: {problem}"))

    @cached_property
    def mark(self) -> str | None:
        return self._shown_mark()

    def _shown_mark(self) -> str | None:
        read = (column.cells for name, column in self._columns.items() if name in self.known and name not in _WORDS)
        return self._part.mark or decimal_mark(chain.from_iterable(read))

    def _blank(self) -> list[tuple[int, str, str]]:
        """Blank the cells that hold a code, and give the row, header and text of each. A stock may be called NC."""
        mark = self._shown_mark()
        cells = {name: blank_codes(column.cells, self._codes, mark, name) for name, column in self._columns.items()}
        coded = [
            (row, column.header, typed)
            for name, column in self._columns.items()
            for row, typed, cell in zip(self.rows, column.cells, cells[name], strict=True)
            if typed != cell
        ]
        filled = [i for i, row in enumerate(zip(*cells.values(), strict=True)) if any(row)]
        if not filled:
            self.refuse(f"{self.where}: no data. Every cell is blank, or holds a code for a missing value.")
        self.rows = [self.rows[i] for i in filled]
        for name, column in self._columns.items():
            new = column.cells if name == "stock" else cells[name]
            self._columns[name] = column._replace(cells=[new[i] for i in filled])
        return coded

    def _is_spread(self, column: str) -> bool:
        return self._long is not None and column in self._long.spread

    def _fits(self, number: int, cells: list[str], width: int) -> bool:
        if not (fits := len(cells) >= width and not any(cells[width:])):
            remedy = "Give one for each column, put numbers with commas in quotation marks, and remove footnotes."
            problem = f"{self.where}, row {number}: {len(cells)} values under a header of {width}. {remedy}"
            self._problems.append((number, problem))
        return fits

    def _of_header(self, problem: str) -> tuple[int, str]:
        return self._header_row, f"{self.where}{f', row {self._header_row}' * self._part.is_file}: {problem}"
