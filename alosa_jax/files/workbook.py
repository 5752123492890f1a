"""Tables in workbooks: .xlsx, .xls and .ods. Only stored values are read: no formula, macro or link is run."""

import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .errors import InputError, suggestion
from .grid import Grid, Recognizer, Row, check_titles, find_header, is_data
from .limits import MOST_MEGABYTES, MOST_ROWS
from .names import find_name
from .numerals import Exact
from .other_workbooks import NO_RESULT, check_cells, read_ods, read_xls

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_INFLATION = 200  # real sheets pack to about a tenth of their size


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """Give the file and the sheet that `book.xlsx#Sheet` names."""
    named = re.fullmatch(r"(.+?\.(?:xls[xm]?|ods))#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(named[1]), named[2]) if named and not os.path.lexists(path) else (path, None)


def read_workbook(raw: bytes, path: Path, sheet: str | None, recognizes: Recognizer) -> Grid:
    try:
        title, rows = _read(raw, path, sheet, recognizes)
    except (InputError, KeyboardInterrupt, SystemExit, Warning):  # the last, if the user has made warnings into errors
        raise
    except BaseException:  # a damaged file can raise nearly anything inside a library, even one of Rust's panics
        raise InputError(
            f"{path}: not a workbook that can be read. It may be damaged, or have a password. Save it as .xlsx or CSV."
        ) from None
    position = find_header(rows, recognizes).position
    check_titles(rows[:position], path)
    rows = rows[position:]
    width = max((len(cells) for _, cells in rows), default=0)
    check_cells(width * len(rows), path)
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    return Grid(rows, f"sheet {title!r}", point_is_usual=False)


def _read(raw: bytes, path: Path, sheet: str | None, recognizes: Recognizer) -> tuple[str, list[Row]]:
    if raw.startswith(_OLD_EXCEL):
        sheets = read_xls(raw, path)
    elif "content.xml" in _members(raw, path):
        sheets = read_ods(raw, path)
    else:
        return _read_xlsx(raw, path, sheet, recognizes)
    title = _choose(list(sheets), sheets.__getitem__, path, sheet, recognizes)
    return title, _filled(list(map(_text, values)) for values in sheets[title])


def _members(raw: bytes, path: Path) -> list[str]:
    """List the names in an archive, once it is known to be safe to unpack."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(MOST_MEGABYTES * 10**6, 10**6 + _MOST_INFLATION * len(raw)):
            raise InputError(
                f"{path}: unpacks to {unpacked / 1e6:,.0f} MB, and the limit is {MOST_MEGABYTES} MB or "
                f"{_MOST_INFLATION} times its size. Copy the table to a new workbook, or save it as CSV."
            )
        return archive.namelist()


def _read_xlsx(raw: bytes, path: Path, sheet: str | None, recognizes: Recognizer) -> tuple[str, list[Row]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    has_formulas = any(re.search(rb"<(\w+:)?f[\s>/]", part) for part in parts)
    # A program that writes formulas without working them out stores nothing for them, or 0 and this request.
    uncalculated = any(b'fullCalcOnLoad="1"' in part for part in parts)

    def opened(data_only: bool) -> Any:
        return load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only, keep_links=False)

    def values(title: str) -> Iterator[list[Any]]:
        return ([cell.value for cell in cells] for cells in _cells(book[title], path))

    def texts(cells: tuple[Any, ...]) -> list[str]:
        row = [_text(cell.value) for cell in cells]
        for i, source in enumerate(next(sources) if sources else ()):
            no_result = row[i] == "" and cells[i].data_type != "str"
            if source.data_type == "f" and (no_result or (uncalculated and row[i] == "0")):
                row[i] = NO_RESULT
        return row

    book = opened(data_only=True)
    title = _choose([each.title for each in book.worksheets], values, path, sheet, recognizes)
    sources = _cells(opened(data_only=False)[title], path) if has_formulas else None
    return title, _filled(map(texts, _cells(book[title], path)))


def _filled(sheet: Iterable[list[str]]) -> list[Row]:
    """Give the rows that hold anything, each without its trailing blanks."""
    rows = []
    for number, texts in enumerate(sheet, start=1):
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows.append((number, texts))
    return rows


def _choose(
    titles: Sequence[str],
    values: Callable[[str], Iterable[list[Any]]],
    path: Path,
    sheet: str | None,
    recognizes: Recognizer,
) -> str:
    """Choose the sheet named, or else the only one that holds a table rather than notes."""
    if not titles:
        raise InputError(f"{path}: no data. It needs a header row and at least one row below it.")
    if sheet is not None:
        if (title := find_name(sheet, titles)) is not None:
            return title
        raise InputError(f"{path}: no sheet {sheet!r}. {suggestion(sheet, titles)}")

    def holds_a_table(title: str) -> bool:
        rows = (list(filter(None, map(_text, row))) for row in values(title))
        return any(is_data(cells) or sum(map(recognizes, cells)) > 1 for cells in rows)

    tables = list(filter(holds_a_table, titles)) or titles
    if tables[1:]:
        remedy = f"Name one after the file, as in {path.name}#{tables[0]}"
        raise InputError(f"{path}: has the sheets {', '.join(map(repr, tables))}. {remedy}")
    return tables[0]


def _cells(sheet: Any, path: Path) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the size that a sheet states can be too small, which would cut it short
    total = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        check_cells(total := total + len(cells), path)
        if number > MOST_ROWS:
            raise InputError(f"{path}: more than {MOST_ROWS:,} rows. Check that it is the right file.")
        yield cells


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()
