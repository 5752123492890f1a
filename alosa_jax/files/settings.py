"""`model.toml`: its keys, defaults and limits."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from .errors import InputError, refuse_if_any, suggestion
from .text import read_text

Positive = Annotated[float, Field(gt=0, le=1e15)]
Sigma = Annotated[float, Field(ge=1e-4, le=1e3)]
Mortality = Annotated[float, Field(ge=0, lt=5)]
Age = Annotated[int, Field(ge=1, le=40)]

_HEAVIEST_KG = 20  # several times the largest shad


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class DataFiles(Section):
    annual: str = "annual.csv"
    composition: str = "composition.csv"
    credit: str = ""
    cautions: list[str] = []


class AdultMortality(Section):
    start: Mortality
    estimate: bool


class LifeHistorySettings(Section):
    first_age: Age
    last_maturity_age: Age | None = None
    weight_kg: Annotated[list[Positive], Field(min_length=2, max_length=40)]
    m_juvenile: Mortality = 0.4
    m_adult: AdultMortality
    maturity: Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1)] | None = None

    @field_validator("m_adult", mode="before")
    @classmethod
    def _number_means_fixed(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"start": value, "estimate": False}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if max(self.weight_kg) > _HEAVIEST_KG:
            raise ValueError(f"weight_kg holds {max(self.weight_kg):g}, which looks like grams. Give kilograms.")
        if self.m_adult.estimate and self.m_adult.start == 0:
            raise ValueError("m_adult cannot be estimated from a start of 0. Start it above 0.")
        if self.maturity is not None and self.maturity[-1] != 1:
            raise ValueError("maturity must end in 1, at the age by which every fish has matured.")
        last = self.stated_last_maturity_age
        if self.last_maturity_age not in (None, last):
            raise ValueError(f"maturity runs to age {last}, but last_maturity_age differs. Remove or correct one.")
        if last is not None and not self.first_age <= last <= self.oldest_age:
            raise ValueError(
                f"the last age of maturity is {last}, outside the ages {self.first_age} to {self.oldest_age} that "
                "first_age and weight_kg give. Correct last_maturity_age or maturity, or add weights."
            )
        return self

    @property
    def oldest_age(self) -> int:
        return self.first_age + len(self.weight_kg) - 1

    @property
    def stated_last_maturity_age(self) -> int | None:
        return self.last_maturity_age if self.maturity is None else self.first_age + len(self.maturity) - 1


class LikelihoodSettings(Section):
    composition: Literal["multinomial"] = "multinomial"
    sample_size: Positive | None = None
    catch_sigma: Sigma = 0.05
    cpue_sigma: Sigma = 0.3
    first_spawner_sigma: Sigma = 5.0


class AdviceSettings(Section):
    curve: Literal["mean", "median"] = "mean"
    alpha_max: Positive = 1000.0
    k_max: Positive | None = None


class AdviceOnly(Section):
    """The sections that matter when spawners and recruits are given."""

    life_history: LifeHistorySettings
    advice: AdviceSettings = AdviceSettings()


class Settings(AdviceOnly):
    name: str = ""
    data: DataFiles = DataFiles()
    likelihood: LikelihoodSettings = LikelihoodSettings()


Schema = TypeVar("Schema", bound=Section)


def read_settings(path: Path, schema: type[Schema]) -> tuple[Schema, str]:
    """The checked settings and the file's hash. Sections of a `model.toml` that `schema` lacks are skipped."""
    content, sha256 = read_text(path)
    try:
        document = tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{path}: not valid TOML: {error}. Lines look like key = 0.4 or key = "text".') from None
    skipped = Settings.model_fields.keys() - schema.model_fields.keys()
    try:
        return schema.model_validate({k: v for k, v in document.items() if k not in skipped}), sha256
    except ValidationError as error:
        refuse_if_any([f"{path}, {_explain(detail)}" for detail in error.errors()])
        raise


def _explain(detail: ErrorDetails) -> str:
    *parents, key = detail["loc"]
    where = ".".join(part for part in detail["loc"] if isinstance(part, str))
    if isinstance(key, int):
        where += f", item {key + 1}"
    match detail["type"]:
        case "extra_forbidden":
            section: Any = Settings
            for parent in parents:
                section = section.model_fields[parent].annotation
            return f"{where}: unknown key. {suggestion(str(key), section.model_fields)}"
        case "missing":
            return f"{where}: missing. Add it; `alosa example margaree DIR` gives a complete file to follow."
        case "value_error":
            return f"{where}: {detail['ctx']['error']}"
        case "model_type":
            return f"{where}: should be a section. Write [{where}] on a line above its keys."
    rule = detail["msg"].removeprefix("Input ").removeprefix("List ").replace(" after validation", "")
    return f"{where.removesuffix('.start')}: is {detail['input']!r}, but {rule}. Correct it."
