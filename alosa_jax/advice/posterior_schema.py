"""The status and advice from a posterior as they are stored. Biomasses and yields are in kg."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from ..inference.schema import Sampler
from ..report.schema import AS_OBJECT, Column, Columns, Number, Record

SCORES = [each / 10 for each in range(-50, 51)]


class ZoneChances(Columns):
    """The chance of each status zone by year, where there are zones."""

    year: list[int]
    p_critical: Column | None = None
    p_cautious: Column | None = None
    p_healthy: Column | None = None
    p_under_exploited: Column | None = None
    p_fully_exploited: Column | None = None
    p_over_exploited: Column | None = None


class CarriedStatus(ZoneChances):
    """The posterior's chances, medians and 95% intervals. Migrated results have them only for biomass and rate."""

    ssb_kg_lower_95: Column
    ssb_kg_median: Column
    ssb_kg_upper_95: Column
    u_lower_95: Column
    u_median: Column
    u_upper_95: Column
    escapement_fish_lower_95: Column | None = None
    escapement_fish_median: Column | None = None
    escapement_fish_upper_95: Column | None = None
    recruits_lower_95: Column | None = None
    recruits_median: Column | None = None
    recruits_upper_95: Column | None = None


class CarriedPoints(Columns):
    """The medians and 95% intervals of the reference points. Migrated results also have the plug-in ones."""

    name: list[str]
    lower_95: Column
    median: Column
    upper_95: Column
    plug_in_lower_95: Column | None = None
    plug_in_median: Column | None = None
    plug_in_upper_95: Column | None = None


class ExpectedYields(Columns):
    """The expected yield at each exploitation rate."""

    u: list[float]
    expected_yield_kg: Column


class Ruling(NamedTuple):
    """The last year's median biomass and chance of being critical, and the rates that follow."""

    ssb_kg: float
    p_critical: float
    u_target: Number
    target_from: str | None
    u_advised: Number

    def without_rates(self) -> "Ruling":
        return Ruling(self.ssb_kg, self.p_critical, None, None, None)


class PriorAndPosterior(Record):
    """A lognormal prior, and what became of it.

    Attributes:
        posterior: The median and the ends of the 95% interval.
        conflict: How far the data moved it, which is standard normal if the prior is right.
        density: Of the posterior, at each of `SCORES` standard deviations of the prior from its median.
        lower, higher: The advice by reweighting, with the prior's median one standard deviation lower, and higher.
    """

    name: str
    meaning: str
    source: str
    median: float
    log_sd: float
    posterior: tuple[float, float, float]
    conflict: float
    density: list[float]
    lower: Annotated[Ruling, AS_OBJECT]
    higher: Annotated[Ruling, AS_OBJECT]


class TotalMortality(Record):
    """Z after the last run, as a median and the ends of its 95% interval; its median limit; and the chance above."""

    z: tuple[float, float, float]
    limit: float
    p_above: float


class CarriedAdvice(Record):
    """The advice from the posterior of the whole model. Results from release 0.3.0 lack the fields with defaults.

    Attributes:
        mean_start_kg: Ties it to its file of draws.
        withheld: Why no catch is advised: any of "chains", "scale" and "deaths".
        scale_ratio: Of the ends of the 95% interval of the last run.
        p_above_reference_year: The chance that the last run weighed more than that of the `reference_year`.
        only_the_priors: With no age samples, the priors that the data have hardly narrowed.
    """

    u_max_ey: Number
    monte_carlo_error: Number
    reference_points: CarriedPoints
    status: CarriedStatus
    curves: ExpectedYields
    sampler: Sampler
    mean_start_kg: Number
    ruling: Annotated[Ruling, AS_OBJECT] | None = None
    withheld: list[Literal["chains", "scale", "deaths"]] = Field(default_factory=list)
    scale_ratio: Number = None
    total_mortality: TotalMortality | None = None
    priors: list[PriorAndPosterior] = Field(default_factory=list)
    reference_year: int | None = None
    p_above_reference_year: Number = None
    only_the_priors: list[str] = Field(default_factory=list)
