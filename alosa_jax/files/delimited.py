"""Tables saved as text: finding the separator and the header, and cutting the rows into cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from .errors import InputError
from .grid import HEADER_WITHIN, Grid, Recognizer, Row, check_titles, find_header, is_comment
from .headers import squash
from .limits import MOST_COLUMNS, MOST_ROWS, MOST_VALUES

_SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
_HEAD = 500_000  # characters in which to look for the header


def read_delimited(content: str, path: Path, recognizes: Recognizer) -> Grid:
    content = content.removesuffix("\x1a")  # with which DOS ends a file
    lines = max(content.count("\n"), content.count("\r"))
    if lines > MOST_ROWS:
        raise InputError(f"{path}: more than {MOST_ROWS:,} rows. Check that it is the right file.")
    separator, titles = _layout(content[:_HEAD], recognizes)
    if lines + content.count(separator) > MOST_VALUES:
        raise InputError(f"{path}: more than {MOST_VALUES:,} cells. Remove the columns that are not needed.")
    check_titles(titles, path)
    rows = list(_rows(content, separator, path, skip=titles[-1][0] if titles else 0))
    if _has_unheaded_row_names(rows[:1] + [row for row in rows[1:] if not is_comment(row[1])], content):
        rows[0][1].insert(0, "")
    return Grid(rows, f"text separated by {_SEPARATORS[separator]}", point_is_usual=separator != ";")


def _layout(head: str, recognizes: Recognizer) -> tuple[str, list[Row]]:
    """Find the separator under which some row names the most columns, and the rows above that one."""
    rows = {separator: list(islice(_first_rows(head, separator), HEADER_WITHIN)) for separator in _SEPARATORS}
    headers = {separator: find_header(rows[separator], recognizes) for separator in _SEPARATORS}

    def merit(separator: str) -> tuple[bool, int, int]:
        position, named, commented = headers[separator]
        width = len(rows[separator][position][1]) if named < 2 and rows[separator] else 0
        return named > 0 and not commented, named, width

    best = max((separator for separator in _SEPARATORS if separator != " "), key=merit)
    # Spaces are a last resort, since a title or a comment may mention the columns.
    if not headers[" "].commented and headers[" "].named >= 2 and (headers[best].named < 2 or headers[best].commented):
        best = " "
    return best, rows[best][: headers[best].position]


def _first_rows(head: str, separator: str) -> Iterator[Row]:
    """Give the rows as far as they can be read. If this is the separator, the full reading says what is wrong."""
    with suppress(csv.Error):
        for number, cells in _records(io.StringIO(head, newline=""), separator, strict=False):
            if any(cells := list(map(str.strip, cells[:MOST_COLUMNS]))):
                yield number, cells


def _rows(content: str, separator: str, path: Path, skip: int) -> Iterator[Row]:
    start = skip + 1
    try:
        for number, cells in _records(islice(io.StringIO(content, newline=""), skip, None), separator, strict=True):
            end = skip + number
            if end > start and _swallows_a_row(cells, separator):
                raise csv.Error(f"a quotation opens here, and takes in the rows down to {end}")
            if any(cells := list(map(str.strip, cells))):
                yield end, cells
            start = end + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {start}: {error}. Check the quotation marks.") from None


def _records(lines: Iterator[str], separator: str, strict: bool) -> Iterator[Row]:
    """Give each row with the number of its last line. A comment ends with its line, whatever quotes it holds."""
    number = 0
    for line in lines:
        is_row = not line.lstrip(" ").startswith("#")
        source = chain([line], lines) if is_row else [line]
        reader = csv.reader(source, delimiter=separator, skipinitialspace=separator == " ", strict=strict and is_row)
        cells = next(reader)
        number += reader.line_num
        yield number, cells


def _swallows_a_row(cells: list[str], separator: str) -> bool:
    """Tell whether a later line of a quoted cell is a row of numbers, as after a stray quotation mark."""
    lines = (line.split(separator) for cell in cells for line in cell.splitlines()[1:])
    return any(len(line) >= len(cells) and sum(map(str.isdigit, line)) > 1 for line in lines if separator != " ")


def _has_unheaded_row_names(rows: list[Row], content: str) -> bool:
    """Tell whether each row starts with a name that has no header, as R's `write.table` writes it.

    A comma inside a number also makes a row too long, so the names must be quoted as R does, or count the rows.
    """
    if len(rows) < 2 or any(len(cells) != len(rows[0][1]) + 1 for _, cells in rows[1:]):
        return False
    header, *body = (cells for _, cells in rows)
    if len(re.findall(r'(?<![^\r\n])"\d+"[^\r\n]*[^"\r\n](?![^\r\n])', content)) == len(body):
        return True
    # Ages, and years numbered from 1, count the rows too.
    counts_too = squash(header[0]) in ("age", "year") and not all(re.fullmatch(r"\d{4}", cells[1]) for cells in body)
    spills = any(cells[-1] for cells in body)
    return spills and not counts_too and {cells[0] for cells in body} == {str(i + 1) for i in range(len(body))}
