"""From spawners and recruits to reference points: as far as the data allow, saying why if not all the way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..advice.curve_comparison import compare_batch
from ..advice.decision_table import WIDER, best_rate, curve_factors, rows_with_data, rows_without_data
from ..advice.msy_profiles import msy_profiles
from ..advice.passage import passage_effects
from ..advice.point_errors import LIFE_FIELDS, Estimates, points_with_errors, ratio_quantiles
from ..advice.posterior_yield import Sampling, posterior_yield
from ..advice.reference_points import ReferencePoints
from ..engine.fit import Fit
from ..engine.profile import profile
from ..engine.uncertainty import Status
from ..estimation import spawner_recruit as sr
from ..estimation.spawner_recruit_profile import profile_alpha, profile_r0
from . import recruitment_warnings as warn
from .advising import Advising, describe_decisions, with_decisions
from .recruitment import Recruitment

_PADDING = 32  # series are padded to a multiple of this many years, so that few lengths are compiled


def fit_curves(series: Sequence[tuple[np.ndarray, np.ndarray]], curve: str, profiled: bool = True) -> list[Recruitment]:
    """Fit each series of spawners and recruits, all in one batch."""
    lengths = [max(1, -(-len(ssb) // _PADDING)) * _PADDING for ssb, _ in series]
    padded = (sr.Pairs.of(*each, max(lengths)) for each in series)
    batch = sr.Pairs(*map(np.stack, zip(*padded, strict=True)))
    fits, found = sr.fit_pairs(batch), []
    for i, alternatives in enumerate(compare_batch(batch, fits)):
        pairs, fit = sr.Pairs(*(column[i, : lengths[i]] for column in batch)), fits._row(i)
        profiles = (
            {"alpha": profile_alpha(pairs, fit), "r0": profile_r0(pairs, fit)} if alternatives and profiled else {}
        )
        errors = {}
        if alternatives and fit.status == sr.ESTIMATED:
            covariance = sr.log_covariance(pairs, fit)
            errors = _std_errors(fit, covariance[:2, :2]) | {"sigma": fit.sigma * covariance[2, 2] ** 0.5}
        warnings = tuple(warn.of_fit(fit, profiles))
        found.append(Recruitment(fit, curve, None, warnings, pairs, alternatives, profiles, _std_errors=errors))
    return found


def advise(
    found: Recruitment, advising: Advising, sampling: Sampling | None, assessed: Fit | None = None
) -> Recruitment:
    """Add what needs a life history. Without `sampling`, u_max_ey is by quadrature alone.

    `assessed` is the fit behind the series. It adds the errors of what it estimated, and its own curve if it has one.
    """
    pairs, series_fit, life_history = found._pairs, found.spawner_recruit, advising.life_history
    if assessed is not None and "r0" in assessed.estimates:
        found = _with_inside_curve(found, assessed)
    fit, warnings, profiles = found.spawner_recruit, list(found.warnings), dict(found.profiles)
    factor = curve_factors(fit)[found.curve]

    def curve_of(values: Mapping[str, Any]) -> tuple[float | None, float | None]:
        if fit.status != sr.ESTIMATED:
            return None, None
        scale = np.exp(values.get("sigma", fit.sigma) ** 2 / 2) if found.curve == "mean" else 1.0
        return scale * values.get("alpha", fit.alpha), scale * values.get("r0", fit.r0)

    points = points_with_errors(life_history, _sources(found, assessed), curve_of)
    if found._inside and "alpha" not in found._std_errors:  # so these rates are assumed, not well known
        errors = {name: each for name, each in points.std_errors.items() if name[2:] not in ("msy", "90_msy", "col")}
        points = ReferencePoints(points, errors)
    if (lifetime := factor * fit.alpha * points["spr0"]) <= 1:
        warnings.append(warn.no_replacement(lifetime))
    elif profiles and not found._inside:
        profiles |= msy_profiles(pairs, fit, life_history, factor)

    priors = advising.priors(np.exp(pairs.log_ssb[pairs.seen].max()) if found.alternatives else None)
    table, sampled, on_grid = rows_without_data(life_history, priors), None, {}
    if found.alternatives:
        rows, grids = rows_with_data(life_history, priors, pairs, series_fit, found.curve)
        table, factors = table + rows, curve_factors(series_fit)
        cases = [
            {"curve": name, "k_max": None, **region.bounds(), "u_max_ey": best_rate(life_history, grid, factor)}
            for region, grid in zip((priors.region, priors.region.widened(WIDER)), grids, strict=True)
            for name, factor in factors.items()
        ]
        stated, wider = (case for case in cases if case["curve"] == found.curve)
        on_grid = {"u_max_ey_grid": stated["u_max_ey"], "u_max_ey_wider_bounds": wider["u_max_ey"]}
        on_grid |= stated | {"prior": advising.advice.prior, "sensitivity": cases}
        if sampling:
            sampled = posterior_yield(
                pairs, series_fit, priors.for_advice, life_history, factors[found.curve], sampling
            )
        warnings += warn.of_expected_yield(series_fit, priors.region, on_grid, sampled)
    by_nuts = {"u_max_ey": sampled.expected.u_max_ey} if sampled else {}
    points = with_decisions(points, life_history, priors, table, **by_nuts)

    passage, kept = None, 1 - advising.life.juvenile_passage_loss
    if advising.life.has_dam and fit.status == sr.ESTIMATED:
        passage = passage_effects(life_history, factor * fit.alpha / kept, factor * fit.r0 / kept, 1 - kept)
    return replace(
        found,
        life_history=life_history,
        warnings=(*warnings, *warn.of_points(points), *warn.of_alternatives(found, life_history)),
        profiles=profiles,
        reference_points=points,
        _decisions=describe_decisions(advising, priors, table),
        _yield=sampled,
        _on_grid=on_grid,
        _passage=passage,
    )


def _with_inside_curve(found: Recruitment, assessed: Fit) -> Recruitment:
    """The catch-at-age model's own curve, in place of the one fitted to its series."""
    statuses = {name: assessed.status[name] for name in ("alpha", "r0")}
    alpha, r0 = (
        assessed.estimates[name] if s in (Status.ESTIMATED, Status.FIXED) else np.inf for name, s in statuses.items()
    )
    status = sr.ALPHA_UNBOUNDED if np.isinf(alpha) else sr.R0_UNBOUNDED if np.isinf(r0) else sr.ESTIMATED
    k = 0.0 if np.isinf(alpha) else r0 / alpha
    fit = sr.SpawnerRecruitFit(alpha, r0, k, assessed.data.spread_sigma, np.nan, found.spawner_recruit.pairs, status)
    profiles = {name: profile(assessed, name) for name, each in statuses.items() if each == Status.ESTIMATED}
    errors = {}
    if status == sr.ESTIMATED:
        errors = _std_errors(fit, assessed.covariance("alpha", "r0").to_numpy() / np.outer([alpha, r0], [alpha, r0]))
    warnings = warn.of_inside_curve(fit, profiles, statuses["alpha"] == Status.FIXED)
    return replace(
        found, spawner_recruit=fit, warnings=tuple(warnings), profiles=profiles, _std_errors=errors, _inside=True
    )


def _sources(found: Recruitment, assessed: Fit | None) -> list[Estimates]:
    """What the reference points are uncertain through."""
    pairs, fit, sources = found._pairs, found.spawner_recruit, []
    if assessed is not None:
        curve = ("alpha", "r0") if found._inside and fit.status == sr.ESTIMATED else ()
        values = {name: assessed.estimates[name] for name in (*LIFE_FIELDS, *curve) if name in assessed.estimates}
        sources.append(Estimates.of(values, assessed.covariance(*values).to_numpy()))
    if found._std_errors and not found._inside:
        values = {"alpha": fit.alpha, "r0": fit.r0, "sigma": fit.sigma}
        sources.append(Estimates.of(values, sr.log_covariance(pairs, fit) * np.outer(*[[*values.values()]] * 2)))
    if fit.pairs >= sr.FEWEST_PAIRS:
        sources.append(ratio_quantiles(np.exp(pairs.log_recruits - pairs.log_ssb)[pairs.seen]))
    return sources


def _std_errors(fit: sr.SpawnerRecruitFit, log_covariance: np.ndarray) -> dict[str, float]:
    """Of alpha, r0 and k, from the covariance of the first two's logarithms. One that is fixed has none."""
    contrasts = {"alpha": np.array([1, 0]), "r0": np.array([0, 1]), "k": np.array([-1, 1])}
    variances = {name: each @ log_covariance @ each for name, each in contrasts.items()}
    return {name: getattr(fit, name) * variance**0.5 for name, variance in variances.items() if variance > 0}
