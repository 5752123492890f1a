"""Where a table comes from: a text file, a sheet of a workbook, or a DataFrame."""

import hashlib
import json
import os
import sys
from collections.abc import Sequence
from decimal import Decimal, ExtendedContext, localcontext
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from .columns import Naming
from .comments import DoubtfulRow, without_comments
from .delimited import read_delimited
from .errors import InputError
from .grid import Grid
from .limits import MOST_ROWS, MOST_VALUES
from .numerals import Exact
from .text import decode, read_bytes
from .wide import names_a_cell
from .workbook import is_workbook, read_workbook, split_sheet

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Part"


class Part(NamedTuple):
    """A table that has been read, or some of its rows, without the comments.

    Attributes:
        where, name: What an error calls it, and what a warning does.
        is_file: False for a DataFrame.
        doubtful: The rows that may have been taken wrongly for comments, or for data.
        mark: The decimal mark of the whole table, if these are some of its rows.
    """

    grid: Grid
    where: str
    name: str
    sha256: str
    is_file: bool
    doubtful: Sequence[DoubtfulRow] = ()
    mark: str | None = None


def read_source(source: Source, naming: Naming, wide: bool, role: str, remedy: str = "Check the path.") -> Part:
    """Read a table's rows, from its header on. The other arguments are those of `Table`."""

    def recognizes(header: str) -> bool:
        return naming.recognizes(header) or (wide and names_a_cell(header))

    if isinstance(source, Part):
        return source
    if not isinstance(source, str | os.PathLike):
        return _read_frame(source, role)
    file, sheet = split_sheet(path := Path(source))
    if is_workbook(raw := read_bytes(file, remedy)):
        grid = read_workbook(raw, file, sheet, recognizes)
    else:
        grid = read_delimited(decode(raw, path), path, recognizes)
    doubtful: list[DoubtfulRow] = []
    if body := grid.rows[1:]:
        headers = grid.rows[0][1]
        grid.rows[1:], doubtful = without_comments(body, len(headers), naming.role_of(headers[0]))
    return Part(grid, str(path), path.name, hashlib.sha256(raw).hexdigest(), True, doubtful)


def _read_frame(frame: "pd.DataFrame", role: str) -> Part:
    """Read a DataFrame, with a named index as a column. Rows go by an index that numbers them, or else from 0."""
    pandas, name = sys.modules.get("pandas"), f"{role} DataFrame".strip()  # whoever has a DataFrame has imported it
    if not (pandas and isinstance(frame, pandas.DataFrame)):
        raise InputError(f"{role or 'table'} is a {type(frame).__name__}. Give a file's path or a pandas DataFrame.")
    if len(frame) > MOST_ROWS or frame.size > MOST_VALUES:
        raise InputError(f"{name}: more than {MOST_ROWS:,} rows or {MOST_VALUES:,} cells. Give only what is needed.")
    index = frame.index
    columns = [(_header(label), _cells(values)) for label, values in frame.items()]
    headers = {header for header, _ in columns}
    for level, label in reversed(list(enumerate(index.names))):
        if label is not None and _header(label) not in headers:
            columns.insert(0, (_header(label), _cells(index.get_level_values(level))))
    numbered = index.dtype.kind in "iu" and index.is_unique and not index.hasnans
    numbers = index.tolist() if numbered else range(len(frame))
    body = zip(numbers, zip(*(cells for _, cells in columns), strict=True), strict=False)
    rows = [(-1, [header for header, _ in columns]), *((number, list(cells)) for number, cells in body if any(cells))]
    sha256 = hashlib.sha256(json.dumps([cells for _, cells in rows]).encode()).hexdigest()
    return Part(Grid(rows, "a DataFrame", point_is_usual=True), name, name, sha256, is_file=False)


def _header(label: object) -> str:
    """Give a column's label as text. A pivot table heads its columns with tuples."""
    return " ".join(map(_text, label if isinstance(label, tuple) else [label])).strip()


def _cells(values: "pd.Series | pd.Index") -> list[str]:
    with localcontext(ExtendedContext):  # in which no kind of decimal NaN raises an error
        present = ~np.asarray(values.isna())
    cells = np.full(len(values), "", object)
    # Without its missing values a column keeps its own type, whether nullable or categorical.
    cells[present] = [_text(value) for value in values[present].to_numpy()]
    return cells.tolist()


def _text(value: object) -> str:
    if isinstance(value, bool | np.timedelta64):
        return str(value)
    if isinstance(value, Integral):
        return Exact(value)
    if isinstance(value, float | np.floating):  # a float32 0.1 prints as 0.1, and not as its nearest float64
        return Exact(int(value) if float(value).is_integer() and abs(float(value)) < 1e16 else str(value))
    return Exact(value) if isinstance(value, Decimal) else str(value).strip()
