"""The parts that `model.toml` may declare any number of: `[[index]]`, `[[removal]]` and `[[effect]]`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...files.headers import tidy
from .indices import INDICES
from .values import Column, Estimable, Loss, Positive, Section, Year, Yearly

RECENT_YEARS = 5  # whose mean a covariate or a removal is held at
MOST_SIGMA = 3.0  # a factor of 20 either way. More is likely a percentage, or an error in fish
LogSigma = Yearly[Annotated[float, Field(ge=1e-4, le=MOST_SIGMA)]]
ON_RATES = "m_adult", "m_juvenile", "recruitment"
RESERVED = {"year", "catch_kg", "catch_fish", *INDICES, "partial_count", "composition", "sample_size", "laplace"}
RESERVED |= {"first_spawners", "recruits", "maturity", "exploitation", "mortality", "selectivity", "catchability"}
RESERVED |= {"catchability_walk", "mortality_walk", "river", "sea", "adult_passage", *ON_RATES}
RESERVED |= {"juvenile_passage_loss", "adult_passage_loss"}


def column_name(header: str) -> str:
    """Give the name under which a declared column is read, without any unit that is stated for it."""
    return re.sub(r"[\W_]+", "_", tidy(header.partition(" as ")[0])).strip("_")


def _as_name(name: str) -> str:
    if not re.fullmatch(r"\w{1,60}", name):
        raise ValueError(f'is {name[:60]!r}. Give a short name of letters, digits and _, such as "seine".')
    return name.casefold()


class Declared(Section):
    """What each has. Its `name`, by default its header up to any bracket, goes before the names of its parameters."""

    name: Annotated[str, AfterValidator(_as_name)] = ""

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, keys: Any) -> Any:
        return cls.defaults(keys) | keys if isinstance(keys, dict) else keys

    @classmethod
    def defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        header = keys["column"] if isinstance(keys.get("column"), str) else ""
        name = column_name(re.sub(r"[(\[].*", "", header)) or column_name(header)
        return {"name": name} if name else {}


class SeriesSettings(Declared):
    column: Column
    sigma: LogSigma


class IndexSettings(SeriesSettings):
    of: Literal["run", "escapement", "spawners", "recruits"]
    unit: Literal["kg", "fish"]
    sigma: LogSigma = 0.5
    h: Estimable[Positive] | None = None

    @classmethod
    def defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return super().defaults(keys) | {"unit": "kg" if keys.get("of") in ("run", "spawners") else "fish"}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.of == "recruits" and (self.h or self.unit == "kg"):
            raise ValueError("an index of recruits is in proportion to their number. Remove h and unit.")
        return self


class RemovalSettings(SeriesSettings):
    stage: Literal["sea", "river"]
    sigma: LogSigma = 0.05
    hold_at: Loss | None = None


class EffectSettings(Declared):
    on: Annotated[str, AfterValidator(column_name)]
    column: Column | None = None
    from_year: Year | None = None
    hold_at: Annotated[float, Field(ge=-1e15, le=1e15)] | None = None

    @classmethod
    def defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return super().defaults(keys) or {"name": column_name(f"{keys.get('on')} from {keys.get('from_year')}")[:60]}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.column is None) == (self.from_year is None):
            raise ValueError("needs either a column, for a covariate, or from_year, for a step. Give one of them.")
        if self.hold_at is not None and self.on not in ON_RATES:
            raise ValueError("an index plays no part in the future, so there is nothing to hold. Remove hold_at.")
        return self


DECLARED: dict[str, type[Declared]] = {"index": IndexSettings, "removal": RemovalSettings, "effect": EffectSettings}
