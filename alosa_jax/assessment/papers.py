"""An assessment in the papers' two steps: the river's fit, and then a curve that takes its estimates as exact."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..advice.advising import Advising
from ..advice.analysis import Analysis
from ..advice.curve_fitting import fit_curves
from ..advice.decision_table import Priors
from ..advice.from_curve import advise, priors_for
from ..advice.limits import Adopted, Limits
from ..advice.status import chance_columns, limits_of_curves, zone_probabilities, zones_by_year
from ..diagnostics.options import Checks
from ..diagnostics.residuals import index_residuals
from ..diagnostics.schema import Outcomes
from ..diagnostics.suite import check_river
from ..engine.fit import fit, fit_within
from ..engine.result import Fit, solution_of
from ..engine.uncertainty import Status
from ..inference.checks import SPREAD, best_of_jitters
from ..inference.draws import Draws
from ..inference.laws import laws
from ..inference.patterns import pattern
from ..inference.profile import Profile, profile
from ..inference.sample import Sampling, draw
from ..notices import Notice, Severity, surviving
from ..report.words import Z_95
from ..river import warnings as warn
from ..river.api import River, assembly_of, has_inside_curve, has_own_likelihood, input_of
from ..river.estimates import Estimates
from ..river.fitted import evaluate, fitted as fitted_values, fitted_series
from ..river.inputs.settings import AdviceSettings
from ..river.outputs import as_used, elements_of
from ..runtime.cores import blas_threads_for
from ..runtime.parallel import ThreadPool
from .declared import what_is_held
from .findings import Estimated, Findings, LazyFit
from .stock import next_run, stocks_of_fit


def run(river: River, advice: AdviceSettings, sampling: Sampling | None, checks: Checks) -> Findings:
    """Fit and assess a river. Without `sampling` the curve has no posterior, and so the zones have no chances."""
    fitted, jitter = fit(river), None
    checks = checks.for_random_effects() if sampling and solution_of(fitted).effects else checks
    if "jitter" in checks.names:  # whose starts are nearly all logarithms and logits
        fitted, jitter = best_of_jitters(fitted, checks.jitters, checks.seed, SPREAD)
    with blas_threads_for(len(solution_of(fitted).restart)), ThreadPool(2) as pool:
        findings = _after_the_fit(river, fitted, advice, sampling, checks, pool.submit)
    return replace(findings, checked=findings.checked.replaced(jitter=jitter)) if jitter else findings


def _after_the_fit(
    river: River,
    fitted: Fit,
    advice: AdviceSettings,
    sampling: Sampling | None,
    checks: Checks,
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
    if converged and "residuals" in checks.names and read.settings.model.method != "vpa":
        bounds = priors if has_inside_curve(river) else None
        sampled = start(_sample_model, fitted, bounds, seed)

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
        warnings += [*analysis.warnings, *what_is_held(read, fitted.estimates)]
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

    if sampled:
        with surviving("Sampling the catch-at-age model", warnings):
            sampled.result()

    stocks, ahead = None, None
    if analysis and sampling:
        with surviving("Running the model on", warnings):
            stocks = stocks_of_fit(river, fitted, series, analysis)
            ahead = stocks and next_run(stocks, river.years[-1] + 1)
    checked = checking.result() if checking else Outcomes.of(asked=checks.names)
    warnings += of_checks
    parts = converged, series, analysis, status, seed, tuple(warnings), checked, stocks, ahead, m_profiles
    return Findings(river, LazyFit(river, fitted), _estimated(river, fitted, analysis, converged), *parts)


def _sample_model(fitted: Fit, priors: Priors | None, seed: int) -> Draws:
    """Draw for the residuals. A curve inside the model has no proper posterior without the bounds of `priors`."""
    if priors is not None:
        region, parameters = priors.region, dict(fitted.model.parameters)
        r0_max = region.size_max * (region.alpha_max if region.size == "k" else 1)
        for name, most in (("alpha", region.alpha_max), ("r0", r0_max)):
            if not (each := parameters[name]).fixed:
                parameters[name] = replace(each, start=np.minimum(each.start, most / 2), upper=most)
        fitted = fit_within(replace(fitted.model, parameters=parameters), fitted.data)
    return draw(fitted, Sampling(200, 1, seed, False), target_accept=0.95)


def _estimated(river: River, fit: Fit, analysis: Analysis | None, converged: bool) -> Estimated:
    joint, p = solution_of(fit).objective.joint, {name: fit.estimates[name] for name in fit.model.parameters}
    marked = laws(joint, p)
    series, samples = fitted_series(marked, len(river.years)), marked.get("composition")
    residuals = index_residuals(river, series, analysis) if converged else {}
    return Estimated(
        fit.estimates,
        fit.to_frame(),
        {"objective": fit.objective, "max_gradient": fit.max_gradient, "components": fit.components},
        partial(_ranges, fit),
        series,
        fitted_values(samples) if samples and samples.law else None,
        None if has_own_likelihood(river) else evaluate(assembly_of(river).cells, joint, p),
        {"patterns": {name: pattern(each)._asdict() | {"residuals": each} for name, each in residuals.items()}},
    )


def _ranges(fit: Fit, name: str, is_positive: bool) -> np.ndarray:
    value = np.asarray(fit.estimates[name])[..., None]
    with np.errstate(all="ignore"):
        sides = np.multiply.outer(fit.std_errors[name], [0, -Z_95, Z_95])
        ranges = value * np.exp(sides / np.where(value > 0, value, 1.0)) if is_positive else value + sides
    return np.where([True, False, False], value, ranges)


def _profiles_of_m(fitted: Fit) -> dict[str, Profile]:
    """Profile each estimated element of the M that the advice uses."""
    status = dict(zip(solution_of(fitted).names.labels, solution_of(fitted).flat.status, strict=True))
    free = [label for label, each in elements_of("m_adult", status).items() if each != Status.FIXED]
    derived = free and free[0].partition("[")[0] not in fitted.model.parameters
    return {label: profile(fitted, label, bounds=(0, np.inf) if derived else None) for label in free}


def _status(series: pd.DataFrame, analysis: Analysis | None, adopted: Adopted, u_assumed: np.ndarray) -> pd.DataFrame:
    """Give the zones of the estimates themselves, and the chance of each."""
    series, points = series.assign(u=series["u"].mask(u_assumed)), analysis.reference_points if analysis else None
    status, limits = zones_by_year(series, points, adopted), Limits.at(points)
    kg_per_fish = series["ssb_kg"] / series["escapement_fish"]
    # With no estimate of the limits, their draws would only reflect the priors' bounds.
    if analysis and analysis.life_history and (draws := analysis.curve_draws) and np.isfinite(limits.k):
        limits = limits_of_curves(analysis.life_history, draws.alpha, draws.r0)
    elif np.isfinite(limits.k) or not any(adopted):
        return status
    estimates = (series[name].to_numpy() for name in ("ssb_kg", "ssb_kg_se", "u", "u_se"))
    chances = zone_probabilities(adopted.over(limits, kg_per_fish.to_numpy()[:, None]), *estimates)
    return status.assign(**chance_columns(chances))
