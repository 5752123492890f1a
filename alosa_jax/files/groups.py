"""One table that holds many rivers or species, cut into a part for each."""

from collections.abc import Collection, Sequence
from itertools import chain

from .columns import Naming, Renames, same
from .comments import Notice, without_comments
from .errors import InputError, suggestion
from .grid import Row
from .limits import MOST_GROUPS
from .names import name_key, unified
from .numerals import is_missing
from .sources import Part, Source, read_source
from .table import Table
from .wide import names_a_cell

Key = tuple[str, ...]  # a group's value under each header, as it was first spelt
GroupBy = str | Sequence[str] | None


def headers_of(group: GroupBy) -> list[str]:
    headers = (
        [group] if isinstance(group, str) else list(group) if isinstance(group, list | tuple) else [group] * bool(group)
    )
    if not all(isinstance(header, str) and header.strip() for header in headers):
        raise InputError(f"group is {group!r}. Give the header of a column, or a list of headers.")
    return list(dict.fromkeys(headers))  # type: ignore[arg-type]


def split(
    source: Source,
    headers: Sequence[str],
    known: Collection[str],
    renames: Renames,
    wide: Collection[str] = (),
    role: str = "",
) -> dict[Key, Part | InputError]:
    """Each part lacks those columns, and keeps its rows' numbers. Capitals and spacing do not part two groups."""
    naming = Naming(known, renames)

    def recognizes(header: str) -> bool:
        is_group = any(same(header, each) for each in headers)
        return is_group or naming.recognizes(header) or (bool(wide) and names_a_cell(header))

    grid, origin = read_source(source, recognizes, "Check the path.", role)
    (top, typed), *body = grid.rows or [(0, [])]
    notices = list(source.notices) if isinstance(source, Part) else []
    if origin.is_file and body and not isinstance(source, Part):
        first = "names" if any(same(typed[0], each) for each in headers) else naming.role_of(typed[0])
        body, notices = without_comments(body, len(typed), first)
    mark = Table(Part(grid._replace(rows=[(top, typed), *body]), origin), known, renames=renames, wide=wide).mark
    places = []
    for header in headers:
        if not (matching := [i for i, each in enumerate(typed) if same(each, header)]):
            raise InputError(
                f"{origin.where}: no column {header!r} to group by. {suggestion(header, filter(None, typed))}"
            )
        places += matching[:1]

    def others(row: Row) -> Row:
        return row[0], [cell for i, cell in enumerate(row[1]) if i not in places]

    rows: dict[Key, list[Row]] = {}
    names = [unified(row[i] if i < len(row) and not is_missing(row[i]) else "" for _, row in body) for i in places]
    for row, *values in zip(body, *names, strict=True):
        rows.setdefault(tuple(values), []).append(others(row))
    if len(rows) > MOST_GROUPS:
        raise InputError(f"{origin.where}: more than {MOST_GROUPS:,} groups. Check --group, or split the table.")

    # A notice goes to the group that its row names, with or without the #, or else to the first.
    keys, told = {folded(key): key for key in rows}, dict[Key, list[Notice]]()
    for notice in notices:
        named = [cell for i in places for cell in notice[0][1][i : i + 1]]
        spellings = folded(tuple(named)), folded(tuple(cell.lstrip("# ") for cell in named))
        owners = [keys[each] for each in spellings if each in keys]
        told.setdefault(next(filter(all, chain(owners, rows)), ()), []).append(notice)

    def part(key: Key) -> Part | InputError:
        if all(key):
            return Part(grid._replace(rows=[others((top, typed)), *rows[key]]), origin, mark, told.get(key, ()))
        where = f"{origin.where}, row {rows[key][0][0]}, column {headers[key.index('')]}"
        return InputError(f"{where}: blank, so {len(rows[key]):,} such rows are in no group. Fill it in.")

    return {key: part(key) for key in rows}


def folded(key: Key) -> Key:
    return tuple(map(name_key, key))
