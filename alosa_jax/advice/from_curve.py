"""From a fitted curve to reference points: as far as the data allow, saying why if not all the way."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import numpy as np

from ..biology.life_history import per_recruit_of
from ..biology.recruitment import mean_factor
from ..engine.delta import Estimates
from ..engine.result import Fit
from ..engine.uncertainty import Status
from ..inference.limits import Limits, limits
from ..inference.profile import Profile, profile
from ..inference.sample import Sampling
from ..notices import Notice, surviving
from ..recruitment import beverton_holt as sr
from ..river.inputs.declared import RECENT_YEARS
from ..river.outputs import used_name
from ..runtime.parallel import ThreadPool
from . import warnings as warn
from .advising import Advising, Decisions
from .analysis import Analysis, CurveDraws, GridCase, Profiles
from .curve_fitting import curve_errors
from .decision_table import WIDER, Priors, best_rate, curve_factors, rows_with_data, rows_without_data, typical_curve
from .expected_yield import expected_yield
from .msy_profiles import msy_profiles
from .passage import passage_effects
from .point_errors import LIFE_FIELDS, points_with_errors, ratio_quantiles
from .posterior_yield import PosteriorYield, posterior_yield
from .reference_points import ReferencePoints
from .schema import AdviceCurve

_INSIDE_DRAWS = 4096


def advise(
    analysis: Analysis, advising: Advising, sampling: Sampling | None, assessed: Fit | None = None, inside: bool = False
) -> Analysis:
    """Add what needs a life history. Without `sampling`, u_max_ey is by quadrature alone.

    `assessed` is the fit behind the series. It adds the errors of what it estimated, and any curve `inside` it.
    """
    series_fit, life_history, sampled = analysis.spawner_recruit, advising.life_history, None
    with ThreadPool(1) as pool:
        if sampling and analysis.alternatives:
            prior, factor = priors_for(analysis, advising).for_advice, curve_factors(series_fit)[analysis.curve]
            sampled = pool.submit(posterior_yield, analysis.pairs, series_fit, prior, life_history, factor, sampling)
        if assessed is not None and inside:
            analysis = _with_inside_curve(analysis, assessed)
        analysis = _with_points(replace(analysis, life_history=life_history), advising, assessed)
        if assessed is not None and inside and analysis.spawner_recruit.status == sr.ESTIMATED:
            analysis = replace(analysis, inside_draws=_inside_draws(analysis, assessed))
        if assessed is not None and sampled:
            _ = analysis.profiles.traced  # which an assessment will want, and which fills the wait for the draws
        analysis = _with_expected_yield(analysis, series_fit, advising, sampled)
    assert analysis.reference_points is not None
    warnings = *warn.of_points(analysis.reference_points), *warn.of_alternatives(analysis, life_history)
    return replace(analysis, warnings=(*analysis.warnings, *warnings))


def _with_points(analysis: Analysis, advising: Advising, assessed: Fit | None) -> Analysis:
    """Add what follows from one curve: reference points, their profiles, and the effect of a dam.

    That curve is the estimate, or with a prior from other rivers the middle of the posterior.
    """
    fit, life_history, past_dam = (
        analysis.spawner_recruit,
        advising.life_history,
        1 - advising.life.juvenile_loss,
    )
    factor, pairs, priors = curve_factors(fit)[analysis.curve], analysis.pairs, priors_for(analysis, advising)
    typical = (
        typical_curve(pairs if analysis.alternatives else None, priors)
        if priors.informed and not analysis.inside
        else None
    )
    basis = "likelihood" if typical is None else "posterior" if analysis.alternatives else "prior"
    if basis == "prior":  # there is no sigma to make a mean curve with
        analysis, factor = replace(analysis, curve="median"), 1.0

    def curve_of(values: Mapping[str, Any]) -> tuple[float | None, float | None]:
        if typical is not None:
            return factor * np.exp(values["log_alpha"]), factor * np.exp(values["log_r0"])
        if fit.status != sr.ESTIMATED:
            return None, None
        scale = mean_factor(values.get("sigma", fit.sigma)) if analysis.curve == "mean" else 1.0
        return scale * values.get("alpha", fit.alpha), scale * values.get("r0", fit.r0)

    points = points_with_errors(life_history, _sources(analysis, assessed, typical), curve_of)
    alpha, r0 = curve_of(typical.values if typical else {})
    if analysis.inside and "alpha" not in analysis.std_errors:  # so these rates are assumed, not well known
        errors = {name: each for name, each in points.std_errors.items() if name[2:] not in ("msy", "90_msy", "col")}
        points = ReferencePoints(points, errors)
    warnings, of_msy, passage = analysis.warnings, {}, None
    if typical is not None:
        warnings = tuple(warn.with_prior(analysis, basis))
    if (lifetime := (alpha or factor * fit.alpha) * per_recruit_of(life_history).spr0) <= 1:
        warnings += (warn.no_replacement(lifetime),)
    elif analysis.alternatives and not analysis.inside and typical is None:
        of_msy = msy_profiles(analysis.pairs, fit, life_history, factor)
    if advising.life.has_dam and alpha and r0:
        passage = passage_effects(life_history, alpha / past_dam, r0 / past_dam, 1 - past_dam)
    return replace(
        analysis,
        warnings=warnings,
        reference_points=points,
        profiles=replace(analysis.profiles, ready={**analysis.profiles.ready, **of_msy}),
        limits={**analysis.limits, **_limits_of(of_msy)},
        passage=passage,
        advice_curve=AdviceCurve(alpha, r0, basis),
    )


def _with_expected_yield(
    analysis: Analysis, fit: sr.SpawnerRecruitFit, advising: Advising, sampling: Future[PosteriorYield] | None
) -> Analysis:
    """Add what follows from integrating over the curve. `fit` is the one to the series."""
    pairs, life_history, factors = analysis.pairs, advising.life_history, curve_factors(fit)
    priors = priors_for(analysis, advising)
    table, sampled = rows_without_data(life_history, priors), None
    if analysis.alternatives:
        rows, grids = rows_with_data(life_history, priors, pairs, fit, analysis.curve)
        table += rows
        cases = tuple(
            GridCase(name, region, best_rate(life_history, grid, factor))
            for region, grid in zip((priors.region, priors.region.widened(WIDER)), grids, strict=True)
            for name, factor in factors.items()
        )
        failures: list[Notice] = []
        if sampling:
            with surviving("Sampling the recruitment curve", failures):
                sampled = sampling.result()
        analysis = replace(analysis, grid_cases=cases, sampled=sampled)
        warnings = *analysis.warnings, *failures, *warn.of_expected_yield(fit, analysis)
        analysis = replace(analysis, warnings=warnings)
    assert analysis.reference_points is not None
    decisions, by_nuts = Decisions(table, priors, advising), {"u_max_ey": sampled.expected.u_max_ey} if sampled else {}
    points = decisions.added_to(analysis.reference_points, **by_nuts)
    return replace(analysis, reference_points=points, decisions=decisions)


def priors_for(analysis: Analysis, advising: Advising) -> Priors:
    pairs = analysis.pairs
    return advising.priors(np.exp(pairs.log_ssb[pairs.seen].max()) if analysis.alternatives else None)


def _with_inside_curve(analysis: Analysis, assessed: Fit) -> Analysis:
    """Put the catch-at-age model's own curve in place of the one fitted to its series."""
    statuses = {name: assessed.status[name] for name in ("alpha", "r0")}
    alpha, r0 = (
        assessed.estimates[name] if s in (Status.ESTIMATED, Status.FIXED) else np.inf for name, s in statuses.items()
    )
    status = sr.ALPHA_UNBOUNDED if np.isinf(alpha) else sr.R0_UNBOUNDED if np.isinf(r0) else sr.ESTIMATED
    k = 0.0 if np.isinf(alpha) else r0 / alpha
    fit = sr.SpawnerRecruitFit(
        alpha,
        r0,
        k,
        assessed.estimates.get("recruitment_sigma", np.ravel(assessed.data.spread_sigma)[-RECENT_YEARS:].mean()),
        np.nan,
        analysis.spawner_recruit.pairs,
        status,
    )
    profiles = {name: profile(assessed, name) for name, each in statuses.items() if each == Status.ESTIMATED}
    errors = {}
    if status == sr.ESTIMATED:
        errors = curve_errors(fit, assessed.covariance("alpha", "r0").to_numpy() / np.outer([alpha, r0], [alpha, r0]))
    warnings = warn.of_inside_curve(fit, _limits_of(profiles), statuses["alpha"] == Status.FIXED)
    return replace(
        analysis,
        spawner_recruit=fit,
        warnings=tuple(warnings),
        profiles=Profiles(profiles),
        limits=_limits_of(profiles),
        std_errors=errors,
        inside=True,
    )


def _inside_draws(analysis: Analysis, assessed: Fit) -> CurveDraws:
    fit, curve = analysis.spawner_recruit, analysis.advice_curve
    assert curve is not None and analysis.life_history is not None
    covariance = assessed.covariance("alpha", "r0").to_numpy() / np.outer([fit.alpha, fit.r0], [fit.alpha, fit.r0])
    root = Estimates.of({}, covariance).root
    half = root @ np.random.default_rng(0).normal(size=(root.shape[1], _INSIDE_DRAWS // 2))
    alpha, r0 = np.array([[curve.alpha], [curve.r0]]) * np.exp(np.hstack([half, -half]))
    return CurveDraws(alpha, r0, expected_yield(analysis.life_history, alpha, r0).u_max_ey)


def _limits_of(profiles: Mapping[str, Profile]) -> dict[str, Limits]:
    return {name: limits(each.interval()) for name, each in profiles.items()}


def _sources(analysis: Analysis, assessed: Fit | None, typical: Estimates | None) -> list[Estimates]:
    """List the estimates through which the reference points are uncertain."""
    pairs, fit, sources = analysis.pairs, analysis.spawner_recruit, []
    if assessed is not None:
        curve = ("alpha", "r0") if analysis.inside and fit.status == sr.ESTIMATED else ()
        names = {
            name: used_name(name, assessed.estimates) for name in (*LIFE_FIELDS, *curve) if name in assessed.estimates
        }
        values = {name: assessed.estimates[used] for name, used in names.items()}
        sources.append(Estimates.of(values, assessed.covariance(*names.values()).to_numpy()))
    if typical is not None:
        sources.append(typical)
    elif analysis.std_errors and not analysis.inside:
        values = {"alpha": fit.alpha, "r0": fit.r0, "sigma": fit.sigma}
        scale = np.array(list(values.values()))
        sources.append(Estimates.of(values, sr.log_covariance(pairs, fit) * scale * scale[:, None]))
    if fit.pairs >= sr.FEWEST_PAIRS:
        sources.append(ratio_quantiles(np.exp(pairs.log_recruits - pairs.log_ssb)[pairs.seen]))
    return sources
