"""What the unit in a header does to a column's values. A unit is converted only where it has one reading."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from .limits import FIRST_YEAR, LAST_YEAR
from .unit_words import AGE, AREA, FISH, LENGTH, LINKS, MASS, MULTIPLE, PLAIN, SHARE, UNITS, Unit, Word, split, words_of

# The kinds of unit that mean something in each kind of column. "Ten Mile Brook" gives a count no unit.
_HEEDED = {
    MASS: {MASS, FISH, SHARE, MULTIPLE},
    FISH: {MASS, FISH, SHARE, MULTIPLE},
    LENGTH: {LENGTH, MASS},
    AREA: {AREA, LENGTH, MULTIPLE},
    SHARE: {SHARE},
    AGE: {AGE},
}
_INITIALS = split("t mt mts tm g gm gr mg k m mil mill mn bn mi po ac cad")
# These may stand in a bracket, where any other word may be a unit that is not listed.
_REMARKS = PLAIN | split("all both sexes combined raw expanded adjusted corrected")
_REMARKS |= split("ladder fishway lift weir trap poundnet gillnet net river")
# A letter or a number after one of these is a name, as in "Zone G" or "Station 1000".
_LABELS = {"zone", "district", "station", "site", "gear", "sector", "subarea", "division"}
_PER = "per", "par"
_PERIODS = {"year", "yr", "y", "an", "annee", "season", "saison", "day", "d", "jour", "trip", "recruit", "fish"}
_WEIGHTS = {"weight", "wt", "wgt", "biomass", "poids", "biomasse"}
_TALLIES = {"number", "numbers", "nombre", "count", "counts", "individuals", "pieces"}
_NOT_THE_VALUE = re.compile(r"\b(se|sd|cv|stderr\w*|error|deviation|var|variance)$|^(ln|log(?! ?book))")
_LOGARITHM = re.compile(r"(ln|log)\b(?! books?)")
_UNCLEAR, _NEUTRAL = Unit(MULTIPLE, None), Unit("", 1.0)


class Reading(NamedTuple):
    """A header's unit.

    Attributes:
        size: Of the unit with its multiple, in the kind's own unit. It is None if that is not certain.
        named: Whether the header names a unit of this kind, and not only a multiple.
        rest: The words that say nothing of the unit.
    """

    size: float | None
    named: bool
    rest: tuple[Word, ...]


class _Context(NamedTuple):
    """A header as a whole. `is_terse` if all its words are known, and `has_unit` if one is surely a unit of `kind`."""

    kind: str
    is_terse: bool
    has_unit: bool


@lru_cache(maxsize=4096)
def read_unit(header: str, kind: str) -> Reading:
    """Find the unit anywhere in the header of a column of this kind."""
    words, found, rest = words_of(header), set[Unit](), []
    for word, unit in zip(words, _units(words, kind), strict=True):
        if unit:
            found.add(unit)
        elif word.text not in LINKS or (word is words[-1] and word.text != "s"):
            rest.append(word)
    sizes = {unit.size for unit in found if unit.kind == kind}
    multiples = {unit.size for unit in found if unit.kind == MULTIPLE}
    # "Pounds of fish" and "Fish weight" are weights.
    harmless = {FISH} if kind == MASS and (sizes or _WEIGHTS & {word.text for word in rest}) else set()
    unknown = any(word.in_brackets and not (word.text in _REMARKS or word.text.isdigit()) for word in rest)
    if (
        None in sizes | multiples
        or len(sizes) > 1
        or len(multiples) > 1
        or {unit.kind for unit in found} - {kind, MULTIPLE, _NEUTRAL.kind, *harmless}
        or (unknown and (not sizes or kind == FISH))  # which may be a unit that is not listed
        or (multiples and not sizes and kind != FISH)  # thousands of what?
        or is_not_the_value(words)
        or _LOGARITHM.match(" ".join(word.text for word in words))
    ):
        return Reading(None, bool(sizes), tuple(rest))
    size = Decimal(repr(min(sizes, default=1))) * Decimal(repr(min(multiples, default=1)))  # type: ignore[type-var]
    return Reading(float(size), bool(sizes), tuple(rest))


def is_not_the_value(words: Sequence[Word]) -> bool:
    """Tell whether a bracket says that the column is an error or a logarithm, as in "CPUE (SE)"."""
    return bool(_NOT_THE_VALUE.search(" ".join(word.text for word in words if word.in_brackets)))


def _units(words: Sequence[Word], kind: str) -> Iterator[Unit | None]:
    """Give the unit or multiple that each word stands for where it is, or None."""
    texts = ["", *(word.text for word in words), ""]
    context = _Context(
        kind,
        is_terse=all(text in UNITS or text in PLAIN or text in LINKS or text.isdigit() for text in texts[1:-1]),
        has_unit=any(_kind(text) == kind for text in texts if text not in _INITIALS),
    )
    for word, before, after in zip(words, texts, texts[2:], strict=False):
        text, unit = word.text, UNITS.get(word.text)
        if text in _PER:  # a catch per year is a catch, but one per hectare or per thousand is not
            is_rate = after.isdigit() or after in UNITS or word.in_brackets
            yield _UNCLEAR if is_rate and after not in _PERIODS else _NEUTRAL
        elif text in _PERIODS and (before in _PER or (word.in_brackets and text == "recruit")):
            yield _NEUTRAL
        elif text.isdigit():
            yield _number(word, before, after, context)
        elif text == "m" and kind == LENGTH:
            yield UNITS["metre"] if word.in_brackets or not (after or context.has_unit) else None
        elif unit is None or (unit.kind not in _HEEDED[kind] and not (word.in_brackets and unit.kind != AGE)):
            yield None
        elif word.in_brackets:
            yield unit
        elif unit.kind == FISH and kind == MASS:
            yield unit if not after or text in _TALLIES else None
        else:
            yield _initial(text, before, after, context) if text in _INITIALS else unit


def _kind(text: str) -> str | None:
    return UNITS[text].kind if text in UNITS else None


def _initial(text: str, before: str, after: str, context: _Context) -> Unit | None:
    """Judge by its neighbours a short word such as t, which may be tonnes, a time or the name of a zone."""
    unit = UNITS[text]
    is_foreign = unit.kind not in (context.kind, MULTIPLE)
    if (before in _LABELS and len(text) == 1) or (is_foreign and after and (after.isdigit() or not context.is_terse)):
        return None
    is_introduced = before in ("in", "en") or _kind(before) == MULTIPLE or before.endswith("000")
    if is_introduced or (context.is_terse and not after.isdigit()):
        return unit
    if unit.kind == MULTIPLE:
        return _UNCLEAR if not after or (after in UNITS and after not in _TALLIES) else None
    if context.has_unit:
        return None
    return _UNCLEAR if after or text == "g" else unit


def _number(word: Word, before: str, after: str, context: _Context) -> Unit | None:
    """Give the multiple that a number stands for, as in "000s", "x100" and "(100 kg)"."""
    text = word.text
    is_marked = before == "x" or after == "s" or word.in_brackets or text.startswith("000")
    counts_units = _kind(after) in (context.kind, MULTIPLE) and (_kind(after) != FISH or after == "fish")
    is_year = len(text) == 4 and FIRST_YEAR <= int(text) <= LAST_YEAR
    if is_year or before == "age" or (before in _LABELS and not (is_marked or counts_units)):
        return None
    is_thousands = bool(re.fullmatch(r"1?000+", text))
    is_power = is_marked and re.fullmatch(r"10+|00+", text)
    is_multiple = is_power or (is_thousands and (counts_units or context.is_terse))
    if is_multiple and MULTIPLE in _HEEDED[context.kind]:
        return Unit(MULTIPLE, 10.0 ** text.count("0"))
    return _UNCLEAR if is_marked or is_thousands or (counts_units and len(text) > 1) else None
