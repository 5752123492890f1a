"""A river's fit as it is stored."""

from typing import Annotated, Any

from pydantic import Field, PlainSerializer

from ..report.schema import Column, Columns, Interval, Number, Record, Warned
from .inputs.settings import Settings

WholeSettings = Annotated[Settings, PlainSerializer(lambda settings: settings.model_dump())]  # with the defaults


class Run(Warned):
    """What was run, and on what. `inputs` has each file's SHA-256."""

    format_version: int
    name: str
    versions: dict[str, str]
    devices: str
    inputs: dict[str, str]
    settings: WholeSettings


class YearlyEstimates(Columns):
    """The estimates by year, with their standard errors. Recruits are by year class."""

    year: list[int] = Field(min_length=1)
    u: Column
    u_se: Column
    ssb_kg: Column
    ssb_kg_se: Column
    run_kg: Column
    run_kg_se: Column
    escapement_fish: Column
    escapement_fish_se: Column
    recruits: Column
    recruits_se: Column
    recruits_held: Column | None = None  # as they would have been under the conditions of the reference points
    recruits_held_se: Column | None = None
    u_assumed: list[bool] | None = None

    def is_assumed(self, row: int) -> bool:
        """Tell whether the exploitation rate in a row was assumed."""
        return bool(self.u_assumed and self.u_assumed[row])


class Optimum(Record):
    """Where a fit ended. `converged` is whether advice can rest on it."""

    converged: bool
    objective: Number
    max_gradient: Number
    components: dict[str, Number]


class FitSummary(Optimum):
    """The scalars of a fit, and the elements of M and selectivity, by their labels."""

    estimates: dict[str, Number]
    std_errors: dict[str, Number]
    status: dict[str, str]
    intervals: dict[str, Interval]  # of an estimated M
    maturity: Column | dict[str, Column] | None


class FitResults(Optimum, Run):
    """What `fit.json` holds. An estimate, its error and its status have the parameter's own shape."""

    estimates: dict[str, Any]
    std_errors: dict[str, Any]
    status: dict[str, Any]
    series: YearlyEstimates


class Weighting(Record):
    """Francis's factor for the sample sizes with its 95% interval, or None if the data cannot say."""

    factor: Number
    lower: Number
    upper: Number
    uncorrected: Number  # as published, with no allowance for the parameters fitted
    sample_size: float  # the mean, as stated
    effective_size: float  # and as the likelihood takes it
