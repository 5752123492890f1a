"""The priors of the life-cycle form: what each is on, its default and its source. All are lognormal."""

from typing import Annotated, Any, NamedTuple

from pydantic import Field, create_model, model_validator

from .values import Positive, Section

M_LOG_SD = 0.25


class Default(NamedTuple):
    """A prior that `[priors]` may replace. A `median` of None is worked out from the river."""

    meaning: str
    median: float | None
    log_sd: float
    source: str


_SIMULATED = "chosen on simulated rivers"
_VAGUE = "vague"

M_ADULT = Default(
    "adult natural mortality, per year",
    None,
    M_LOG_SD,
    "your value, with about the spread of the estimates in Gibson and Myers 2003 (reference points), Table 3, and "
    "Gibson and Breau 2024, Table 6",
)
DEFAULTS = {
    "lifetime_alpha": Default(
        "spawners that one spawner leaves, when they are few and there is no fishing or dam",
        19.0,
        0.7,
        "a little under the alewife's 20.1 in Gibson and Myers 2001, Table 6, and wide enough for another species",
    ),
    "r0": Default("most recruits that the river can produce", None, 1.5, "vague, about twice this river's typical run"),
    "capacity": Default(
        "size of r0, as tonnes of spawners for each km² of nursery",
        55.0,
        0.41,
        "the alewife's in Gibson and Myers 2004",
    ),
    "early_recruits": Default("size of year classes born before the data, as a share of r0", 0.1, 1.25, _SIMULATED),
    "recruitment_sigma": Default(
        "standard deviation of log recruits about the curve",
        0.7,
        0.4,
        "the four rivers of Gibson and Myers 2003 (reference points), Table 3",
    ),
    "maturity_odds": Default("odds that an immature fish matures, at each age", 1.0, 2.5, _VAGUE),
    "maturity_sigma": Default("standard deviation of a year class's logit maturity", 0.5, 0.5, _SIMULATED),
    "mean_f": Default(
        "long-run fishing mortality, F = −ln(1 − u)",
        1.1,
        0.7,
        "vague, about a fishery that takes two thirds of the run",
    ),
    "f_sigma": Default("standard deviation of a year's new departure in ln F", 0.35, 0.25, _SIMULATED),
    "f_correlation_odds": Default(
        "odds of the share of a small departure in ln F that lasts a year", 1.0, 0.7, _SIMULATED
    ),
    "selectivity_odds": Default("odds of an estimated selectivity, at each age", 1.0, 2.0, _VAGUE),
    "h": Default("power of the run in catch per unit of effort", 0.9, 0.25, _SIMULATED),
    "index_scale": Default("scale of an index, over what it would be if half the run were caught", 1.0, 3.0, _VAGUE),
    "catchability_sigma": Default("standard deviation of a step in ln catchability", 0.03, 0.7, _SIMULATED),
    "mortality_sigma": Default("standard deviation of a year's step in ln M", 0.05, 0.7, "vague, about 5% a year"),
    "theta": Default(
        "odds that an aged fish counts as an independent one", None, 1.5, "vague, about a sample worth 100 to 200 fish"
    ),
    "removal_odds": Default("odds that another fishery takes a fish, in a typical year", 0.05, 3.0, _VAGUE),
    "effect": Default("factor of an effect, at its largest value", 1.0, 1.0, "vague, about no effect"),
}


class StatedPrior(Section):
    """A plain number is a median. Whatever is left out keeps its default."""

    median: Positive | None = None
    log_sd: Annotated[float, Field(ge=0.01, le=10)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain_means_median(cls, value: Any) -> Any:
        return value if isinstance(value, dict | StatedPrior) else {"median": value}


_FIELDS: dict[str, Any] = dict.fromkeys(DEFAULTS, (StatedPrior | None, None))
PriorSettings: Any = create_model("PriorSettings", __base__=Section, **_FIELDS)
