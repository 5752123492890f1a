"""The sheets of Excel's older .xls, and of OpenDocument's .ods, as rows of stored values."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import InputError
from .limits import MOST_VALUES

NO_RESULT = "=(no stored result)"

Sheets = dict[str, list[list[Any]]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def check_cells(cells: int, path: Path) -> None:
    if cells > MOST_VALUES:
        raise InputError(f"{path}: more than {MOST_VALUES:,} cells. Copy the table alone to a new workbook.")


def read_xls(raw: bytes, path: Path) -> Sheets:
    """Read with xlrd, since calamine reads #DIV/0! as a blank, and a damaged file can make it end the process."""
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), ragged_rows=True, on_demand=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value >= 1:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    sheets, cells = {}, 0
    for sheet in book:
        check_cells(cells := cells + sheet.nrows * sheet.ncols, path)
        sheets[sheet.name] = [list(map(value, row)) for row in sheet.get_rows()]
    return sheets


def read_ods(raw: bytes, path: Path) -> Sheets:
    """Read with calamine, after a scan for what it does not report: the size of the sheets, and failed formulas."""
    from python_calamine import CalamineWorkbook

    extents: dict[str, tuple[int, int]] = {}
    failed = []
    for title, rows, columns, failure in _filled_cells(raw):
        extents[title] = rows.stop, max(columns.stop, extents.get(title, (0, 0))[1])
        check_cells(sum(height * width for height, width in extents.values()), path)
        if failure:
            failed.append((title, rows, columns, failure))
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets: Sheets = {
        title: book.get_sheet_by_name(title, load_merged_cells=False).to_python(skip_empty_area=False)
        for title in extents
    }
    for title, rows, columns, failure in failed:
        sheet = sheets[title]
        sheet += [[] for _ in range(rows.stop - len(sheet))]
        for row in sheet[rows.start : rows.stop]:
            row += [""] * (columns.stop - len(row))
            row[columns.start : columns.stop] = [failure] * len(columns)
    return sheets


def _filled_cells(raw: bytes) -> Iterator[tuple[str, range, range, str]]:
    """Give each cell's sheet, the rows and columns over which it repeats, and any text for a failed formula."""
    from defusedxml.ElementTree import iterparse

    title, rows, columns = "", range(0), range(0)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, archive.open("content.xml") as content:
        for event, element in iterparse(content, ("start", "end")):
            match event, element.tag.removeprefix(_TABLE):
                case "start", "table":
                    title, rows = element.get(f"{_TABLE}name"), range(0)
                case "start", "table-row":
                    rows, columns = _next(rows, element.get(f"{_TABLE}number-rows-repeated")), range(0)
                case "end", "table-cell" | "covered-table-cell":
                    columns = _next(columns, element.get(f"{_TABLE}number-columns-repeated"))
                    if element.get(_CALC_TYPE) == "error":
                        yield title, rows, columns, "".join(element.itertext()) or NO_RESULT
                    elif any(name.endswith(("value", "value-type")) for name in element.attrib):
                        yield title, rows, columns, ""
                    elif element.get(f"{_TABLE}formula"):
                        yield title, rows, columns, "" if len(element) else NO_RESULT
                case "end", "table-row":
                    element.clear()


def _next(previous: range, repeats: str | None) -> range:
    return range(previous.stop, previous.stop + max(1, int(repeats or 1)))
