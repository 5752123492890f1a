"""What the checks of a river find, as it is stored."""

from typing import Annotated

from pydantic import Field

from ..advice.schema import RiverAdvice
from ..inference.schema import Checked
from ..report.schema import AS_OBJECT, Column, Columns, Interval, Number, OpenColumns, Record
from ..river.changes import Change
from ..river.schema import FitSummary, Weighting


class PeelErrors(Columns):
    """Each peel's estimates for its last year over the full fit's, less 1."""

    year: list[int]
    ssb_kg: Column
    u: Column


class PeelSeries(Columns):
    """Each peel's estimates by year."""

    last_year: list[int]
    year: list[int]
    ssb_kg: Column
    u: Column


class Peels(Record):
    """The fits that lack the last years. `peels` is the number asked for."""

    peels: int
    errors: PeelErrors
    series: PeelSeries


class Predictions(Columns):
    """Observed and predicted values, by series and year."""

    series: list[str]
    year: list[int]
    observed: Column
    predicted: Column


class FittedSeries(Predictions):
    """The fit to each yearly series."""

    residual: Column


class Forecasts(Predictions):
    """Each peel's prediction of an index, beside the `naive` one that repeats its last value."""

    naive: Column


class Hindcast(Record):
    """The skill in predicting the next year. `mase` is by index."""

    mase: dict[str, Number]
    predictions: Forecasts


class FittedComposition(Columns):
    """The fit to the age samples, as shares of each year's. A plus marks a cell that holds all older fish too."""

    year: list[int]
    sex: list[str] | None = None
    age: list[int]
    previous_spawnings: list[int | None]
    age_plus: list[bool] | None = None
    spawnings_plus: list[bool] | None = None
    observed: Column
    predicted: Column
    residual: Column


class ResidualPattern(Record):
    """One series' residuals by year, with the tests of `inference.patterns`."""

    years: int
    runs: int
    runs_p: Number
    autocorrelation: Number
    autocorrelation_p: Number
    trend: Number
    trend_p: Number
    size: Number
    size_p: float
    residuals: Column


class WorstCell(Record):
    """The cell of the age samples that is most out in one direction, with its mean residual."""

    sex: str
    age: int
    previous_spawnings: int | None
    mean: float
    p: float


class SampleResiduals(Record):
    """The residuals of the age samples, in the order of `fitted_composition`. The moments are of the telling cells."""

    at: str
    count: int
    mean: Number
    sd: Number
    residual: Column
    telling: list[bool]
    worst_cell: WorstCell | None


class Deaths(Record):
    """Whether the model explains the deaths that the ages show. Each score is standard normal if it does.

    Attributes:
        scores: Of M against its prior, of the recent lack of repeat spawners, and of both. Above 0, too many die.
        score, p: The largest of those, and its p value.
    """

    scores: dict[str, float]
    score: float
    p: float


class WeightedProfile(Record):
    """The profile of M with the sigma of one `series` multiplied by `factor`, or with none changed."""

    series: str | None = None
    sigma: Number = None
    factor: float = 1.0
    best: Number
    lower: Number
    upper: Number
    deviance: Column


class MortalityProfile(Record):
    """The objective against adult M: by component, and under each weight. The first weight is as stated."""

    m_adult: list[float]
    used: float
    components: dict[str, Column]
    weights: list[WeightedProfile]
    of_own_process: bool  # so that the parameter need not be M itself


class Score(Record):
    """A quantity's relative bias and the coverage of its 95% intervals: over all years, and in the last."""

    bias: float
    coverage: float
    last_bias: Number = None
    last_coverage: Number = None


class YearlyScores(OpenColumns):
    """Each quantity's bias, middle 80% of errors and coverage, by year."""

    year: list[int]


class RiverSelfTest(Record):
    """The refits of a river to simulated data."""

    replicates: int
    converged: int
    summary: dict[str, Score]
    series: YearlyScores


class Outcomes(Checked):
    """The slow checks of a river. What is `expected` is the middle 90% for a right model, by simulation."""

    retrospective: Peels | None = None
    mohns_rho: dict[str, Number] = Field(default_factory=dict)
    mohns_rho_expected: dict[str, Interval | None] = Field(default_factory=dict)
    mohns_rho_p: dict[str, Number] = Field(default_factory=dict)
    hindcast: Hindcast | None = None
    mase_expected: dict[str, Interval | None] = Field(default_factory=dict)
    mase_p: dict[str, Number] = Field(default_factory=dict)
    simulated_retrospectives: int = 0
    composition_residuals: SampleResiduals | None = None
    weighting: Weighting | None = None
    m_profile: MortalityProfile | None = None
    self_test: RiverSelfTest | None = None


class RiverChecks(Outcomes):
    """The slow checks, with the fits to the data that every assessment has."""

    fitted_series: FittedSeries
    fitted_composition: FittedComposition | None
    patterns: dict[str, ResidualPattern]
    deaths: Deaths | None = None


class CheckedRiver(RiverAdvice):
    """A river's fit and advice, with its checks."""

    fit: FitSummary
    changes: list[Annotated[Change, AS_OBJECT]]
    runs: list[list[list[Column]]] | None  # fish by year, sex, age at maturity and previous spawnings
    diagnostics: RiverChecks
