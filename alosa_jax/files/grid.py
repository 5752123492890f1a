"""What a text file, a sheet and a DataFrame have in common: rows of cells, one of which is the header."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .errors import InputError
from .numerals import readings

Row = tuple[int, list[str]]  # its number as the user sees it, and its cells
Recognizer = Callable[[str], bool]  # whether a cell is the header of a column that is wanted

HEADER_WITHIN = 100  # rows

_SPREADSHEET_ERROR = re.compile(r"#(N/?[AD]|[A-Z/0]+[!?])")


class Grid(NamedTuple):
    """The rows that are not blank, from the header on. `form` says what kind of file held them."""

    rows: list[Row]
    form: str
    point_is_usual: bool


class Header(NamedTuple):
    """The header's place among the rows, how many wanted columns it names, and whether it starts with #."""

    position: int
    named: int
    commented: bool = False


def find_header(rows: Sequence[Row], recognizes: Recognizer) -> Header:
    """Find the first row that names the most columns. A comment is taken only if no other row names any."""
    scores = [sum(map(recognizes, set(cells))) for _, cells in rows[:HEADER_WITHIN]]
    comments = [i for i in range(len(scores)) if is_comment(rows[i][1])]
    others = [i for i in range(len(scores)) if i not in comments]
    for candidates, commented in ((others, False), (comments[::-1], True)):
        if any(scores[i] for i in candidates):
            position = max(candidates, key=scores.__getitem__)
            return Header(position, scores[position], commented)
    return Header(others[0] if others else 0, 0)


def is_comment(cells: Sequence[str]) -> bool:
    """Tell whether a row starts with #, but not with a spreadsheet's #N/A or #REF!."""
    return bool(cells) and cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def is_data(cells: Sequence[str]) -> bool:
    return sum(bool(readings(cell)) for cell in cells) > 1


def check_titles(titles: Sequence[Row], where: object) -> None:
    """Refuse data in the rows above the header, which are skipped."""
    for number, cells in titles:
        if is_data(cells) and not is_comment(cells):
            raise InputError(
                f"{where}, row {number}: has numbers, but is above the header. Move the header up, or remove the row."
            )
