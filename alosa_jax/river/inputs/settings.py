"""`model.toml`: its keys, defaults and limits."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from ...files.options import check_choice
from .declared import DECLARED, RESERVED, EffectSettings, IndexSettings, LogSigma, RemovalSettings, column_name
from .indices import INDICES
from .priors import PriorSettings
from .values import (
    AdultMortality,
    Age,
    BySex,
    Chances,
    Codes,
    Estimable,
    Headers,
    Loss,
    Mortality,
    Positive,
    Section,
    Sexes,
    Share,
    TotalMortality,
    Weights,
    Year,
    Yearly,
    YearlySigma,
    rows,
)

NAMED_PRIORS = "flat", "species"
SPR_SHARE = 0.4  # of unfished spawner biomass per recruit, which the usual limit on total mortality leaves
PASSAGE_LOSSES = "juvenile_passage_loss", "adult_passage_loss"


class DataSettings(Section):
    annual: str = "annual.csv"
    composition: str = "composition.csv"
    ageing_error: str | None = None
    ignore: list[str] = []
    missing: Codes = []
    columns: dict[str, Headers] = {}
    sex_codes: dict[str, Literal["F", "M"]] = {}
    first_year: Year | None = None
    last_year: Year | None = None
    partial_count_years: list[Year] = []
    sampled_from: Literal["catch", "escapement"] = "catch"
    credit: str = ""
    cautions: list[str] = []


class LifeHistorySettings(Section):
    first_age: Age
    last_maturity_age: Age | None = None
    weight_kg: BySex[Weights]
    m_juvenile: Mortality = 0.4
    m_adult: AdultMortality
    maturity: BySex[Chances] | None = None
    female_share: Annotated[float, Field(gt=0, lt=1)] = 0.5
    selectivity: Estimable[Annotated[list[Share], Field(min_length=1)]] | None = None
    juvenile_passage_loss: Yearly[Loss] = 0.0
    adult_passage_loss: Yearly[Loss] = 0.0
    spawning_share: Share = 1.0
    nursery_area_km2: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := list(self._contradictions()):
            raise ValueError("\n".join(problems))
        return self

    def _contradictions(self) -> Iterator[str]:
        if uneven := [name for name, each in self.by_sex.items() if np.shape(each.female) != np.shape(each.male)]:
            yield from (f"{name} must have the same length for both sexes. Correct one." for name in uneven)
            return
        if self.m_adult.estimate and np.min(rows(self.m_adult.start)) == 0:
            yield "m_adult cannot be estimated from a start of 0. Start it above 0."
        if self.maturity is not None and any(chances[-1] != 1 for chances in rows(self.maturity)):
            yield "maturity must end in 1, at the age by which every fish has matured."
        if self.selectivity and max(self.selectivity.start) != 1:
            yield "selectivity must be 1 at the fully selected ages. Divide it by its largest value."
        for name, values in (("m_adult", self.m_adult), ("selectivity", self.selectivity)):
            if values and np.size(rows(values.start)[0]) > self.ages:
                yield f"{name} goes past age {self.oldest_age}, the oldest with a weight. Shorten it."
        last = self.stated_last_maturity_age
        if self.last_maturity_age not in (None, last):
            yield f"maturity runs to age {last}, but last_maturity_age differs. Remove or correct one."
        if last is not None and not self.first_age <= last <= self.oldest_age:
            yield (
                f"the last age of maturity is {last}, outside the ages {self.first_age} to {self.oldest_age} that "
                "first_age and weight_kg give. Correct last_maturity_age or maturity, or add weights."
            )

    @property
    def by_sex(self) -> dict[str, Sexes[Any]]:
        values = {"weight_kg": self.weight_kg, "m_adult": self.m_adult.start, "maturity": self.maturity}
        return {name: value for name, value in values.items() if isinstance(value, Sexes)}

    @property
    def ages(self) -> int:
        return len(rows(self.weight_kg)[0])

    @property
    def oldest_age(self) -> int:
        return self.first_age + self.ages - 1

    @property
    def stated_last_maturity_age(self) -> int | None:
        return self.last_maturity_age if self.maturity is None else self.first_age + len(rows(self.maturity)[0]) - 1

    @property
    def juvenile_loss(self) -> float:
        """Give the juvenile passage loss, of a life history in which it is a number."""
        return float(self.juvenile_passage_loss)

    @property
    def has_dam(self) -> bool:
        return bool(self.juvenile_passage_loss or self.adult_passage_loss or self.spawning_share < 1)

    def arguments(self) -> dict[str, Any]:
        """Give the arguments of `LifeHistory`, with the start of whatever is estimated."""
        values = self.model_dump()
        plain = "weight_kg", "maturity", "m_juvenile", "female_share", "adult_passage_loss", "spawning_share"
        starts = {name: values[name]["start"] for name in ("m_adult", "selectivity") if values[name]}
        return {name: values[name] for name in plain} | starts


class ModelSettings(Section):
    form: Literal["life-cycle", "papers"] = "life-cycle"
    method: Literal["catch-at-age", "vpa"] = "catch-at-age"
    first_spawners: Literal["free", "recruits", "beverton-holt"] = "free"
    state_space: bool = False
    estimate_maturity: bool = True
    alpha: Estimable[Positive] = Estimable[Positive](start=60.0, estimate=True)
    z_init: Estimable[TotalMortality] = Estimable[TotalMortality](start=1.0, estimate=True)
    sexes: Literal["pooled", "two"] = "pooled"
    exploitation: Literal["estimated", "autoregressive", "known"] = "estimated"
    catchability: Literal["constant", "random-walk"] = "constant"
    mortality: Literal["constant", "random-walk"] = "constant"
    u_without_count: Annotated[float, Field(gt=0, le=0.999)] | None = None
    h: Estimable[Positive] = Estimable[Positive](start=1.0, estimate=True)
    larvae_follow: Literal["ssb", "spawners"] = "ssb"

    @model_validator(mode="before")
    @classmethod
    def _a_vpa_is_the_papers(cls, keys: Any) -> Any:
        return {"form": "papers"} | keys if isinstance(keys, dict) and keys.get("method") == "vpa" else keys

    @property
    def varying(self) -> list[str]:
        """Give the keys of the processes that are random effects in time."""
        keys = "exploitation", "catchability", "mortality"
        return [key for key in keys if getattr(self, key) in ("autoregressive", "random-walk")]


class LikelihoodSettings(Section):
    escapement_sigma: YearlySigma = 0.1
    cpue_sigma: YearlySigma = 0.3
    larval_sigma: YearlySigma = 0.5
    composition: Literal["multinomial", "dirichlet-multinomial", "normal", "lognormal"] = "multinomial"
    weighting: Literal["as given", "francis"] = "as given"
    sample_size: Positive | None = None
    cap_sample_size: bool = False
    composition_sigma: YearlySigma | None = None
    composition_constant: Share = 0.005
    catch_sigma: YearlySigma = 0.05
    partial_counts: Literal["lower bound", "leave out"] = "lower bound"
    first_spawner_sigma: YearlySigma = 5.0
    recruitment_sigma: LogSigma = 0.6

    @property
    def fits_numbers_caught(self) -> bool:
        return self.composition in ("normal", "lognormal")


class AdviceSettings(Section):
    curve: Literal["mean", "median"] = "mean"
    prior: Annotated[str, Field(min_length=1)] = "flat"  # or "species", or the path of a meta-analysis
    alpha_max: Positive | None = None
    k_max: Positive | None = None
    risk_aversion: Loss = 0.0
    limit_kg: Positive | None = None
    upper_kg: Positive | None = None
    limit_fish: Positive | None = None
    upper_fish: Positive | None = None
    u_limit: Annotated[float, Field(gt=0, lt=1)] | None = None
    u_lower: Annotated[float, Field(gt=0, lt=1)] | None = None
    u_target: Loss | None = None
    u_critical: Loss = 0.0
    z_limit: TotalMortality | None = None
    spr_share: Annotated[float, Field(gt=0, lt=1)] = SPR_SHARE
    reference_year: Year | None = None
    _stored_prior: Any = PrivateAttr(None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = [
            f"{name}_kg and {name}_fish are one point in two units. Keep one."
            for name in ("limit", "upper")
            if getattr(self, f"{name}_kg") and getattr(self, f"{name}_fish")
        ]
        pairs = (
            ("limit_kg", "upper_kg"),
            ("limit_fish", "upper_fish"),
            ("u_lower", "u_limit"),
            ("u_target", "u_limit"),
            ("u_critical", "u_target"),
            ("u_critical", "u_limit"),
        )
        for low, high in pairs:
            if None not in (values := (getattr(self, low), getattr(self, high))) and values[0] > values[1]:
                problems.append(f"{low} is {values[0]:g}, above {high} of {values[1]:g}. Correct one.")
        if problems:
            raise ValueError("\n".join(problems))
        return self

    @property
    def stored_prior(self) -> Any:
        """Give what was read from the file that `prior` names, if it names one."""
        return self._stored_prior

    def keep_prior(self, stored: Any) -> None:
        self._stored_prior = stored

    @property
    def prior_is_a_file(self) -> bool:
        return self.prior not in NAMED_PRIORS


class AdviceOnly(Section):
    """The sections that matter when spawners and recruits are given."""

    life_history: LifeHistorySettings
    advice: AdviceSettings = AdviceSettings()


class Settings(AdviceOnly):
    name: str = ""
    based_on: str | None = None
    data: DataSettings = DataSettings()
    model: ModelSettings = ModelSettings()
    likelihood: LikelihoodSettings = LikelihoodSettings()
    priors: PriorSettings = PriorSettings()
    index: list[IndexSettings] = []
    removal: list[RemovalSettings] = []
    effect: list[EffectSettings] = []

    @property
    def is_life_cycle(self) -> bool:
        return self.model.form == "life-cycle"

    @property
    def effects_used(self) -> list[EffectSettings]:
        """Give the effects, each on its index by name, but for any whose column or index is in `data.ignore`."""
        names = {column_name(each.column): each.name for each in self.index}
        ignored = set(map(column_name, self.data.ignore))
        ignored |= {names[column] for column in ignored & names.keys()}
        used = (each for each in self.effect if not ignored & {each.on, column_name(each.column or "")})
        return [each.model_copy(update={"on": names.get(each.on, each.on)}) for each in used]

    def clashes(self) -> Iterator[tuple[str, str]]:
        """Yield each declared part whose name or series is another's, with what to say."""
        names, fitted = set(RESERVED), {"year", "catch_kg", "catch_fish", *INDICES}
        for kind in DECLARED:
            for number, part in enumerate(getattr(self, kind), start=1):
                if kind != "effect" and column_name(part.column) in fitted:
                    yield (
                        f"{kind} {number}",
                        f"the column {part.column} is fitted already. Give it another header, or remove this.",
                    )
                elif part.name in names:
                    yield (
                        f"{kind} {number}",
                        f'the name {part.name} is taken. Give it another, as in name = "{kind}_{number}".',
                    )
                names.add(part.name)
                fitted |= {column_name(part.column)} if kind != "effect" else set()


def with_curve(advice: AdviceSettings, curve: str | None) -> AdviceSettings:
    """Override the settings' curve, if one is named."""
    check_choice("curve", "mean" if curve is None else curve, "mean", "median")
    return advice.model_copy(update={"curve": curve or advice.curve})
