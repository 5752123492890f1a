"""What a reader of an assessment's estimates must be told, beyond what the engine says of the fit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..biology.life_history import SEXES
from ..engine.result import Fit, solution_of, std_errors_by_label
from ..files.formats import plain
from ..inference.limits import limits
from ..inference.profile import Profile
from ..notices import Notice, Severity, listing
from .api import River, assembly_of, has_inside_curve, has_own_likelihood, input_of
from .from_input import mean_weight, rough_run_fish
from .inputs.tables import RiverInput
from .outputs import subscript
from .parts.fishery import assumed_u
from .parts.series import Series
from .text import m_is_determined, vague_selectivity, vague_year_classes

_SUDDEN = 1.3  # standard deviations. The last years are shrunk, so a steady fishery seldom shows so much
_WORSE = 0.1  # as a share of a rate's mean
_CONDITIONS = {"m_adult": ("adult M", 1), "m_juvenile": ("juvenile M", 1), "recruitment": ("recruitment", -1)}
_CONDITIONS["adult_passage"] = "survival past the dam", -1  # each with the sign of a change for the worse
_MISFIT = 1.4  # in sigmas: twice the stated variance


def of_mortality(profiles: Mapping[str, Profile]) -> Iterator[Notice]:
    for name, each in profiles.items():
        lower, upper = interval = each.interval()
        also = ", and whatever changes it," * name.startswith("m_adult_used")
        if not m_is_determined(limits(interval)):
            yield Notice(
                "m-not-determined",
                Severity.SERIOUS,
                f"Adult M{subscript(name)} is not determined: its 95% interval runs from {lower:.2g} to {upper:.2g}, "
                "because these data barely tell natural mortality from fishing. Every figure here assumes M = "
                f"{each.estimate:.2g} and would move with it. Fix m_adult{also} from outside evidence before setting "
                "limits.",
            )
        yield from each.warnings


def of_runaway(read: RiverInput, fitted: Fit) -> Iterator[Notice]:
    """Warn of a vast run, by which the fit makes the catch nothing where the ages leave no room for fishing."""
    seen_kg = np.nanmax(rough_run_fish(read)) * mean_weight(read)
    if (runs := fitted.estimates["run_kg"]).max() > 1000 * seen_kg:
        yield Notice(
            "ran-away",
            Severity.SERIOUS,
            f"The fit has run away: it makes the run of {read.years[runs.argmax()]} over a thousand times anything "
            "caught or counted. Look for an M or a selectivity that the age samples contradict.",
        )


def of_misfit(river: River, fitted: Fit) -> Iterator[Notice]:
    """Warn of errors well beyond their stated sigma, which the standard errors take on trust."""
    if has_own_likelihood(river) or river.data.is_life_cycle:  # whose terms need not be sums of squares
        return
    parts = assembly_of(river).equations.parts
    lognormal = [name for name in river.data.series if type(parts[name]).observe is Series.observe]
    terms = {name: int(river.data.series[name].seen.sum()) for name in lognormal}
    if has_inside_curve(river) and "recruitment_sigma" not in fitted.estimates:
        terms["recruits"] = len(fitted.estimates["log_recruits"])
    for name, count in terms.items():
        size = np.sqrt(2 * fitted.components[name] / max(count, 1))
        if size > _MISFIT and _beyond_chance(size, count):
            yield Notice(
                "misfit",
                Severity.SERIOUS,
                f"The model misses {name} by {size:.1f} times its stated sigma, on average. Either that sigma is "
                "too small or an assumption is wrong, and the standard errors are too small.",
            )


def of_unused(river: River, fitted: Fit) -> Iterator[Notice]:
    """Warn of values of a user's series that come after the last year that it predicts."""
    from ..inference.laws import laws  # slow to import, and seldom needed

    solution = solution_of(fitted)
    yield from _of_unused(input_of(river), laws(solution.objective.joint, solution.parameters()))


def of_posterior(read: RiverInput, medians: Mapping[str, Any], marked: Mapping[str, Any]) -> Iterator[Notice]:
    """Give those of the warnings here that still apply when every unknown has a prior."""
    yield from _of_unused(read, marked)
    yield from _of_conditions(read, medians)
    if read.has_ages:
        yield from _of_marks(read)
        yield from _of_maturity(read)


def _of_unused(read: RiverInput, marked: Mapping[str, Any]) -> Iterator[Notice]:
    for name in (name for name in read.added_sigmas if name in marked):
        if unused := np.isfinite(read.series[name][(count := len(marked[name].value)) :]).sum():
            yield Notice(
                "values-unused",
                Severity.DATA,
                f"{name} is predicted only to {read.years[count - 1]}, so its {unused} later values are not fitted.",
            )


def _beyond_chance(size: float, count: int) -> bool:
    from scipy.special import chdtri  # slow to import, and seldom needed

    return bool(count * size**2 > chdtri(count, 0.001))


def _of_a_sudden_change(read: RiverInput, estimates: Mapping[str, Any]) -> Iterator[Notice]:
    """Warn of a recent change in fishing, which the autoregression shows only in part."""
    departures = estimates["log_f"] - estimates["mean_log_f"]
    surprises = (departures[1:] - estimates["f_correlation"] * departures[:-1]) / estimates["f_sigma"]
    if abs(recent := surprises[-2:].sum() / np.sqrt(2)) > _SUDDEN:
        yield Notice(
            "sudden-change",
            Severity.SERIOUS,
            f"Fishing seems to have {'risen' if recent > 0 else 'fallen'} sharply since {read.years[-3]}. The "
            "autoregressive rate lags such a change, so the last biomass may be too "
            f"{'high' if recent > 0 else 'low'} and its interval too narrow. Compare it with exploitation = "
            '"estimated".',
        )


def _of_worse_conditions(estimates: Mapping[str, Any]) -> Iterator[Notice]:
    """Warn where the limits rest on conditions that are worse than the data's, and so ask less of the stock."""
    for name, (words, worse) in _CONDITIONS.items():
        if worse * (change := estimates.get(f"{name}_held_ratio", 1.0) - 1) > _WORSE:
            yield Notice(
                "limits-lowered",
                Severity.SERIOUS,
                f"The reference points take {words} as {abs(change):.0%} {'above' if change > 0 else 'below'} its "
                "mean over the years of the data. That lowers the biomass that counts as healthy, so worse "
                "conditions can earn more fishing. To prevent that, adopt limits in [advice].",
            )


def resting_on_marks(read: RiverInput) -> str:
    """Say what the model estimates that spawning marks inform."""
    life, model = read.settings.life_history, read.settings.model
    has_maturity = (model.first_spawners == "free" or model.estimate_maturity) and read.sampled.shape[2] > 1
    return " and ".join(["maturity"] * has_maturity + ["adult M"] * life.m_adult.estimate)


def of_data(read: RiverInput, fitted: Fit, series: Mapping[str, np.ndarray]) -> Iterator[Notice]:
    yield from _of_series(read, series)
    life, model = read.settings.life_history, read.settings.model
    if vague := vague_selectivity(plain(std_errors_by_label(fitted))):
        yield Notice(
            "selectivity-not-determined",
            Severity.SERIOUS,
            f"These data barely determine {listing(vague)}: they cannot tell a fish that escapes the gear from one "
            "that is not there. Fix the selectivity from outside evidence, or estimate it at fewer ages.",
        )
    yield from _of_conditions(read, fitted.estimates)
    yield from _of_marks(read)
    if read.settings.is_life_cycle:  # whose priors and heavy tails answer the rest
        yield from _of_maturity(read)
        return
    if model.exploitation == "autoregressive" and "f_sigma" in fitted.estimates:
        yield from _of_a_sudden_change(read, fitted.estimates)
    if "theta" in fitted.estimates:
        yield Notice(
            "effective-size-overstated",
            Severity.SERIOUS,
            "The Dirichlet-multinomial overstates the effective size of the age samples, because the model has "
            "several parameters for each, so the standard errors are too small. Use the multinomial, with "
            'weighting = "francis".',
        )
    if model.method == "vpa":
        yield Notice(
            "vpa-errors",
            Severity.NOTE,
            "A VPA takes the catch at each age as exact. Its standard errors come from the index alone, and all "
            "but vanish a few years back, so they and the chances of the zones understate the uncertainty.",
        )
        if unsampled := _years(read, ~read.has_sample & (read.catch > 0)):
            yield Notice(
                "vpa-unsampled",
                Severity.DATA,
                f"With no age sample for {unsampled}, the VPA divides that catch as the fish that escaped it.",
            )
    else:
        yield from _of_maturity(read)
    if (
        life.maturity is not None
        and "maturity" in fitted.estimates
        and (model.first_spawners == "free" or model.estimate_maturity)
    ):
        yield Notice(
            "maturity-estimated",
            Severity.NOTE,
            "life_history.maturity sets only the last age of maturity here; the fit estimates the rest.",
        )


def _of_conditions(read: RiverInput, estimates: Mapping[str, Any]) -> Iterator[Notice]:
    for name, words in (("yearly_m_adult", "Adult M"), ("yearly_selectivity", "Selectivity")):
        if name in estimates and "m_adult" not in (each.on for each in read.effects if name == "yearly_m_adult"):
            yield Notice(
                "rate-held",
                Severity.NOTE,
                f"{words} varies by year. The reference points, and so the zones, use that of {read.years[-1]}.",
            )
    if not (read.settings.advice.upper_kg or read.settings.advice.upper_fish):
        yield from _of_worse_conditions(estimates)


def _of_marks(read: RiverInput) -> Iterator[Notice]:
    if read.marked_share < 0.5 and (resting := resting_on_marks(read)):
        remedy = (
            "The answer leans on their priors, so give life_history.m_adult and maturity from a similar river."
            if read.settings.is_life_cycle
            else 'Fix life_history.m_adult and maturity from another river, with first_spawners = "recruits" and '
            "estimate_maturity = false."
        )
        yield Notice(
            "few-marks",
            Severity.SERIOUS,
            f"{read.marked_share:.0%} of the sampled fish have spawning marks, and marks are what determine "
            f"{resting}. Ages alone cannot tell a fish that matures late from one that returns, so the data barely "
            f"determine that. {remedy}",
        )


def _of_maturity(read: RiverInput) -> Iterator[Notice]:
    life, model = read.settings.life_history, read.settings.model
    if model.first_spawners == "free" or model.estimate_maturity:
        for sex, absent in zip(SEXES, read.sampled.sum(axis=(0, 3)) == 0, strict=False):
            if absent.any():
                fish = sex if model.sexes == "two" else "fish"
                ages = " or ".join(map(str, life.first_age + np.flatnonzero(absent)))
                yield Notice(
                    "none-matured",
                    Severity.DATA,
                    f"No sampled {fish} matured at age {ages}, so the model has none maturing then.",
                )


def _of_series(read: RiverInput, series: Mapping[str, np.ndarray]) -> Iterator[Notice]:
    if unknown := _years(read, np.isnan(series["u"])):
        yield Notice(
            "years-unknown",
            Severity.DATA,
            f"The data give no exploitation rate or spawner biomass for {unknown}, so the status and the "
            "recruitment curve leave that out. Look for missing catches or age samples in and after those years.",
        )
    if read.u_is_assumed.any():
        yield Notice(
            "rate-assumed",
            Severity.SERIOUS,
            f"The exploitation rate is assumed to be {assumed_u(read):.3g} in {read.u_is_assumed.sum()} of "
            f"{len(read.years)} years ({_years(read, read.u_is_assumed)}), which lack a catch or a whole count. "
            "Their biomass follows from that, and no standard error allows for it.",
        )
    last = {name: values[-1] for name, values in series.items()}
    if last["ssb_kg_se"] > 0.5 * last["ssb_kg"]:
        yield Notice(
            "last-biomass-imprecise",
            Severity.IMPRECISE,
            f"Spawner biomass in {read.years[-1]} is poorly known: its standard error is "
            f"{last['ssb_kg_se'] / last['ssb_kg']:.0%} of the estimate, as those fish have not yet had the chance "
            "to return. Read that year's status with the years before it.",
        )
    vague, pairs = vague_year_classes(plain(series))
    if vague > pairs / 10 and not read.settings.is_life_cycle:
        yield Notice(
            "classes-imprecise",
            Severity.IMPRECISE,
            f"For {vague} of {pairs} year classes, the recruits or their spawners have a standard error "
            "above half the estimate. The recruitment curve takes them as exact, so the reference points are less "
            "certain than their intervals say.",
        )


def _years(read: RiverInput, which: np.ndarray) -> str:
    return listing(read.years[which].astype(str).tolist())
