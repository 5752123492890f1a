"""Recruitment curves, reference points and status as they are stored. Biomasses and yields are in kg."""

from typing import Annotated, Literal, NamedTuple

from pydantic import ConfigDict, Field

from ..inference.schema import Sampler
from ..report.schema import AS_OBJECT, Column, Columns, Interval, Number, OpenColumns, Record, Warned
from ..report.words import figure, tonnes
from ..river.schema import Run, YearlyEstimates
from .posterior_schema import CarriedAdvice, ZoneChances


class CurveEstimates(Record):
    """The Beverton-Holt fit. It is `fitted_in` the "assessment", or to the "series" that came from it."""

    alpha: Number
    alpha_mean: Number
    k: Number
    r0: Number
    r0_mean: Number
    sigma: Number
    objective: Number
    pairs: int
    status: str
    fitted_in: Literal["assessment", "series"]
    intervals: dict[str, Interval]
    std_errors: dict[str, Number]

    @property
    def is_inside(self) -> bool:
        return self.fitted_in == "assessment"


class MsyPoints(Record):
    """The main points of one curve. They need a life history."""

    u_msy: Number = None
    msy: Number = None
    ssb_msy: Number = None
    ssb0: Number = None
    u_col: Number = None


class Alternative(MsyPoints):
    """The fit of one form of recruitment curve."""

    form: str
    parameters: dict[str, Number]
    sigma: Number
    objective: Number
    aic: Number
    delta_aic: float
    status: str


class Points(Record):
    """The reference points on one curve. Only those that code asks for by name are declared here."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number] = Field(init=False)

    curve: Literal["mean", "median", "given"]
    spr0: Number
    u_35: Number
    u_90_msy: Number
    u_msy: Number
    u_col: Number
    u_max_ey: Number
    ssb_msy: Number
    k: Number
    intervals: dict[str, Interval]
    std_errors: dict[str, Number]

    @property
    def by_name(self) -> dict[str, Number]:
        return {name: value for name, value in self if name not in ("curve", "intervals", "std_errors")}


class AdviceCurve(NamedTuple):
    """The curve behind the reference points. `basis` is "likelihood", "posterior" or "prior"."""

    alpha: Number
    r0: Number
    basis: str


class Bounds(Record):
    """The bounds of any flat priors: on alpha, and on either k or r0."""

    alpha_min: Number = None
    alpha_max: Number
    k_min: Number = None
    k_max: Number = None
    r0_min: Number = None
    r0_max: Number = None

    def in_words(self) -> str:
        alpha = f"alpha up to {figure(self.alpha_max)}"
        if self.k_max:
            return f"{alpha} and k up to {tonnes(self.k_max)}"
        if self.r0_max:
            return f"{alpha} and r0 from {figure((self.r0_min or 0) / 1e6)} to {figure(self.r0_max / 1e6)} million"
        return alpha


class DensityRates(Record):
    """One density's row of the decision table. A mode that lies on a bound is None."""

    density: str
    curve: str
    u_msy: Number
    u_marg: Number
    u_max_ey: Number
    u_max_utility: Number
    u_marg_wider_bounds: Number
    u_max_ey_wider_bounds: Number


class Spread(Record):
    """The standard deviations of log alpha and log r0 among rivers, and their correlation."""

    alpha: float
    r0: Number
    correlation: float


class DecisionTable(Record):
    """The reference rates under each density, with the priors behind them."""

    rows: list[DensityRates]
    relative_yield: dict[str, Column]
    prior: str
    bounds: Bounds
    nursery_area_km2: Number
    species_alpha: float
    species_r0: Number
    species_spread: Spread
    risk_aversion: float


class BoundedPeak(Bounds):
    """The rate with the greatest expected yield, on the "mean" or "median" curve and within some bounds."""

    curve: str
    u_max_ey: Number


class Percentiles(OpenColumns):
    """Percentiles of the posterior of the median curve, with a column for each parameter."""

    percent: list[float]


class YieldPeak(BoundedPeak):
    """The peak of expected yield: by NUTS where there is a `sampler`, and otherwise by quadrature."""

    u_max_ey_grid: Number
    u_max_ey_wider_bounds: Number
    prior: str
    sensitivity: list[BoundedPeak]
    monte_carlo_error: Number = None
    max_yield_kg: Number = None
    percentiles: Percentiles | None = None
    sampler: Sampler | None = None


class StatedLosses(MsyPoints):
    """The passage losses that a life history states, and the points under them."""

    juvenile_loss: float
    adult_loss: float


class LossTable(Columns):
    """The points against the loss at each stage."""

    stage: list[str]
    loss: list[float]
    msy: Column
    ssb_msy: Column
    ssb0: Column
    u_msy: Column
    u_col: Column


class PassageEffects(Record):
    """The effect on the points of losses at a dam, and the loss at each stage that collapses an unfished stock."""

    stated: StatedLosses
    no_loss: MsyPoints
    juvenile_loss_at_collapse: float
    adult_loss_at_collapse: Number
    effects: LossTable


class Advice(Warned):
    """A spawner-recruit analysis, with None for each section that could not be computed."""

    spawner_recruit: CurveEstimates | None
    alternatives: list[Alternative] | None
    reference_points: Points | None
    advice_curve: Annotated[AdviceCurve, AS_OBJECT] | None
    decision_table: DecisionTable | None
    expected_yield: YieldPeak | None
    passage: PassageEffects | None


class GivenCurve(Record):
    """The curve that a user gave, after the juvenile passage loss if that is stated here."""

    alpha: Number
    r0: Number
    juvenile_passage_loss: float = 0.0


class GivenPoints(Warned):
    """The results that `alosa refpoints --json` prints."""

    reference_points: Points
    decision_table: DecisionTable
    given: GivenCurve


class PassageResults(Record):
    """The content of `passage.json`."""

    format_version: int
    versions: dict[str, str]
    given: GivenCurve
    passage: PassageEffects


class Zones(ZoneChances):
    """The zones in which the estimates lie, with the plug-in chances."""

    biomass: list[Literal["critical", "cautious", "healthy"] | None]
    exploitation: list[Literal["under-exploited", "fully exploited", "over-exploited"] | None]


class Deviances(Columns):
    """A likelihood profile."""

    value: Column
    deviance: Column


class Equilibria(OpenColumns):
    """The equilibrium at each exploitation rate, with a column `yield_kg_FORM` for each form of curve."""

    u: list[float]
    spr_kg: Column
    ypr_kg: Column
    yield_kg: Column | None = None
    expected_yield_kg: Column | None = None


class MedianCurves(OpenColumns):
    """Recruits against spawner biomass, by each form that has finite estimates; or the ends of a 95% interval."""

    ssb_kg: list[float]


class Surface(Record):
    """The deviance of the median curve, by alpha and then r0."""

    alpha: Column
    r0: Column
    deviance: list[Column]


class RiverAdvice(Advice, Run):
    """The advice for an assessed river, with what its figures show."""

    series: YearlyEstimates
    status: Zones | None
    carried: CarriedAdvice | None
    profiles: dict[str, Deviances]
    curves: Equilibria | None
    recruitment_curves: MedianCurves | None
    surface: Surface | None

    @property
    def posterior(self) -> CarriedAdvice | None:
        """Give the one posterior of the life-cycle form, if the advice is from that."""
        return self.carried if self.carried and self.carried.ruling else None
