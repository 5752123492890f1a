"""`region.json`. Each river's whole results are in a folder of its own."""

from typing import Annotated

from ..assessment.schema import Headline, Range
from ..files.output import Kind
from ..report.schema import AS_OBJECT, Columns, Number, Record, Warned

REGION = Kind("region.json", ("region.html", "region.csv", "region_traits.csv", "region_years.csv"))
Ranged = Annotated[Range, AS_OBJECT]


class RiverSummary(Warned):
    """One river of a region.

    Attributes:
        source: The model, as it was given.
        folder: Of its results, within the region's; or None if they were not written.
        problem: Why it could not be assessed, if so. The rest is then empty.
        together: Whether it was fitted in one model with others.
        doubt: Why no rate is advised, if none is.
        traits: The posterior of each quantity that rivers may share.
    """

    source: str
    folder: str | None = None
    problem: str | None = None
    together: bool = False
    converged: bool = False
    has_ages: bool | None = None
    headline: Headline | None = None
    doubt: str = ""
    traits: dict[str, Ranged] = {}  # noqa: RUF012 (Pydantic copies it)


class Trait(Record):
    """A quantity's value in a `typical` one of that many `rivers`, and its spread among those that are alike."""

    rivers: int
    typical: Ranged
    log_sd: Ranged


class YearEffects(Columns):
    """The common effect on each year class, as a factor on the recruits of a typical river."""

    year_class: list[int]
    median: list[Number]
    lower_95: list[Number]
    upper_95: list[Number]


class Common(Record):
    """What the rivers that were fitted together share, and how well its chains mixed."""

    traits: dict[str, Trait]
    year_effects: YearEffects
    max_rhat: Number
    min_ess: Number


class RegionResults(Warned):
    """What `region.json` holds."""

    format_version: int
    versions: dict[str, str]
    seed: int
    rivers: dict[str, RiverSummary]
    common: Common | None
