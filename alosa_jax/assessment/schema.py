"""`results.json` and `comparison.json`. Their other sections are with the subjects that they belong to."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from ..advice.limits import chance_name
from ..diagnostics.schema import CheckedRiver
from ..report.schema import AS_OBJECT, Number, OpenColumns, Record, Warned
from ..river.schema import WholeSettings, YearlyEstimates

RESULTS_VERSION = 2


class Range(NamedTuple):
    """An estimate or a median, and its 95% interval."""

    value: Number
    lower: Number
    upper: Number


class Year(Record):
    """One year as the report states it, with its zones."""

    year: int
    ssb_kg: Annotated[Range, AS_OBJECT]
    escapement_fish: Annotated[Range, AS_OBJECT]
    u: Annotated[Range, AS_OBJECT]
    u_assumed: bool
    biomass: str | None
    exploitation: str | None
    chances: dict[str, Number]

    def chance(self, zone: str) -> Number:
        return self.chances[chance_name(zone)]


class Headline(Year):
    """The last year that has estimates, with the limits and the advice.

    Attributes:
        basis: "carried" or "plug-in".
        target_from: "expected yield", "u_msy", "first years' M", "90% of MSY", "adopted" or "limit"; or None.
        catch_kg: The mean catch in the year after the data, at the advised rate.
        z, z_limit: The total mortality of adults after the last run, and its limit. They need a posterior.
        limit_fish, upper_fish: The limits, if they were adopted in fish. Their weights are then the last year's.
    """

    basis: str
    limit_kg: Number
    upper_kg: Number
    u_limit: Number
    u_target: Number
    target_from: str | None
    u_advised: Number
    catch_kg: Annotated[Range, AS_OBJECT] | None
    z: Annotated[Range, AS_OBJECT] | None
    z_limit: Number
    limit_fish: Number = None
    upper_fish: Number = None


class NextRun(Record):
    """The year after the data, and what a rate of 1 would catch then: the mean and its 95% interval."""

    year: int
    exposed_kg: tuple[Number, Number, Number]


class Varying(Record):
    """A "removal" or an "effect", with the stage, rate or index that it is `on`.

    Attributes:
        by_year: A removal's share of the fish, or an effect's factor.
        held: The same in the reference points, or None for an effect on an index.
    """

    name: str
    kind: str
    on: str
    by_year: list[Annotated[Range, AS_OBJECT]]
    held: Number


class Annual(OpenColumns):
    """Each series and other column of the annual table as it was read, and the size of each year's age sample."""

    year: list[int]


class Change(Record):
    """A setting, or an input in one year, that differs from the earlier results'. None is for what is absent."""

    name: str
    year: int | None
    before: str | None
    now: str | None


class Since(Record):
    """What changed since earlier results.

    Attributes:
        name, last_year, before: The river's name, the last year and the headline in those results.
        without_new_years: The headline from today's settings and values up to that year, if it can be had.
        last_ssb_kg_now: That year's spawner biomass, as it is now estimated.
    """

    name: str
    last_year: int
    inputs: list[Change]
    settings: list[Change]
    before: Headline | None
    without_new_years: Headline | None
    last_ssb_kg_now: Annotated[Range, AS_OBJECT] | None


class Results(CheckedRiver):
    """What `results.json` holds. The report is made from this alone.

    Attributes:
        life_history: The arguments of the `LifeHistory` behind the reference points.
        own_quantities: The names in `fit` that only a changed model has.
        lacks_marks: Whether the fit rests on spawning marks that almost no fish have.
        inside_u_max_ey: The peak of expected yield for a curve inside the model.
        effects: The coefficient of each declared effect.
        files, file_hashes, stored_version: What was written with it and in which format, if it was read from a folder.
    """

    seed: int
    life_history: dict[str, Any] | None
    own_quantities: list[str]
    lacks_marks: bool
    outlook: NextRun | None
    inside_u_max_ey: Number
    headline: Headline | None
    effects: dict[str, Annotated[Range, AS_OBJECT]]
    varying: list[Varying]
    annual: Annual | None = None
    since: Since | None = None
    file_hashes: dict[str, str] = Field(default={}, exclude=True)
    stored_version: int = Field(default=RESULTS_VERSION, exclude=True)
    files: list[str] = Field(default=[], exclude=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, table in (("status", self.status), ("carried.status", self.carried and self.carried.status)):
            if table and table.year != self.series.year:
                raise ValueError(f"{name}.year differs from series.year")
        for name in ("spawner_recruit", "advice_curve", "life_history"):
            if self.reference_points and not getattr(self, name):
                raise ValueError(f"there are reference points but no {name}")
        return self


class RunSummary(Record):
    """One row of a comparison. The status is that of the estimates, in the last `year` that has estimates."""

    name: str
    method: str
    indices: str
    composition: str
    converged: bool
    objective: Number
    m_adult: Number
    m_adult_se: Number
    alpha: Number
    k: Number
    sigma: Number
    curve: str | None
    spr0: Number
    u_90_msy: Number
    u_max_ey: Number
    u_target: Number
    u_advised: Number
    u_msy: Number
    u_col: Number
    ssb_msy: Number
    year: int | None
    u: Number
    u_se: Number
    ssb_kg: Number
    ssb_kg_se: Number
    biomass: str | None
    exploitation: str | None
    doubt: str


class RunDetails(Warned):
    """The parts of one run's results that a comparison keeps."""

    series: YearlyEstimates
    inputs: dict[str, str]
    settings: WholeSettings


class ComparisonResults(Warned):
    """What `comparison.json` holds."""

    format_version: int
    versions: dict[str, str]
    runs: list[RunSummary]
    details: dict[str, RunDetails]
