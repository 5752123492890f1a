"""Field records of many rivers or species, as the tables of each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..files.columns import Naming, Renames
from ..files.dates import DATES
from ..files.errors import InputError
from ..files.groups import Key, folded, split
from ..files.names import unified
from ..files.numerals import is_missing
from ..files.sources import Part, Source
from ..files.table import Table
from .readings import AGE_COLUMNS

_KNOWN = *DATES, "species", "sex", "fork_length_mm", "weight_g", "count", "escapement_fish", "catch_kg", "catch_fish"


class Group(NamedTuple):
    """`lacking` names the tables that have no rows of this group."""

    sources: Mapping[str, Source]
    species: str | None
    lacking: Sequence[str]


def split_records(
    sources: Mapping[str, Source], headers: Sequence[str], renames: Renames, missing: list[str], species: str | None
) -> dict[Key, Group | InputError]:
    """A species keeps the other species' rows beside its own, since their share of the samples splits a mixed catch."""
    is_species = [Naming(["species"], renames).recognizes(header) for header in headers]
    if any(is_species) and species:
        raise InputError("--species picks one species, and --group would take each. Give one of them.")
    places, known = (
        [header for header, named in zip(headers, is_species, strict=True) if not named],
        (*_KNOWN, *AGE_COLUMNS),
    )
    parts = {
        kind: split(source, places, known, renames, ("fork_length_mm",) * (kind == "lengths"), kind)
        for kind, source in sources.items()
    }
    others = {kind: {folded(key): part for key, part in each.items()} for kind, each in parts.items()}
    for blank in (
        part for kind in parts.keys() - {"fish"} for part in parts[kind].values() if isinstance(part, InputError)
    ):
        raise blank
    groups: dict[Key, Group | InputError] = {}
    for place, fish in parts["fish"].items():
        own = {kind: part for kind, each in others.items() if isinstance(part := each.get(folded(place)), Part)}
        for code in _species_in(fish, renames, missing) if any(is_species) else [species]:
            rest = iter(place)
            key = tuple(code or "" if named else next(rest) for named in is_species)
            groups[key] = (
                fish
                if isinstance(fish, InputError)
                else Group(own, code, [kind for kind in sources if kind not in own])
            )
    return groups


def _species_in(fish: Part | InputError, renames: Renames, missing: list[str]) -> Sequence[str | None]:
    """List the species as each is first spelt. A fish of no species is set aside within each group."""
    if isinstance(fish, InputError):
        return [None]
    cells = Table(fish, (*_KNOWN, *AGE_COLUMNS), renames=renames, missing=missing).text("species")
    return sorted({cell for cell in unified(cells) if not is_missing(cell)}) or ["?"]
