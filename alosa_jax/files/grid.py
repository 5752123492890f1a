"""What a text file and a sheet have in common: rows of cells, one of which is the header."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .errors import InputError
from .numerals import readings

Row = tuple[int, list[str]]  # its number as the user sees it, and its cells
Recognizer = Callable[[str], bool]  # whether a cell is the header of a column that is wanted

HEADER_WITHIN = 100  # rows


class Grid(NamedTuple):
    """The rows that are not blank, from the header on. `form` says what kind of file held them."""

    rows: list[Row]
    form: str
    point_is_usual: bool


def find_header(rows: Sequence[Row], recognizes: Recognizer) -> tuple[int, int]:
    """The position of the first row that names the most columns, and how many it names."""
    scores = [sum(map(recognizes, set(cells))) for _, cells in rows[:HEADER_WITHIN]]
    best = max(scores, default=0)
    return scores.index(best) if best else 0, best


def is_data(cells: Sequence[str]) -> bool:
    return sum(bool(readings(cell)) for cell in cells) > 1


def check_titles(titles: Sequence[Row], where: object) -> None:
    """Rows above the header are skipped, so they must not be data."""
    for number, cells in titles:
        if is_data(cells):
            raise InputError(
                f"{where}, row {number}: has numbers, but is above the header. Move the header up, or remove the row."
            )
