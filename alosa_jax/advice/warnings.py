"""What a reader of a spawner-recruit analysis must be told."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..biology.life_history import LifeHistory
from ..notices import Notice, Severity
from ..recruitment import beverton_holt as sr
from ..report.words import figure, rate, tonnes
from .analysis import Analysis, Limits
from .reference_points import ReferencePoints
from .schema import Bounds

_CLEARLY_BETTER = 2.0  # in AIC


def of_fit(fit: sr.SpawnerRecruitFit, limits: Mapping[str, Limits], has_prior: bool = False) -> Iterator[Notice]:
    if fit.status == sr.TOO_FEW_PAIRS:
        yield Notice(
            "too-few-pairs",
            Severity.NOTE,
            f"No recruitment curve: {fit.pairs} pairs of spawners and recruits, and it needs {sr.FEWEST_PAIRS}.",
        )
    elif fit.status == sr.NO_CONTRAST:
        yield Notice(
            "no-spawner-contrast", Severity.NOTE, "No recruitment curve: the spawners are the same in every year."
        )
    else:
        if fit.pairs < 10:
            yield Notice(
                "few-pairs",
                Severity.IMPRECISE,
                f"The recruitment curve rests on only {fit.pairs} pairs, so its intervals are too narrow.",
            )
        if fit.sigma <= 1e-6:
            yield Notice(
                "exact-curve",
                Severity.NOTE,
                "The recruits lie exactly on the curve, so there are no intervals and no posterior.",
            )
        yield from _of_limits(fit, limits, has_prior)


def of_inside_curve(fit: sr.SpawnerRecruitFit, limits: Mapping[str, Limits], alpha_fixed: bool) -> Iterator[Notice]:
    if alpha_fixed:
        yield Notice(
            "alpha-fixed",
            Severity.SERIOUS,
            f"alpha is fixed at {figure(fit.alpha)}, so u_msy, u_90_msy and u_col follow from that assumption, "
            "and no standard error allows for it.",
        )
    yield from _of_limits(fit, limits)
    yield Notice(
        "inside-curve",
        Severity.NOTE,
        "The zones, their chances and the target rest on the recruitment curve inside the catch-at-age model. The "
        "decision table and the other curves are fitted to the estimated series, with alpha free, for comparison.",
    )


def _of_limits(fit: sr.SpawnerRecruitFit, limits: Mapping[str, Limits], has_prior: bool = False) -> Iterator[Notice]:
    no_points = " No MSY reference point is derived from it, and any u_max_ey is set by its priors' bounds."
    reasons = {
        "alpha": "recruits do not fall off at the lowest spawner levels seen",
        "r0": "recruits do not level off at the highest spawner levels seen",
    }
    for name, reason in reasons.items():
        if np.isinf(getattr(fit, name)):
            yield Notice(
                "curve-undetermined",
                Severity.SERIOUS,
                f"The data do not determine {name}: {reason}, so {name} has no upper limit and no finite "
                f"estimate.{'' if has_prior else no_points}",
            )
        elif name in limits and limits[name][1] is None:
            yield Notice(
                "no-upper-limit",
                Severity.IMPRECISE,
                f"{name} has no upper limit: every value above {figure(limits[name][0] or 0)} is within its 95% "
                "interval, so the reference points that depend on it are uncertain too.",
            )


def with_prior(analysis: Analysis, basis: str) -> Iterator[Notice]:
    """Give the fit's warnings again, for when the reference points rest on a prior from other rivers."""
    if analysis.warnings:  # a stock with bad data has none of its fit
        yield from of_fit(analysis.spawner_recruit, analysis.limits, has_prior=True)
    data = "combined with this river's data" if basis == "posterior" else "alone"
    yield Notice(
        "points-from-prior",
        Severity.NOTE,
        f"The reference points rest on the prior from other rivers {data}, not on the maximum likelihood curve.",
    )


def no_replacement(lifetime: float) -> Notice:
    return Notice(
        "no-replacement",
        Severity.SERIOUS,
        f"The stock cannot replace itself even unfished: alpha × spr0 is {lifetime:.2g}, below 1, so there is "
        "no MSY. Check that spawners are in kg and recruits in fish.",
    )


def of_expected_yield(fit: sr.SpawnerRecruitFit, analysis: Analysis) -> Iterator[Notice]:
    exact, wide = (case.u_max_ey or 0.0 for case in analysis.stated_and_wider)
    region, sampled = analysis.grid_cases[0].region, analysis.sampled
    if sampled:
        yield from sampled.posterior.warnings
        if abs((by_nuts := sampled.expected.u_max_ey or 0.0) - exact) > 4 * sampled.monte_carlo_error + 0.001:
            yield Notice(
                "quadrature-disagrees",
                Severity.SAMPLING,
                f"NUTS gives u_max_ey {by_nuts:.3f} but quadrature gives {exact:.3f}, a gap that Monte Carlo error "
                "does not explain. Trust the quadrature, or take more draws.",
            )
    if abs(wide - exact) > 0.01:
        yield Notice(
            "depends-on-bounds",
            Severity.IMPRECISE,
            f"u_max_ey depends on the bounds of its flat priors: it is {exact:.2f} with "
            f"{Bounds.of(**region.bounds()).in_words()}, and {wide:.2f} with both ten times wider. "
            "Set advice.alpha_max and advice.k_max to the largest values plausible for this river.",
        )
    for name, lower, upper in (("alpha", 0.0, region.alpha_max), (region.size, region.size_min, region.size_max)):
        if 0 < (value := getattr(fit, name)) < np.inf and not lower <= value <= upper:
            side, bound = ("above", upper) if value > upper else ("below", lower)
            remedy = "Check nursery_area_km2, or set advice.k_max" if name == "r0" else f"Raise advice.{name}_max"
            yield Notice(
                "outside-prior-bounds",
                Severity.IMPRECISE,
                f"The series put {name} at {value:,.0f}, {side} its prior's bound of {bound:,.0f}, so u_max_ey "
                f"leaves it out. {remedy} if it is plausible.",
            )


def of_points(points: ReferencePoints) -> Iterator[Notice]:
    if points["u_msy"] == 1:
        yield Notice(
            "yield-never-peaks",
            Severity.NOTE,
            "Yield rises all the way to u = 1, because enough fish spawn before they are fully selected. MSY and "
            "ssb_msy are taken there, and rest wholly on the selectivity.",
        )
    elif points["u_msy"] == 0:
        yield Notice(
            "removals-exceed-msy",
            Severity.SERIOUS,
            "The other removals alone take more than gives MSY, so they leave no rate for the main fishery.",
        )
    elif (most := points.get("u_max_ey")) and points.u_msy and most > points.u_msy + 0.01:
        yield Notice(
            "peak-above-u-msy",
            Severity.NOTE,
            f"u_max_ey ({most:.2f}) is above u_msy ({points.u_msy:.2f}), so fishing at it would count as "
            "over-exploitation. Use u_90_msy as the target, and check the priors' bounds.",
        )


def of_alternatives(analysis: Analysis, life_history: LifeHistory) -> Iterator[Notice]:
    if analysis.alternatives:
        best = min(analysis.alternatives.values(), key=lambda fit: fit.aic)
        if (gap := analysis.alternatives["beverton-holt"].aic - best.aic) > _CLEARLY_BETTER:
            points = best.reference_points(life_history, analysis.curve)
            yield Notice(
                "better-curve",
                Severity.NOTE,
                f"The {best.form} curve fits better than Beverton-Holt, by {gap:.1f} in AIC. The reference points "
                f"are Beverton-Holt's; on that curve u_msy is {rate(points['u_msy'])} and ssb_msy "
                f"{tonnes(points['ssb_msy'])}.",
            )
