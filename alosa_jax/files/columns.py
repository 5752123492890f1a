"""Naming a table's columns, from their headers and the user's own mapping."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from .comments import FirstColumn
from .errors import InputError, suggestion
from .headers import Meaning, mapped_meaning, meaning, squash, stated_meaning, tidy

Renames = Mapping[str, Sequence[str]]  # a column's name, and the headers that stand for it
Headers = Mapping[str, str | Sequence[str]]  # the same as a user gives it, with one header or several

NAMES = {"stock", "species"}

_AS = " as "  # between a header and the unit that the user states for it
_ROW_NAMES = re.compile(r"|x|x1|1|unnamed0|rownames?|index")  # as R, readr and pandas head them


class Column(NamedTuple):
    """A column's header and cells. `factor` converts its unit, and `doubt` says why a likely header was not taken."""

    header: str
    cells: list[str]
    factor: float = 1.0
    doubt: str = ""


class Naming(NamedTuple):
    """The columns that a reader knows, and what the user calls them."""

    known: Collection[str]
    renames: Renames
    option: str = ""  # how the user maps a header
    units: Mapping[str, str] = {}
    groups: Sequence[str] = ()  # the headers by which the rows are grouped

    def recognizes(self, header: str) -> bool:
        is_group = any(same(header, each) for each in self.groups)
        return is_group or bool(self._renamed(header) or meaning(header, self.known))

    def role_of(self, header: str) -> FirstColumn:
        """Tell whether the column under this header holds names, holds values, or is not read."""
        if any(same(header, each) for each in self.groups):
            return "names"
        claim = self._claim(header)[0]
        return "unread" if claim is None else "names" if claim.name in NAMES else "values"

    def apply(self, columns: Sequence[Column]) -> tuple[dict[str, Column], list[str]]:
        """Give the columns by name, and what is wrong with the header. One that is not known keeps its own header."""
        typed = Counter(tidy(column.header) for column in columns if column.header)
        problems = [f"column {name[:60]} appears twice. Keep one." for name, count in typed.items() if count > 1]
        claims = [self._claim(column.header) for column in columns]
        ranks = Counter((claim.name, rank) for claim, rank in claims if claim and claim.factor)
        named: dict[str, Column] = {}
        for i, (column, (claim, rank)) in enumerate(zip(columns, claims, strict=True)):
            name = tidy(column.header) or f"number {i + 1}"
            if claim is None:
                if not (column.header or any(column.cells)) or (i == 0 and _holds_row_names(column)):
                    continue
            elif claim.factor is None:
                column = column._replace(doubt=claim.unit_problem(column.header, self.option, self.units))
            elif sum(ranks[claim.name, rival] for rival in range(rank + 1)) > 1 and typed[name] == 1:
                column = column._replace(doubt=f"stands for {claim.name}, and so does another. Keep one.")
            else:
                name, column = claim.name, column._replace(factor=claim.factor)
            if column.doubt and rank == 0:
                problems.append(f"column {column.header[:60]!r} {column.doubt}")
            named.setdefault(f"{name} (displaced)" if column.doubt and name in self.known else name, column)
        return named, problems

    def _claim(self, header: str) -> tuple[Meaning | None, int]:
        """Give the column that a header stands for, and its rank: 0 if mapped, 1 if spelt exactly, or else 2."""
        if renamed := self._renamed(header):
            return renamed, 0
        return (Meaning(tidy(header)), 1) if tidy(header) in self.known else (meaning(header, self.known), 2)

    def _renamed(self, header: str) -> Meaning | None:
        for name in filter(self.known.__contains__, self.renames):
            for wanted in self.renames[name]:
                if same(header, wanted):
                    return mapped_meaning(header, self.units.get(name, name))._replace(name=name)
                if is_named(header, wanted):
                    return stated_meaning(wanted.rpartition(_AS)[2], self.units.get(name, name))._replace(name=name)
        return None


def renames_of(columns: Headers | None) -> dict[str, list[str]]:
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns is {columns!r}. Give each name with your header, as in {{'age': 'Scale age'}}.")
    return {
        str(name): list(map(str, headers)) if isinstance(headers, list | tuple) else [str(headers)]
        for name, headers in (columns or {}).items()
    }


def unmatched(renames: Renames, known: Collection[str], headers: Collection[str]) -> Iterator[tuple[str, str]]:
    """Give each name that cannot be given the header asked for, and why."""
    owners: dict[str, str] = {}
    for name, wanted in renames.items():
        if name not in known:
            yield name, f"not a column that is read. {suggestion(name, known)}"
        for header in wanted:
            if not any(is_named(each, header) for each in headers):
                yield name, f"there is no column {header!r}. {suggestion(header, filter(None, headers))}"
            elif owners.setdefault(squash(header) or header, name) != name:
                yield name, f"{header!r} is also given for another column. Give each its own header."


def is_named(header: str, wanted: str) -> bool:
    """Tell whether a user's mapping means this header. It may add a unit, as in "Landings as lb"."""
    return same(header, wanted) or same(header, wanted.rpartition(_AS)[0])


def same(header: str, other: str) -> bool:
    return squash(header) == squash(other) if squash(header) else bool(header) and header == other


def _holds_row_names(column: Column) -> bool:
    numbered = all(map(str.isdigit, column.cells)) and len(set(column.cells)) == len(column.cells)
    return numbered and bool(_ROW_NAMES.fullmatch(squash(column.header)))
