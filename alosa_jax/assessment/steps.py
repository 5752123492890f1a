"""The steps of an assessment: the river's fit, then recruitment, reference points, status and checks."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..advice.advising import Advising
from ..advice.analysis import Analysis
from ..advice.curve_fitting import fit_curves
from ..advice.from_curve import advise, priors_for
from ..advice.limits import Adopted, Limits, biomass_zone, exploitation_zone
from ..advice.status import chance_columns, limits_of_curves, zone_probabilities
from ..diagnostics.options import NO_CHECKS, Checks
from ..diagnostics.schema import Outcomes
from ..diagnostics.suite import check_river
from ..engine.fit import fit
from ..engine.result import Fit, solution_of
from ..engine.uncertainty import Status
from ..inference.checks import SPREAD, best_of_jitters
from ..inference.profile import Profile, profile
from ..inference.sample import Sampling
from ..notices import Notice, Severity, surviving
from ..river import warnings as warn
from ..river.api import River, has_inside_curve, input_of
from ..river.estimates import Estimates
from ..river.inputs.settings import AdviceSettings
from ..river.outputs import as_used, elements_of
from ..runtime.cores import blas_threads_for
from ..runtime.parallel import ThreadPool
from .carrying import Carried, carry, sample_model, sound_draws
from .declared import what_is_held
from .schema import NextRun
from .stock import Stocks, next_run, stocks_of


@dataclass(frozen=True, eq=False)
class Findings:
    """All that an assessment worked out. The fields that `Assessment` has too are described there."""

    river: River
    fit: Fit
    converged: bool
    series: pd.DataFrame
    m_adult_profiles: Mapping[str, Profile]
    analysis: Analysis | None
    status: pd.DataFrame | None
    seed: int
    warnings: tuple[Notice, ...]
    carried: Carried | None
    checked: Outcomes
    stocks: Stocks | None
    outlook: NextRun | None

    def to_frame(self) -> pd.DataFrame:
        return pd.concat([self.series, self.status], axis=1)


def run(
    river: River, advice: AdviceSettings, sampling: Sampling | None, checks: Checks = NO_CHECKS, carrying: bool = False
) -> Findings:
    """Fit and assess a river. Without `sampling` there is no posterior, and so no chances of the zones."""
    fitted, jitter = fit(river), None
    checks = checks.for_random_effects() if sampling and solution_of(fitted).effects else checks
    if "jitter" in checks.names:  # whose starts are nearly all logarithms and logits
        fitted, jitter = best_of_jitters(fitted, checks.jitters, checks.seed, SPREAD)
    with blas_threads_for(len(solution_of(fitted).restart)), ThreadPool(2) as pool:
        findings = _after_the_fit(river, fitted, advice, sampling, checks, carrying, pool.submit)
    return replace(findings, checked=findings.checked.replaced(jitter=jitter)) if jitter else findings


def _after_the_fit(
    river: River,
    fitted: Fit,
    advice: AdviceSettings,
    sampling: Sampling | None,
    checks: Checks,
    carrying: bool,
    start: Callable[..., Future[Any]],
) -> Findings:
    """Work out the advice, while the model is sampled and checked on threads that this can `start`."""
    read, seed = input_of(river), sampling.seed if sampling else checks.seed
    by_year, converged, warnings = Estimates.of(river, fitted)
    series, life = pd.DataFrame(by_year, pd.Index(river.years, name="year")), read.life_history
    curves, priors = None, None
    if converged and ("maturity" in fitted.estimates or life.maturity is not None):
        ssb, recruits = (
            series[["ssb_kg", "recruits_held" if "recruits_held" in series else "recruits"]]
            .where(lambda values: values > 0)
            .to_numpy()
            .T
        )
        (curves,) = fit_curves([(ssb, recruits)], advice.curve)
        advising = Advising.of(life, advice, as_used(fitted.estimates))
        priors = priors_for(curves, advising)

    sampled, checking, of_checks = None, None, list[Notice]()
    if converged and (carrying or "residuals" in checks.names) and read.settings.model.method != "vpa":
        bounds = priors if has_inside_curve(river) else None
        sampled = start(sample_model, fitted, bounds, sampling or Sampling(400, 1, seed, False))

    def draws() -> Mapping[str, np.ndarray] | None:
        return sampled.result().flat if sampled and not sampled.exception() else None

    if converged and checks.names:
        checking = start(
            check_river, river, fitted, series.copy(), draws, checks, of_checks, sampling and sampling.progress
        )

    m_profiles = _profiles_of_m(fitted) if converged else {}
    warnings = [*warn.of_mortality(m_profiles), *warnings]
    analysis, status, adopted = None, None, Adopted.of(advice.model_dump())
    if curves:
        analysis = advise(curves, advising, sampling, fitted, has_inside_curve(river))
        warnings += [*analysis.warnings, *what_is_held(read, fitted)]
    elif not converged:
        warnings.insert(0, Notice("no-advice", Severity.SERIOUS, "The fit did not converge, so no advice is given."))
    else:
        text = (
            "No year class is seen through its last age of maturity, so there are no recruits and no reference "
            "points. Add years, or give life_history.maturity for the per-recruit points."
        )
        warnings.append(Notice("no-recruits", Severity.NOTE, text))
    if analysis or (converged and any(adopted)):
        status = _status(series, analysis, adopted, read.u_is_assumed)

    carried = None
    if sampled:
        with surviving("Sampling the catch-at-age model", warnings):
            if carrying and analysis and analysis.curve_draws and priors:
                carried = carry(sampled.result(), fitted, series, analysis, priors, seed, adopted)
                warnings += carried.warnings
            sampled.result()
    if converged and carrying and not carried:
        text = "No uncertainty was carried: that needs a sampled catch-at-age model and a recruitment curve."
        warnings.append(Notice("not-carried", Severity.NOTE, text))

    stocks, ahead = None, None
    if analysis and sampling:
        with surviving("Running the model on", warnings):
            stocks = stocks_of(river, fitted, series, analysis, sound_draws(carried))
            ahead = stocks and next_run(stocks, river.years[-1] + 1)
    checked = checking.result() if checking else Outcomes.of(asked=checks.names)
    warnings += of_checks
    for name, reason in checked.refused.items():
        warnings.append(Notice("check-refused", Severity.NOTE, f"The check {name} was not run. {reason}"))
    parts = m_profiles, analysis, status, seed, tuple(warnings), carried, checked
    return Findings(river, fitted, converged, series, *parts, stocks, ahead)


def _profiles_of_m(fitted: Fit) -> dict[str, Profile]:
    """Profile each estimated element of the M that the advice uses."""
    status = dict(zip(solution_of(fitted).names.labels, solution_of(fitted).flat.status, strict=True))
    free = [label for label, each in elements_of("m_adult", status).items() if each != Status.FIXED]
    derived = free and free[0].partition("[")[0] not in fitted.model.parameters
    return {label: profile(fitted, label, bounds=(0, np.inf) if derived else None) for label in free}


def _status(series: pd.DataFrame, analysis: Analysis | None, adopted: Adopted, u_assumed: np.ndarray) -> pd.DataFrame:
    """Give the zones of the estimates themselves, and the chance of each."""
    status, series = pd.DataFrame(index=series.index), series.assign(u=series["u"].mask(u_assumed))
    limits, kg_per_fish = (
        Limits.at(analysis.reference_points if analysis else None),
        series["ssb_kg"] / series["escapement_fish"],
    )
    yearly = [adopted.over(limits, each)._asdict() for each in kg_per_fish]
    status["biomass"] = list(map(biomass_zone, series["ssb_kg"], yearly))
    status["exploitation"] = list(map(exploitation_zone, series["u"], yearly))
    # With no estimate of the limits, their draws would only reflect the priors' bounds.
    if analysis and analysis.life_history and (draws := analysis.curve_draws) and np.isfinite(limits.k):
        limits = limits_of_curves(analysis.life_history, draws.alpha, draws.r0)
    elif np.isfinite(limits.k) or not any(adopted):
        return status
    estimates = (series[name].to_numpy() for name in ("ssb_kg", "ssb_kg_se", "u", "u_se"))
    chances = zone_probabilities(adopted.over(limits, kg_per_fish.to_numpy()[:, None]), *estimates)
    return status.assign(**chance_columns(chances))
