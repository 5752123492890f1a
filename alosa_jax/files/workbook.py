"""Tables in Excel workbooks. Only stored values are read: no formula, macro or link is run."""

import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import InputError, suggestion
from .grid import Grid, Recognizer, Row, check_titles, find_header, is_data
from .limits import MOST_MEGABYTES, MOST_ROWS, MOST_VALUES
from .numerals import Exact

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_INFLATION = 200  # real sheets pack to about a tenth of their size


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet that `book.xlsx#Sheet` names."""
    named = re.fullmatch(r"(.+?\.xls[xm])#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(named[1]), named[2]) if named and not os.path.lexists(path) else (path, None)


def read_workbook(raw: bytes, path: Path, sheet: str | None, recognizes: Recognizer) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            title, rows = _read(raw, path, sheet, recognizes)
    except InputError:
        raise
    except Exception:  # a damaged archive can raise nearly anything from inside openpyxl
        raise InputError(
            f"{path}: not a workbook that can be read. It may be damaged, have a password, or be an .xls or .ods "
            "file. Save it as .xlsx or CSV."
        ) from None
    position = find_header(rows, recognizes)[0]
    check_titles(rows[:position], path)
    rows = rows[position:]
    width = max((len(cells) for _, cells in rows), default=0)
    _check_size(width * len(rows), path)
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    return Grid(rows, f"sheet {title!r}", point_is_usual=False)


def _read(raw: bytes, path: Path, sheet: str | None, recognizes: Recognizer) -> tuple[str, list[Row]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(MOST_MEGABYTES * 10**6, 10**6 + _MOST_INFLATION * len(raw)):
            raise InputError(
                f"{path}: unpacks to {unpacked / 1e6:,.0f} MB, and the limit is {MOST_MEGABYTES} MB or "
                f"{_MOST_INFLATION} times its size. Copy the table to a new workbook, or save it as CSV."
            )
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    has_formulas = any(re.search(rb"<(\w+:)?f[\s>/]", part) for part in parts)
    # A program that writes formulas without working them out stores nothing for them, or 0 and this request.
    uncalculated = any(b'fullCalcOnLoad="1"' in part for part in parts)

    def opened(data_only: bool) -> Any:
        return load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only, keep_links=False)

    chosen = _choose(opened(data_only=True), path, sheet, recognizes)
    sources = _cells(opened(data_only=False)[chosen.title], path) if has_formulas else None
    rows = []
    for number, cells in enumerate(_cells(chosen, path), start=1):
        texts = [_text(cell.value) for cell in cells]
        for i, source in enumerate(next(sources) if sources else ()):
            no_result = texts[i] == "" and cells[i].data_type != "str"
            if source.data_type == "f" and (no_result or (uncalculated and texts[i] == "0")):
                texts[i] = "=(no stored result)"
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows.append((number, texts))
    return chosen.title, rows


def _choose(book: Any, path: Path, sheet: str | None, recognizes: Recognizer) -> Any:
    """The sheet named, or else the only one that holds a table rather than notes."""
    if sheet is not None:
        for each in book.worksheets:
            if each.title.strip().casefold() == sheet.strip().casefold():
                return each
        raise InputError(f"{path}: no sheet {sheet!r}. {suggestion(sheet, book.sheetnames)}")

    def holds_a_table(each: Any) -> bool:
        rows = ([_text(cell.value) for cell in cells if cell.value is not None] for cells in _cells(each, path))
        return any(is_data(cells) or sum(map(recognizes, cells)) > 1 for cells in rows)

    tables = list(filter(holds_a_table, book.worksheets)) or book.worksheets
    if tables[1:]:
        raise InputError(
            f"{path}: has the sheets {', '.join(repr(each.title) for each in tables)}. "
            f"Name one after the file, as in {path.name}#{tables[0].title}"
        )
    return tables[0]


def _cells(sheet: Any, path: Path) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the size that a sheet states can be too small, which would cut it short
    total = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        total += len(cells)
        _check_size(total, path)
        if number > MOST_ROWS:
            raise InputError(f"{path}: more than {MOST_ROWS:,} rows. Check that it is the right file.")
        yield cells


def _check_size(cells: int, path: Path) -> None:
    if cells > MOST_VALUES:
        raise InputError(f"{path}: more than {MOST_VALUES:,} cells. Copy the table alone to a new workbook.")


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()
