"""Field records of many rivers or species, as the tables of each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..files.columns import Naming, Renames
from ..files.dates import DATES
from ..files.errors import InputError
from ..files.groups import Key, group_key, split
from ..files.names import unify_names
from ..files.numerals import is_missing
from ..files.sources import Part, Source
from ..files.table import Table
from .inputs import COLUMNS, WIDE

_KNOWN = *DATES, "species", *dict.fromkeys(name for names in COLUMNS.values() for name in names)


class Group(NamedTuple):
    """One group's tables and species, and the kinds of table that are `lacking` any rows of it."""

    sources: Mapping[str, Source]
    species: str | None
    lacking: Sequence[str]


def split_records(
    sources: Mapping[str, Source], headers: Sequence[str], renames: Renames, missing: list[str], species: str | None
) -> dict[Key, Group | InputError]:
    """Cut the tables into groups. A species keeps the others' rows, since their share splits a mixed catch."""
    is_species = [Naming(["species"], renames).recognizes(header) for header in headers]
    if any(is_species) and species:
        raise InputError("--species picks one species, and --group would take each. Give one of them.")
    places = [header for header, named in zip(headers, is_species, strict=True) if not named]
    parts = {kind: split(each, places, _KNOWN, renames, WIDE.get(kind, ()), kind) for kind, each in sources.items()}
    others = {kind: {group_key(key): part for key, part in each.items()} for kind, each in parts.items()}
    for other in (part for kind in sources if kind != "fish" for part in parts[kind].values()):
        if isinstance(other, InputError):
            raise other
    groups: dict[Key, Group | InputError] = {}
    for place, fish in parts["fish"].items():
        own = {kind: part for kind, each in others.items() if isinstance(part := each.get(group_key(place)), Part)}
        lacking = [kind for kind in sources if kind not in own]
        for code in _species_in(fish, renames, missing) if any(is_species) else [species]:
            rest = iter(place)
            key = tuple(code or "" if named else next(rest) for named in is_species)
            groups[key] = fish if isinstance(fish, InputError) else Group(own, code, lacking)
    return groups


def _species_in(fish: Part | InputError, renames: Renames, missing: list[str]) -> Sequence[str | None]:
    """List the species as each is first spelt. A fish of no species is set aside within each group."""
    if isinstance(fish, InputError):
        return [None]
    cells = Table(fish, _KNOWN, renames=renames, missing=missing).text("species")
    return sorted({cell for cell in unify_names(cells) if not is_missing(cell)}) or ["?"]
