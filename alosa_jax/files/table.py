"""The one reader for tables. It keeps each row's number, so that every complaint can say where."""

import csv
import io
import re
from collections.abc import Collection, Hashable, Iterable
from pathlib import Path

import numpy as np

from .errors import InputError, refuse_if_any, suggestion
from .text import read_text

_MISSING = {"", "na", "n/a", "nan"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LARGEST = 1e15
_FREE_TEXT = {"notes", "comments", "remarks"}


def _tidy(name: str) -> str:
    return re.sub(r"\s+", "_", name.strip().lower())


class Table:
    """A comma- or tab-separated table with a header. Problems collect until `check` raises them together."""

    def __init__(self, path: Path, remedy: str = "Check the path.") -> None:
        content, self.sha256 = read_text(path, remedy)
        self.path = path
        self._problems: list[tuple[int, str]] = []
        first_line = content.lstrip().partition("\n")[0]
        if ";" in first_line and "," not in first_line:
            raise InputError(
                f"{path}: the columns are separated by semicolons. Save it with commas between the columns "
                "and a point as the decimal mark."
            )
        reader = csv.reader(
            io.StringIO(content, newline=""), delimiter="\t" if "\t" in first_line else ",", strict=True
        )
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}. Check the quotation marks.") from None
        rows = [(number, row) for number, row in rows if any(row)]
        if len(rows) < 2:
            raise InputError(f"{path}: no data. It needs a header row and at least one row below it.")

        (self._header_row, header), *body = rows
        names = [_tidy(name) for name in header]
        self.rows = [number for number, _ in body]
        ragged = [(number, len(row)) for number, row in body if len(row) < len(names) or any(row[len(names) :])]
        if ragged:
            (number, width), others = ragged[0], f" ({len(ragged)} rows differ from it)" if ragged[1:] else ""
            raise InputError(
                f"{path}, row {number}: {width} values under a header of {len(names)}{others}. The header must be "
                "the first row, with one value below each name and no commas inside numbers."
            )
        for name in {name for name in names if name and names.count(name) > 1}:
            self._complain_of_header(f"column {name} appears twice. Keep one.")
        self.check()
        columns = {name or f"number {i + 1}": [row[i] for _, row in body] for i, name in enumerate(names)}
        self._cells = {name: cells for name, cells in columns.items() if name in names or any(cells)}

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    @property
    def columns(self) -> list[str]:
        return list(self._cells)

    def drop(self, column: str) -> bool:
        """Forget a column, and say whether it was there."""
        return self._cells.pop(_tidy(column), None) is not None

    def require(self, *choices: str) -> str:
        """The first of these columns that is present."""
        for column in choices:
            if column in self:
                return column
        raise InputError(
            f"{self.path}, row {self._header_row}: no column {' or '.join(choices)}. The header has "
            f"{', '.join(self._cells)}. Rename or add a column, and keep the header in the first row."
        )

    def allow_only(self, known: Collection[str], remedy: str = "Rename it, or list it in data.ignore.") -> None:
        """Refuse other columns, since a misspelt one would silently drop its data from the fit."""
        for name in self._cells:
            if name not in known and name not in _FREE_TEXT:
                self._complain_of_header(
                    f"column {name} is not one that the model fits. {suggestion(name, [*known, 'notes'])} {remedy}"
                )
        self.check()

    def text(self, column: str) -> list[str]:
        return self._cells[self.require(column)]

    def numbers(self, column: str, *, whole: bool = False, blanks: bool = False, signed: bool = False) -> np.ndarray:
        """The column as floats, with NaN for a blank and for a value that drew a complaint."""
        values = np.full(len(self.rows), np.nan)
        for i, cell in enumerate(self.text(column)):
            if cell.lower() in _MISSING:
                problem = "" if blanks else "no value. Fill it in, or remove the row."
            elif not _NUMBER.fullmatch(cell):
                problem = f"{cell[:30]!r} is not a number. Use digits and a decimal point only."
            elif abs(value := float(cell)) > _LARGEST:
                problem = f"{cell[:30]} is too large to be real. Correct it."
            elif value < 0 and not signed:
                problem = f"{cell} is negative. Correct it{', or leave it blank if unknown' if blanks else ''}."
            elif whole and not value.is_integer():
                problem = f"{cell} is not a whole number. Correct it."
            else:
                problem, values[i] = "", value
            if problem:
                self.complain(i, column, problem)
        return values

    def refuse_repeats(self, column: str, keys: Iterable[Hashable], what: str) -> None:
        first: dict[Hashable, int] = {}
        for i, key in enumerate(keys):
            if first.setdefault(key, i) != i:
                self.complain(i, column, f"repeats the {what} of row {self.rows[first[key]]}. Keep one row for each.")

    def complain(self, index: int | np.integer, column: str, problem: str) -> None:
        row = self.rows[index]
        self._problems.append((row, f"{self.path}, row {row}, column {column}: {problem}"))

    def take_problems(self) -> list[tuple[int, str]]:
        """The complaints so far, each with its row, for a caller that can go on without those rows."""
        problems, self._problems = sorted(self._problems), []
        return problems

    def check(self) -> None:
        refuse_if_any([problem for _, problem in sorted(self._problems)])

    def _complain_of_header(self, problem: str) -> None:
        self._problems.append((self._header_row, f"{self.path}, row {self._header_row}: {problem}"))
