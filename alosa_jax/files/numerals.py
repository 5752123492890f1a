"""Numbers as people write them: with a decimal point or a decimal comma, and thousands grouped or not.

A table has one decimal mark, which its numbers must show. 1,234 and 1.234 do not show it, and are never guessed at.
"""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

PLAIN = r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?"
MARK_NAMES = {".": "point", ",": "comma"}

_MISSING = {"", "na", "n/a", "nan"}
_OTHER = {".": ",", ",": "."}
_SPACES = " \xa0\u202f\u2009'\u2019"
_GROUPED = r"[+-]?[1-9]\d{0,2}(?P<gap>[,%s])\d{3}((?P=gap)\d{3})*(\.\d*)?"
_WITH_POINT = re.compile(f"{PLAIN}|{_GROUPED % _SPACES}", re.ASCII)
_SWAP = str.maketrans(".,", ",.")
_UNGROUP = str.maketrans("", "", "," + _SPACES)


class Exact(str):
    """A number that a workbook stored as one. Its point is a decimal point, whatever the text around it uses."""

    __slots__ = ()


class Doubt(NamedTuple):
    """The reason why a cell that looks like a number cannot be trusted as one."""

    problem: str


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def readings(cell: str) -> dict[str, float]:
    """Give the cell's value under each decimal mark that makes a number of it."""
    if cell.isascii() and cell.isdigit():
        return dict.fromkeys(MARK_NAMES, float(cell))
    cell = cell.replace("\u2212", "-")
    forms = {".": cell, ",": cell.translate(_SWAP)}
    return {mark: float(form.translate(_UNGROUP)) for mark, form in forms.items() if _WITH_POINT.fullmatch(form)}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Find the mark that most of these cells prove, if any does."""
    votes = Counter[str]()
    for cell, count in Counter(_written(cells)).items():
        if len(found := readings(cell)) == 1:
            votes[next(iter(found))] += count
    return max(MARK_NAMES, key=votes.__getitem__) if votes else None


def read_column(cells: list[str], mark: str | None, point_is_usual: bool) -> list[float | Doubt | None]:
    """Give each cell's value, or None where it is no number.

    Args:
        mark: The table's decimal mark, if its numbers show one.
        point_is_usual: Whether 1.234 has a decimal point when nothing shows otherwise.
    """
    found = {cell: readings(cell) for cell in dict.fromkeys(_written(cells))}
    proofs = [cell for cell, values in found.items() if values.keys() == {mark}]
    # 1,234 among 0.52 and 1.31 may be a slip of the hand. Beside 1,391.1, or among whole numbers, it is grouped.
    grouped = any(_OTHER[mark or "."] in cell for cell in proofs) or not (proofs or (mark == "," and point_is_usual))

    def value(cell: str, values: dict[str, float]) -> float | Doubt | None:
        if not values:
            return None
        if mark and mark not in values:
            return Doubt(
                f"{cell[:30]!r} does not fit the decimal {MARK_NAMES[mark]} of the table's other numbers. "
                "Use one decimal mark throughout."
            )
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if mark and (mark in cell or grouped):
            return values[mark]
        if not mark and point_is_usual and "." in cell:
            return values["."]
        return Doubt(
            f"{cell!r} is ambiguous: it is {max(values.values()):g} with a thousands separator, or "
            f"{min(values.values()):g} with a decimal mark. Remove the separators, or add a 0 after the decimals."
        )

    meant = {cell: value(cell, values) for cell, values in found.items()}
    return [float(cell) if isinstance(cell, Exact) else meant[cell] for cell in cells]


def _written(cells: Iterable[str]) -> Iterable[str]:
    return (cell for cell in cells if not isinstance(cell, Exact))
