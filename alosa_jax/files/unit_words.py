"""The words, in English and French, by which a header gives a unit or a multiple."""

import re
import unicodedata
from typing import NamedTuple

MASS, FISH, LENGTH, AREA, SHARE, AGE, MULTIPLE = "mass", "fish", "length", "area", "share", "age", "multiple"
_LB, _INCH, _FOOT, _MILE = 0.45359237, 25.4, 304.8, 1609344.0


class Unit(NamedTuple):
    """A unit, with its size in kg, fish, mm, km², wholes or years, or None for a word of several sizes, like tons."""

    kind: str
    size: float | None


def split(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SPELLINGS: dict[str, dict[float | None, str]] = {
    MASS: {
        1.0: "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes",
        1e3: "t mt mts tm tonne tonnes metric_ton",
        1e-3: "g gm gms gr gram grams gramme grammes",
        1e-6: "mg",
        _LB: "lb lbs pound pounds poundage livre livres",
        _LB / 16: "oz ounce ounces onces",
        2000 * _LB: "short_ton",
        2240 * _LB: "long_ton",
        None: "ton tons tonnage cwt hundredweight quintal quintals quintaux barrel barrels bbl bbls baril barils "
        "bushel bushels pail pails bucket buckets boxes crates totes tubs caisses gallons dollars usd cad",
    },
    FISH: {1.0: "fish n no nos nb num number numbers count counts individuals pieces poissons nombre individus"},
    LENGTH: {
        1.0: "mm millimeter millimeters millimetre millimetres",
        10.0: "cm cms centimeter centimeters centimetre centimetres",
        1e3: "meter meters metre metres",
        _INCH: "inch inches po pouce pouces",
        _FOOT: "ft feet",
        1e6: "km kilometer kilometers kilometre kilometres",
        _MILE: "mi mile miles",
    },
    AREA: {
        1.0: "km2",
        0.01: "ha hectare hectares",
        1e-6: "m2",
        0.0040468564224: "ac acre acres",
        2.589988110336: "mi2",
        9.290304e-8: "ft2",
        8.3612736e-7: "yd2",
    },
    SHARE: {1.0: "fraction share", 0.01: "% pct percent percentage pourcent pourcentage"},
    AGE: {1.0: "y yr yrs year years an ans annees", None: "months mois weeks days jours"},
    MULTIPLE: {
        12.0: "dozen dozens douzaines",
        1e2: "hundred hundreds centaines",
        1e3: "k thousand thousands thous thou thsd mille millier milliers",
        1e6: "million millions mio mln",
        1e9: "billion billions bn milliard milliards",
        None: "m mil mill mn mega tens tenths dizaines dixiemes scaled",
    },
}
UNITS = {
    word: Unit(kind, size)
    for kind, sizes in _SPELLINGS.items()
    for size, words in sizes.items()
    for word in words.split()
}
LINKS = {"at", "in", "en", "of", "de", "d", "x", "s"}
# What a header says of its quantity, without changing the unit.
PLAIN = split(
    "catch catches landings landed harvest harvested caught yield weight wt wgt biomass ssb spawners spawning stock "
    "recruits recruit recruitment escapement run count length len fork fl tl area nursery habitat age total tot sum "
    "annual commercial recreational reported estimated estimate est observed mean round live wet whole visual video "
    "electronic adult adults alewife alewives blueback herring gaspereau shad prises captures debarquements poids "
    "biomasse geniteurs recrues montaison longueur superficie mass masse"
)

_PLACE = r"river(?! herring)|brook|creek|stream|pond|lake|lacs?|islands?|iles?|bay|cove|point|dam|falls|acre|mile"
_PHRASES = {
    r"\bpound (nets?|traps?|seines?|fishery)\b": r"poundnet",
    rf"\b(pound|ton|thousand|hundred|mille|mill|mile|acre|barrel|bucket) (?={_PLACE})": r"\1_",
    r"\b(metric (tons?|tonnes?|t)|tonnes? metriques?)\b": "metric_ton",
    r"\b(short|us) tons?\b|\btonnes? courtes?\b": "short_ton",
    r"\b(long|imperial) tons?\b|\btonnes? (longues?|fortes?)\b": "long_ton",
    r"\b(k|kilo)(t|mt|tons?|tonnes?|lbs?)\b": r"thousand \2",
    r"\b(m|mm|mil) ?(lbs?|pounds)\b": r"scaled \2",
    r"\b(ten|10) (?=thousand|million)|\b10 [369]\b": "scaled ",
    r"\bper cent\b|\bpour cent\b": "percent",
    r"\b0 1\b(?= \)|$)": "fraction",
    r"\bin\b(?= \)|$)": "inch",
    r"\b(?:(?:sq|square) ?(km|kilomet|mi|m|f|y)(?:ers?|res?|les?|eters?|etres?|t|eet|oot|d|ards?)?"
    r"|(km|kilomet|mi|m|f|y)(?:ers?|res?|les?|eters?|etres?|t|eet|d)? ?(?:2|sq|squared?|carres?))\b(?<!\b[fy] 2)": (
        lambda match: {"kilomet": "km", "f": "ft", "y": "yd"}.get(side := match[1] or match[2], side) + "2"
    ),
}
_NUMERALS = {
    r"(?<=\d)[ ,.'_](?=000(?!\d))": "",
    r"(?<!\d)(?:10 ?(?:\^|\*\*) ?|1e\+?0?)(\d)(?!\d)": lambda match: f" x {10 ** int(match[1])} ",
    r"10 ?(\^|\*\*) ?-\d|(?<![a-z])\d*e[+-]?0?[369](?!\d)": " scaled ",
}
_SUPERSCRIPTS = re.compile("(?<=10)(?=[\u207b\xb2\xb3\u2074-\u2079])")
_SIGNS = str.maketrans(
    {"[": "(", "{": "(", "]": ")", "}": ")", "/": " per ", "\xf7": " per ", "#": " no ", "$": " dollars "}
    | {"\xd7": " x ", "\u2019": "'", "\u2212": "-"}
)
_ENDINGS = {"ton", "mil", "mill"}  # which are no part of a joined word: Stockton is not in tons
_PARTS = (PLAIN | {word for word in UNITS if len(word) > 2} | {"kg", "lb", "yr", "metric"}) - _ENDINGS
_PART = "|".join(sorted(_PARTS, key=lambda word: (-len(word), word)))
_JOINED = re.compile(rf"(mt)?({_PART})({_PART})?({_PART})?(t|mt|kt|g|mm|cm|in|ha|oz|km|m|k|n|no)?")
_UNMISTAKABLE = re.compile(
    r"((?<!bu)lbs?$|^lbs|(?<!p)kgs?$|^kg|(?<![ag])mt$|tons$|"
    r"(?<!com)(?<!im)pounds|tonnes|thousands|millions)"
)


class Word(NamedTuple):
    text: str
    in_brackets: bool


def words_of(header: str) -> list[Word]:
    """Cut a header into words in lower case, however they were joined, with one word for each unit."""
    text = unicodedata.normalize("NFKD", _SUPERSCRIPTS.sub("^", header[:200])).translate(_SIGNS)
    text = "".join(each for each in text if not unicodedata.combining(each))
    text = re.sub(r"\bMt\.? ?([A-Z][a-z]+)", lambda mount: mount[0] if mount[1].lower() in PLAIN else "mount ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=(?:mt|kt|t|g|mm|cm|ha)(?![a-z]))", " ", text).casefold()
    for pattern, plain in _NUMERALS.items():
        text = re.sub(pattern, plain, text)  # type: ignore[call-overload]
    text = re.sub(r"\.\.(?=\w)", "(", text.replace("'t", "t"))  # R turns "catch (kg)" into "catch..kg."
    text = " ".join(part for word in re.findall(r"[^\W\d_]+|\d+|[%()]", text) for part in _parts(word))
    for pattern, plain in _PHRASES.items():
        text = re.sub(pattern, plain, text)  # type: ignore[call-overload]
    words, depth = [], 0
    for word in text.split():
        depth = max(0, depth + (word == "(") - (word == ")"))
        words += [Word(word, depth > 0)] * (word not in "()")
    return words


def _parts(word: str) -> list[str]:
    """Separate words that were run together, as in CATCHLBS."""
    if word in UNITS or word in PLAIN or re.fullmatch(r"(k|kilo|m|mm)(lbs?|tonnes)", word):
        return [word]
    joined = _JOINED.fullmatch(word)
    return list(filter(None, joined.groups() if joined else _UNMISTAKABLE.split(word)))
