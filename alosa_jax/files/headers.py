"""Which column a header names, and what its unit does to the values."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from .names import name_key
from .unit_words import AGE, AREA, FISH, LENGTH, LINKS, MASS, SHARE, words_of
from .units import is_not_the_value, read_unit


class _Quantity(NamedTuple):
    """What a column measures. `stems` name it if a unit comes with them, and `size` is that of its own unit."""

    kind: str
    stems: tuple[str, ...] = ()
    size: float = 1.0


# Any other column, such as an index, may be in any unit.
_QUANTITIES = {
    "catch_kg": _Quantity(MASS, ("catch",)),
    "ssb_kg": _Quantity(MASS, ("ssb", "spawners")),
    "weight_g": _Quantity(MASS, ("weight",), 1e-3),
    "spr0": _Quantity(MASS),
    "fork_length_mm": _Quantity(LENGTH, ("fork_length", "length")),
    "nursery_area_km2": _Quantity(AREA, ("nursery_area",)),
    "catch_fish": _Quantity(FISH, ("catch",)),
    "escapement_fish": _Quantity(FISH, ("escapement",)),
    **dict.fromkeys(("count", "catch", "recruits", "spawners"), _Quantity(FISH)),
    **dict.fromkeys(("age", "age_at_first_spawning"), _Quantity(AGE)),
    **dict.fromkeys(("proportion", "probability"), _Quantity(SHARE)),
}
_EXAMPLES = {
    MASS: ("kg", "g", "t", "lb", "1000 lb", "short tons"),
    FISH: ("fish", "thousands", "millions"),
    LENGTH: ("mm", "cm", "inches"),
    AREA: ("km2", "ha", "m2", "acres"),
    SHARE: ("fraction", "percent"),
    AGE: ("years",),
}


class Meaning(NamedTuple):
    """The column that a header names, and the factor to its own unit, or None if the unit is not understood."""

    name: str
    factor: float | None = 1.0

    def unit_problem(self, header: str, option: str, units: Mapping[str, str]) -> str:
        """Say how to state the unit. `option` maps a header to a column, and has a place for each."""
        if (quantity := _QUANTITIES.get(units.get(self.name, self.name))) is None:
            return f"does not seem to hold {self.name} itself. Give the plain values."
        stated = option.format(name=self.name, header=f"{' '.join(header.split())} as UNIT")
        return (
            f"has a unit that cannot be converted to {self.name} for certain, or two that disagree. State the unit "
            f"with {stated}, where UNIT is such as: {', '.join(_EXAMPLES[quantity.kind])}."
        )


def tidy(header: str) -> str:
    """Give the header in lower case, with an underscore for each space."""
    return name_key(header).replace(" ", "_")


@lru_cache(maxsize=4096)
def squash(header: str) -> str:
    """Give only the letters and digits, without accents."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKD", header[:200]).casefold())


def unaccented(text: str) -> str:
    """Give the text in lower case and without accents, but with its spaces and signs."""
    decomposed = unicodedata.normalize("NFKD", text[:200])
    return "".join(each for each in decomposed if not unicodedata.combining(each)).lower()


def meaning(header: str, known: Collection[str]) -> Meaning | None:
    """Find the one of the `known` columns that a header names, if any."""
    whole = squash(header)
    found = [_as_column(header, name) for name in known if whole.startswith(tuple(map(squash, _stems(name))))]
    return min(filter(None, found), key=lambda each: each.factor is None, default=None)


def mapped_meaning(header: str, name: str) -> Meaning:
    """Read the unit of a header that the user has said is column `name`. With none, it is in the column's own."""
    if name not in _QUANTITIES:
        return Meaning(name, None if is_not_the_value(words_of(header)) else 1.0)
    quantity = _QUANTITIES[name]
    size, named, _ = read_unit(header, quantity.kind)
    return Meaning(name, size and float(Decimal(repr(size)) / Decimal(repr(quantity.size if named else 1))))


def stated_meaning(unit: str, name: str) -> Meaning:
    """Read the unit that the user has stated for column `name`, which overrides any in its header."""
    is_unit = name in _QUANTITIES and not read_unit(f"({unit})", _QUANTITIES[name].kind).rest
    return mapped_meaning(f"({unit})", name) if is_unit else Meaning(name, None)


def _stems(name: str) -> tuple[str, ...]:
    return (_QUANTITIES[name].stems if name in _QUANTITIES else ()) or (name,)


def _as_column(header: str, name: str) -> Meaning | None:
    """Match a header that is the column's name or stem, with nothing else but a unit or a bracket."""
    words = words_of(header)
    is_name = squash(name) == "".join(squash(word.text) for word in words if not word.in_brackets)
    if squash(header) == squash(name):
        return Meaning(name)
    if name == "stock":  # "Stock (t)" is a biomass
        is_label = squash(header) == "stockname"
        return Meaning(name, 1.0 if is_label else None) if is_label or is_name else None
    if name not in _QUANTITIES:
        return mapped_meaning(header, name) if is_name else None
    size, named, rest = read_unit(header, _QUANTITIES[name].kind)
    outside = "".join(word.text for word in rest if not word.in_brackets)
    if name == "count":  # which is a word for the unit too
        outside = name + outside
    stems = ("".join(word for word in stem.split("_") if word not in LINKS) for stem in _stems(name))
    is_stem = outside in stems and (named or size != 1 or any(word.in_brackets for word in words))
    if not (is_name or is_stem):
        return None
    # A bracket with other words may mark a part of the whole, a catch per day may be an index, and "Catch (thousands)"
    # may be a weight.
    is_rate = name != "spr0" and any(word.text in ("per", "par") for word in words)
    is_clear = not (is_rate or any(word.in_brackets for word in rest)) and (named or name != "catch_fish")
    return mapped_meaning(header, name) if is_clear else Meaning(name, None)
