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

from .comments import Notice
from .delimited import read_delimited
from .errors import InputError
from .grid import Grid, Recognizer
from .limits import MOST_ROWS, MOST_VALUES
from .numerals import Exact
from .text import decode, read_bytes
from .workbook import is_workbook, read_workbook, split_sheet

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Part"


class Origin(NamedTuple):
    """`where` starts an error, and the shorter `name` a warning. `is_file` is false for a DataFrame."""

    where: str
    name: str
    sha256: str
    is_file: bool


class Part(NamedTuple):
    """Some rows of a table that is read already, with the decimal mark that the whole of it shows.

    Comments are taken out, and `notices` tells of the rows that may have been taken wrongly.
    """

    grid: Grid
    origin: Origin
    mark: str | None = None
    notices: Sequence[Notice] = ()


def read_source(source: Source, recognizes: Recognizer, remedy: str, role: str) -> tuple[Grid, Origin]:
    """`remedy` is for a file that is not there. `role` tells a DataFrame from the others that a function takes."""
    if isinstance(source, Part):
        return source.grid, source.origin
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        file, sheet = split_sheet(path)
        raw = read_bytes(file, remedy)
        if is_workbook(raw):
            grid = read_workbook(raw, file, sheet, recognizes)
        else:
            grid = read_delimited(decode(raw, path), path, recognizes)
        return grid, Origin(str(path), path.name, hashlib.sha256(raw).hexdigest(), True)
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    if not (pandas and isinstance(source, pandas.DataFrame)):
        raise InputError(f"{role or 'table'} is a {type(source).__name__}. Give a file's path or a pandas DataFrame.")
    name = f"{role} DataFrame".strip()
    grid = _read_frame(source, name)
    content = json.dumps([cells for _, cells in grid.rows]).encode()
    return grid, Origin(name, name, hashlib.sha256(content).hexdigest(), False)


def _read_frame(frame: "pd.DataFrame", name: str) -> Grid:
    """A named index is a column. Rows go by their index if it numbers them, and otherwise by position from 0."""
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
    rows = [(number, list(cells)) for number, cells in body if any(cells)]
    return Grid([(-1, [header for header, _ in columns]), *rows], "a DataFrame", point_is_usual=True)


def _header(label: object) -> str:
    """A pivot table heads its columns with tuples."""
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
