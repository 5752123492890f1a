"""The kinds of value that `model.toml` holds, with their limits."""

from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from ...files.limits import HEAVIEST_KG, OLDEST_AGE


def _in_kg(weights: list[float]) -> list[float]:
    if max(weights) > HEAVIEST_KG:
        raise ValueError(f"holds {max(weights):g}, which looks like grams. Give kilograms.")
    return weights


def _as_codes(codes: Any) -> Any:
    """Take one code as a list of one, and a number as its text."""
    return [str(code) if type(code) in (int, float) else code for code in (codes if type(codes) is list else [codes])]


def _as_header(header: str) -> str:
    if not any(map(str.isalpha, header)):
        raise ValueError(f"is {header[:30]!r}. Give a column's header, or a number without quotation marks.")
    return header


T = TypeVar("T")
Positive = Annotated[float, Field(gt=0, le=1e15)]
Sigma = Annotated[float, Field(ge=1e-4, le=1e3)]
Mortality = Annotated[float, Field(ge=0, lt=5)]
TotalMortality = Annotated[float, Field(gt=0, lt=5)]
Loss = Annotated[float, Field(ge=0, lt=1)]
Share = Annotated[float, Field(gt=0, le=1)]
Age = Annotated[int, Field(ge=1, le=OLDEST_AGE)]
Year = Annotated[int, Field(ge=-(10**15), le=10**15)]
Weights = Annotated[list[Positive], Field(min_length=2, max_length=OLDEST_AGE), AfterValidator(_in_kg)]
Headers = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Chances = Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1)]

SEXES = "female", "male"
Column = Annotated[str, Field(max_length=200), AfterValidator(_as_header)]
Codes = Annotated[list[str], BeforeValidator(_as_codes)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Sexes(Section, Generic[T]):
    female: T
    male: T


# A tag picks the one form to check a value against, so that an error speaks of that form alone.
BySex = Annotated[
    Annotated[T, Tag("<both>")] | Annotated[Sexes[T], Tag("<sexes>")],
    Discriminator(lambda value: "<sexes>" if isinstance(value, dict | Sexes) else "<both>"),
]
Yearly = Annotated[
    Annotated[T, Tag("<number>")] | Annotated[Column, Tag("<column>")],
    Discriminator(lambda value: "<column>" if isinstance(value, str) else "<number>"),
]
YearlySigma = Yearly[Sigma]
MortalityByAge = Annotated[
    Annotated[Mortality, Tag("<number>")] | Annotated[list[Mortality], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<number>"),
]


class Estimable(Section, Generic[T]):
    """A value that is fixed if it is plain, while `{ start = ..., estimate = true }` is estimated."""

    start: T
    estimate: bool

    @model_validator(mode="before")
    @classmethod
    def _plain_means_fixed(cls, value: Any) -> Any:
        stated = isinstance(value, dict) and not value.keys() & set(SEXES)
        return value if stated or isinstance(value, Estimable) else {"start": value, "estimate": False}


class AdultMortality(Estimable[BySex[MortalityByAge]]):
    """Adult M, which may also be written `{ median = ..., log_sd = ... }`.

    In the life-cycle form it is held only by `estimate = false`, or by a `log_sd` of 0.
    """

    log_sd: Annotated[float, Field(ge=0, le=2)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain_means_fixed(cls, value: Any) -> Any:
        if not isinstance(value, dict) or value.keys() & set(SEXES):
            return value if isinstance(value, Estimable) else {"start": value, "estimate": False}
        if "start" not in value:
            return {"estimate": False} | {"start" if key == "median" else key: each for key, each in value.items()}
        return {"log_sd": 0.0} | value if value.get("estimate") is False else value


def rows(value: Any) -> list[Any]:
    """Give a value for each sex, or the one for both."""
    return [value.female, value.male] if isinstance(value, Sexes) else [value]
