"""Whether two results are of one river, judged from their JSON.

A wrong yes lets results be replaced, and a wrong no only keeps a spare copy, so any doubt is a no.
"""

from collections.abc import Iterator, Mapping
from typing import Any

_LABELS = "name", "origin", "river", "given"  # keys that say what results are of
_MEASURES = "observed", "count", "proportion", "z"  # yearly columns that depend on that year's data alone
_LEAST_UNCHANGED = 0.75  # of a table's rows, which allows for corrections


def of_same_river(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> bool:
    """Tell whether `later` has the labels and groups of `earlier`, and most of its yearly data.

    Names alone would not do, since every copy of a bundled model begins with the same one. Results with no yearly data
    and no origin must come from the very same input.
    """
    if any(earlier.get(key) != later.get(key) for key in _LABELS):
        return False
    if not set(earlier.get("groups") or ()) <= set(later.get("groups") or ()):
        return False
    before, now = dict(_yearly_data(earlier)), dict(_yearly_data(later))
    if shared := before.keys() & now.keys():
        return all(len(before[table] & now[table]) >= _LEAST_UNCHANGED * len(before[table]) for table in shared)
    if earlier.get("inputs") and not earlier.get("origin"):
        return earlier["inputs"] == later.get("inputs")
    return any(earlier.get(key) for key in ("origin", "river", "given"))


def _yearly_data(part: Mapping[str, Any], place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], set[str]]]:
    """Yield the place and rows of each table of data by year. Blanks and zeros tell no river from another."""
    columns = [part[name] for name in _MEASURES if isinstance(part.get(name), list)]
    if isinstance(years := part.get("year"), list) and columns:
        rows = {repr((year, values)) for year, *values in zip(years, *columns, strict=False) if any(values)}
        if rows:
            yield place, rows
    for key, value in part.items():
        if isinstance(value, Mapping):
            yield from _yearly_data(value, (*place, key))
