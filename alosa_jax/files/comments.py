"""Telling a comment from a row of data that starts with #, as the river "#2 Dam" does."""

import re
from typing import Literal

from .grid import Row, is_comment, is_data
from .names import name_key

FirstColumn = Literal["names", "values", "unread"]
DoubtfulRow = tuple[Row, str]  # with what the user is told of it

_FIGURES = re.compile(r"\W*\d[\d\W]*")  # a number or a date
_SKIPPED = "starts with #, and was skipped as a comment. If it is data, remove the #."
_READ = "starts with #, and was read as data. If it is a comment, put a space after the #, or remove the row."


def without_comments(body: list[Row], width: int, first: FirstColumn) -> tuple[list[Row], list[DoubtfulRow]]:
    """Give the rows of data, and a warning for each row that could be either data or a comment.

    A row with the shape of data is read if its # can be part of a name or a tag. It was commented out if its first
    cell, without the #, is a value or is like the cells of the other rows.
    """
    if not (marked := [row for row in body if is_comment(row[1])]):
        return body, []

    def likeness(cell: str) -> str:
        return name_key(cell if first == "names" else re.sub(r"\d+", "0", cell))

    def has_shape(cells: list[str]) -> bool:
        return len(cells) >= width and not any(cells[width:]) and any(map(_FIGURES.fullmatch, cells[1:]))

    others = {likeness(cells[0]) for _, cells in body if not is_comment(cells)}
    is_habit = sum(has_shape(cells) for _, cells in marked) > len(body) - len(marked)
    skipped, doubtful = set(), []
    for number, cells in marked:
        bare, shaped = cells[0].lstrip("# "), has_shape(cells)
        if shaped and re.fullmatch("#{3,}", cells[0]):  # a spreadsheet's column was too narrow for the value
            continue
        if shaped and first != "values" and re.match(r"#(\w| \d)", cells[0]):
            is_numbered = bare[0].isdigit()
            if likeness(bare) not in others or (is_habit and is_numbered and first == "unread"):
                doubtful += [((number, cells), _READ)] * (not is_numbered)
                continue
        skipped.add(number)
        if shaped or is_data(cells) or (len(cells) == width and _FIGURES.fullmatch(bare)) or re.match(r"#\d", cells[0]):
            doubtful.append(((number, cells), _SKIPPED))
    return [row for row in body if row[0] not in skipped], doubtful
