"""One table that holds many rivers or species, cut into a part for each."""

from collections.abc import Collection, Sequence
from itertools import chain

from .columns import Naming, Renames, same
from .comments import DoubtfulRow
from .errors import InputError, suggestion
from .grid import Row
from .limits import MOST_GROUPS
from .names import name_key, unify_names
from .numerals import is_missing
from .sources import Part, Source, read_source
from .table import Table

Key = tuple[str, ...]  # a group's value under each header, as it was first spelt
GroupBy = str | Sequence[str] | None


def headers_of(group: GroupBy) -> list[str]:
    headers = group if isinstance(group, list | tuple) else [group] if group or group == "" else []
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
    """Cut a table by its values under `headers`, ignoring capitals and spacing. Each part keeps its rows' numbers."""
    whole = read_source(source, Naming(known, renames, groups=headers), bool(wide), role)
    mark = Table(whole, known, renames=renames, wide=wide).mark
    (top, typed), *body = whole.grid.rows
    places = []
    for header in headers:
        if not (matching := [i for i, each in enumerate(typed) if same(each, header)]):
            choices = suggestion(header, filter(None, typed))
            raise InputError(f"{whole.where}: no column {header!r} to group by. {choices}")
        places += matching[:1]

    def others(row: Row) -> Row:
        return row[0], [cell for i, cell in enumerate(row[1]) if i not in places]

    rows: dict[Key, list[Row]] = {}
    names = [unify_names(row[i] if i < len(row) and not is_missing(row[i]) else "" for _, row in body) for i in places]
    for row, *values in zip(body, *names, strict=True):
        rows.setdefault(tuple(values), []).append(others(row))
    if len(rows) > MOST_GROUPS:
        raise InputError(f"{whole.where}: more than {MOST_GROUPS:,} groups. Check --group, or split the table.")

    # A warning goes to the group that its row names, with or without the #, or else to the first.
    keys, told = {group_key(key): key for key in rows}, dict[Key, list[DoubtfulRow]]()
    for row, text in whole.doubtful:
        named = [cell for i in places for cell in row[1][i : i + 1]]
        spellings = group_key(tuple(named)), group_key(tuple(cell.lstrip("# ") for cell in named))
        owners = [keys[each] for each in spellings if each in keys]
        told.setdefault(next(filter(all, chain(owners, rows)), ()), []).append((row, text))

    def part(key: Key) -> Part | InputError:
        if all(key):
            grid = whole.grid._replace(rows=[others((top, typed)), *rows[key]])
            return whole._replace(grid=grid, doubtful=told.get(key, ()), mark=mark)
        where = f"{whole.where}, row {rows[key][0][0]}, column {headers[key.index('')]}"
        return InputError(f"{where}: blank, so {len(rows[key]):,} such rows are in no group. Fill it in.")

    return {key: part(key) for key in rows}


def group_key(key: Key) -> Key:
    return tuple(map(name_key, key))
