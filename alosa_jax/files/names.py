"""When two names are the same: of rivers, stocks, species, groups, sheets or headers."""

import unicodedata
from collections.abc import Iterable
from typing import TypeVar

Value = TypeVar("Value")

# Characters that cannot be seen are dropped, and a word processor's apostrophes and dashes are made plain.
_PLAIN = str.maketrans("\u2018\u2019\u02bc\u2010\u2011\u2013\u2014\u2212", "'''-----", "\xad\u200b\u2060\ufeff")


def name_key(name: str) -> str:
    """Give a key that is equal for names that differ only in Unicode form, capitals or spacing. Accents count."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", name).casefold())
    return " ".join(folded.translate(_PLAIN).split())


def unify_names(names: Iterable[str]) -> list[str]:
    """Spell each name as it was first spelt, with composed accents and plain spacing."""
    names, first = list(names), dict[str, str]()
    spelt = {
        name: first.setdefault(name_key(name), unicodedata.normalize("NFC", " ".join(name.split())))
        for name in dict.fromkeys(names)
    }
    return [spelt[name] for name in names]


def find_name(name: object, names: Iterable[str]) -> str | None:
    """Find the one of `names` that `name` stands for, preferring an exact match."""
    if not isinstance(name, str):
        return None
    names, key = list(names), name_key(name)
    return name if name in names else next((each for each in names if name_key(each) == key), None)


class ByName(dict[str, Value]):
    """A dict in which a name may be looked up in any spelling."""

    def __missing__(self, name: str) -> Value:
        if (found := find_name(name, self)) is None:
            raise KeyError(name)
        return self[found]
