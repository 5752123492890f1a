"""The words of the summary, in each language. They are in `phrases.toml`."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from ..files.options import check_choice
from ..report import words

_SPACE = "\N{NO-BREAK SPACE}"


@dataclass(frozen=True)
class Language:
    """A language, which is called with the name of a phrase and the values that go in it."""

    code: str

    def __post_init__(self) -> None:
        check_choice("language", self.code, "en", "fr")

    def __call__(self, phrase: str, **values: object) -> str:
        return _phrases()[phrase][self.code].format(**values)

    def term(self, english: str) -> str:
        """Translate a term, such as a zone or a check. One that has no translation is left as it is."""
        return _phrases().get(self.code, {}).get(english, english)

    def figure(self, value: float | None) -> str:
        return self._number(words.figure(value))

    def rate(self, value: float | None) -> str:
        return self._number(words.rate(value))

    def tonnes(self, kg: float | None) -> str:
        return self._number(words.tonnes(kg))

    def percent(self, share: float | None) -> str:
        return self._number("undefined" if share is None else f"{share:.0%}")

    def chance(self, probability: float | None) -> str:
        return self._number(words.chance(probability))

    def _number(self, english: str) -> str:
        if self.code == "en":
            return english
        return english.replace(",", _SPACE).replace(" ", _SPACE).replace(".", ",").replace("%", f"{_SPACE}%")


ENGLISH = Language("en")


@cache
def _phrases() -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__package__).joinpath("phrases.toml").read_text(encoding="utf-8"))
