"""Which column a header names, and what its unit does to the values."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

from .names import name_key

Units = Mapping[str, float]

_KG = (
    dict.fromkeys(("kg", "kgs", "kilos", "kilograms", "kilogrammes"), 1.0)
    | dict.fromkeys(("t", "mt", "tonne", "tonnes", "metrictons", "metrictonnes"), 1e3)
    | dict.fromkeys(("g", "grams", "grammes"), 1e-3)
    | dict.fromkeys(("lb", "lbs", "pounds"), 0.45359237)
)
_FISH = dict.fromkeys(("fish", "n", "no", "number", "numbers", "numberoffish", "count", "poissons"), 1.0)
_FISH |= {"thousandsoffish": 1e3, "millionsoffish": 1e6}
_MANY_FISH = _FISH | dict.fromkeys(("thousands", "000s", "1000s", "milliers"), 1e3) | {"millions": 1e6}
_YEARS = dict.fromkeys(("years", "year", "yr", "yrs", "y", "ans"), 1.0)
_SCALES = {"ton", "tons", "oz", "kt", "thousand", "million", "hundreds", "000", "1000", "x1000"}
_NOT_THE_VALUE = re.compile(r"^(se|sd|cv|stderr.*|standard(error|deviation)|var|variance|ln.*|log(?!book).*)$")
_BRACKET = re.compile(r"[(\[]|\.\.(?=\w)")  # R turns "catch (kg)" into "catch..kg."


class _Quantity(NamedTuple):
    """`units` has the factor to the column's own unit. `stems` name the column if one of those units follows."""

    units: Units
    stems: tuple[str, ...] = ()


# Any other column, such as an index, may be in any unit.
_QUANTITIES = {
    "catch_kg": _Quantity(_KG, ("catch",)),
    "ssb_kg": _Quantity(_KG, ("ssb", "spawners")),
    "weight_g": _Quantity({unit: 1e3 * factor for unit, factor in _KG.items()}, ("weight",)),
    "fork_length_mm": _Quantity({"mm": 1.0, "cm": 10.0}, ("fork_length", "length")),
    "nursery_area_km2": _Quantity({"km2": 1.0, "ha": 0.01, "hectares": 0.01, "m2": 1e-6}, ("nursery_area",)),
    "catch_fish": _Quantity(_FISH, ("catch",)),
    "escapement_fish": _Quantity(_MANY_FISH, ("escapement",)),
    **dict.fromkeys(("count", "catch", "recruits", "spawners"), _Quantity(_MANY_FISH)),
    **dict.fromkeys(("age", "age_at_first_spawning"), _Quantity(_YEARS)),
    "proportion": _Quantity({"%": 0.01, "percent": 0.01, "01": 1.0, "fraction": 1.0, "share": 1.0}),
    "spr0": _Quantity({"kg": 1.0, "kgrecruit": 1.0, "kgperrecruit": 1.0}),
    "stock": _Quantity({"name": 1.0}),
}
_UNIT_WORDS = _SCALES.union(*(quantity.units for quantity in _QUANTITIES.values()))


class Meaning(NamedTuple):
    """`factor` takes the values to the column's own unit, and is None if the header's unit is not understood."""

    name: str
    factor: float | None = 1.0

    def unit_problem(self) -> str:
        units = _QUANTITIES[self.name].units if self.name in _QUANTITIES else {}
        examples = ", ".join(sorted({factor: unit for unit, factor in reversed(list(units.items()))}.values()))
        remedy = f"Give it in one of: {examples}." if units else "Give the plain values."
        return f"has a unit that cannot be converted to {self.name}, or two that disagree. {remedy}"


def tidy(header: str) -> str:
    """The header as typed, but for case and spacing."""
    return name_key(header).replace(" ", "_")


@lru_cache(maxsize=4096)
def squash(header: str) -> str:
    """Only the letters and digits, without accents."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKD", header[:200]).casefold())


def unaccented(text: str) -> str:
    """In lower case, with its spaces and signs."""
    return "".join(
        each for each in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(each)
    ).lower()


def meaning(header: str, known: Collection[str]) -> Meaning | None:
    """The one of the `known` columns that a header names, if any."""
    words, bracket = map(squash, _split(header))
    if not words[:1].isalpha():
        return None
    found = []
    for name in known:
        quantity = _QUANTITIES.get(name)
        if words == squash(name):
            factor = _factor(name, bracket)
            # A name such as catch_kg has a unit already, with which the bracket must agree.
            found.append(Meaning(name, None if quantity and quantity.stems and factor != 1 else factor))
        elif quantity:
            for stem in map(squash, quantity.stems or [name]):
                unit = words.removeprefix(stem) + bracket
                if words.startswith(stem) and unit and (words == stem or unit in _UNIT_WORDS):
                    found.append(Meaning(name, quantity.units.get(unit)))
    return min(found, key=lambda each: each.factor is None, default=None)


def mapped_meaning(header: str, name: str) -> Meaning:
    """For a header that the user has said is column `name`. A unit in brackets or at its end still counts."""
    before, bracket = _split(header)
    words, unit = [word for word in map(squash, re.split(r"[\s_.,-]+", before)) if word], squash(bracket)
    if own := meaning(header, [name]):
        return own
    while name in _QUANTITIES and words[1:] and words[-1] in _UNIT_WORDS:
        word = words.pop()
        unit = unit if unit == word else word + unit
    return Meaning(name, _factor(name, unit))


def _split(header: str) -> tuple[str, str]:
    before, *bracket = _BRACKET.split(header, maxsplit=1)
    return before, "".join(bracket)


def _factor(name: str, unit: str) -> float | None:
    if unit and name in _QUANTITIES:
        return _QUANTITIES[name].units.get(unit)
    return None if _NOT_THE_VALUE.match(unit) else 1.0
