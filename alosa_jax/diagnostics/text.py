"""A verdict on each check, from what it found."""

import math
from collections.abc import Iterator

from ..advice.posterior_schema import PriorAndPosterior
from ..inference.schema import Checked, FitChecks, Grade, Verdict
from ..inference.verdicts import (
    FAIL,
    NO_REFIT,
    NONE,
    graded,
    judge_sampling,
    judged,
    of_convergence,
    of_jitter,
    of_laplace,
    of_residuals,
    of_self_test,
    p_value,
)
from ..report.words import chance, figure, rate, span
from ..river.inputs.indices import label
from ..river.schema import Weighting
from ..river.text import m_is_determined
from .options import ALL_CHECKS
from .schema import (
    CheckedRiver,
    Deaths,
    Hindcast,
    MortalityProfile,
    Peels,
    ResidualPattern,
    RiverChecks,
    RiverSelfTest,
    SampleResiduals,
)

RHO = -0.22, 0.30  # for short-lived fish (Hurtado-Ferro et al. 2015)
UNEXPLAINED = 0.02  # the p value at which the check of deaths fails
Levels = tuple[float, float]  # the p values at which there is a caution, and a failure
_OF_DRAWS, _OF_REFITS = (0.05, 0.025), (0.1, 0.05)  # 40 refits can show no p below 0.05
_TITLES = {
    "jitter": "Jittered starts",
    "retrospective": "Retrospective",
    "residuals": "Age samples",
    "weighting": "Weight on the age samples",
    "m_profile": "Adult M",
    "self_test": "Self-test",
    "laplace": "Laplace approximation",
}


def judge(results: CheckedRiver) -> Iterator[Verdict]:
    """Give a verdict on each check of a river that was run or refused."""
    checked, levels = results.diagnostics, _OF_DRAWS if results.posterior else _OF_REFITS
    if results.posterior:
        yield judged("Sampling the whole model", *judge_sampling(results.posterior.sampler))
    else:
        yield of_convergence(results.fit.converged, results.fit.max_gradient)
    if checked.jitter:
        yield of_jitter(checked.jitter)
    if checked.retrospective:
        yield _retrospective(checked, checked.retrospective, levels)
    if checked.hindcast:
        yield from _hindcast(checked, checked.hindcast, levels)
    if checked.composition_residuals:
        yield _composition(checked.composition_residuals)
    yield from (_pattern(name, each) for name, each in checked.patterns.items())
    if checked.deaths:
        yield _deaths(checked.deaths)
    if results.posterior and results.posterior.priors:
        yield _priors(results.posterior.priors)
    if checked.weighting:
        yield _weighting(checked.weighting)
    if checked.m_profile:
        yield from _mortality(checked.m_profile)
    if checked.self_test:
        yield _self_test(checked.self_test)
    if checked.laplace:
        yield of_laplace(checked.laplace)
    for name, part in (("recruitment curve", results.expected_yield), ("whole model", results.carried)):
        if part and part.sampler and not results.posterior:
            yield judged(f"Sampling the {name}", *judge_sampling(part.sampler))
    yield from _refusals(checked)
    yield from _last_year(results)


def judge_fit(checked: FitChecks, converged: bool, max_gradient: float | None) -> Iterator[Verdict]:
    """Give a verdict on each check of a fit that need not be a river's."""
    yield of_convergence(converged, max_gradient)
    if checked.jitter:
        yield of_jitter(checked.jitter)
    yield from of_residuals(checked.residuals)
    if checked.self_test:
        yield of_self_test(checked.self_test)
    if checked.laplace:
        yield of_laplace(checked.laplace)
    yield from _refusals(checked)


def _refusals(checked: Checked) -> Iterator[Verdict]:
    for check, reason in checked.refused.items():
        title = check.capitalize() if check in ("jitter", "residuals") else _TITLES[check]
        yield judged(title, NONE, f"It was not run. {reason}", of_precision=check == "self_test")


def _retrospective(checked: RiverChecks, peels: Peels, levels: Levels) -> Verdict:
    rho, errors, asked = checked.mohns_rho, peels.errors, peels.peels
    if not errors.year:
        return judged("Retrospective", NONE, "No peel could be fitted.")
    expected, p = checked.mohns_rho_expected.get("ssb_kg"), checked.mohns_rho_p.get("ssb_kg")
    finding = (
        f"Mohn's rho is {rate(rho['ssb_kg'])} for biomass and {rate(rho['u'])} for u, over {len(errors.year)} of "
        f"{asked} peels. "
    )
    conventional = f"The conventional band is {RHO[0]} to {RHO[1]:.2f}"
    if p is None or expected is None:
        within = all(RHO[0] <= each <= RHO[1] for each in rho.values() if each is not None)
        finding += f"{conventional}. A right model is often outside it, and this one's own could not be simulated."
        return judged("Retrospective", graded(within, True), finding)
    finding += f"If the model is right, the first is from {span(expected, rate)} nine times in ten ({p_value(p)}). "
    return judged("Retrospective", _by_chance(p, levels, len(errors.year) == asked), f"{finding}{conventional}.")


def _by_chance(p: float, levels: Levels, is_otherwise_clean: bool = True) -> Grade:
    return graded(p > levels[0] and is_otherwise_clean, p > levels[1])


def _deaths(deaths: Deaths) -> Verdict:
    finding = "Fishing and the stated M account for the deaths that the age samples show"
    if deaths.p <= _OF_DRAWS[0]:
        finding = (
            f"The age samples show {'more' if deaths.score > 0 else 'fewer'} deaths than fishing and the stated M allow"
        )
    grade = graded(deaths.p > _OF_DRAWS[0], deaths.p > UNEXPLAINED) if deaths.scores else NONE
    return judged("Deaths of adults", grade, f"{finding} ({p_value(deaths.p)}).")


def _priors(priors: list[PriorAndPosterior]) -> Verdict:
    """Judge the prior that the data moved furthest. That is never a failure, since the data then have the last word."""
    worst = max(priors, key=lambda each: abs(each.conflict))
    p = min(1.0, len(priors) * math.erfc(abs(worst.conflict) / 2**0.5))
    finding = f"No prior conflicts with the data ({p_value(p)})."
    if p <= _OF_DRAWS[0]:
        finding = (
            f"The data put the {worst.meaning} ({worst.name}) at {figure(worst.posterior[0])}, far from its prior's "
            f"median of {figure(worst.median)} ({p_value(p)}). See whether that prior, and those data, suit this river."
        )
    return judged("Priors", graded(p > _OF_DRAWS[0], True), finding)


def _hindcast(checked: RiverChecks, hindcast: Hindcast, levels: Levels) -> Iterator[Verdict]:
    for name, mase in hindcast.mase.items():
        years, p = hindcast.predictions.series.count(name), checked.mase_p.get(name)
        grade = NONE if mase is None or years < 3 else graded(mase < 1, True) if p is None else _by_chance(p, levels)
        finding = f"MASE is {rate(mase)} over {years} years. "
        if p is not None and (expected := checked.mase_expected[name]):
            finding += f"If the model is right then 19 times in 20 it is below {rate(expected[1])} ({p_value(p)}). "
        finding += "The convention asks for under 1, which beats repeating the last value."
        yield judged(f"Hindcast of the {label(name)}", grade, finding)


def _composition(residuals: SampleResiduals) -> Verdict:
    from scipy.special import chdtrc  # which the process that draws the report can do without

    if residuals.count < 10 or residuals.sd is None:
        return judged("Age samples", NONE, "Too few cells have fish.")
    mean, size, count = rate(residuals.mean), residuals.sd, residuals.count
    too_large = float(chdtrc(count, count * size**2))
    too_small = 1 - too_large < 0.01 and residuals.at != "estimates"
    finding = f"The {residuals.count} residuals have mean {mean} and size {rate(size)}, against 0 and 1."
    if residuals.at == "estimates":
        finding += " They are taken at the estimates, which makes them too small."
    elif too_large < 0.05 or too_small:
        finding += f" The samples scatter {'more' if size > 1 else 'less'} than their weight implies."
    cell = residuals.worst_cell if residuals.worst_cell and residuals.worst_cell.p < 0.005 else None
    if cell:
        run = "" if cell.previous_spawnings is None else f" on their run number {cell.previous_spawnings + 1}"
        finding += (
            f" The model has too {'few' if cell.mean > 0 else 'many'} {cell.sex} of age {cell.age}{run}: the "
            f"mean residual is {rate(cell.mean)} ({p_value(cell.p)})."
        )
    return judged("Age samples", graded(too_large > 0.05 and not (too_small or cell), too_large > 0.01), finding)


def _pattern(name: str, each: ResidualPattern) -> Verdict:
    least = min(p for p in (each.runs_p, each.autocorrelation_p, each.trend_p, each.size_p) if p is not None)
    finding = (
        f"{each.runs} runs in {each.years} years ({p_value(each.runs_p)}), autocorrelation "
        f"{rate(each.autocorrelation)} ({p_value(each.autocorrelation_p)}), and correlation with the year "
        f"{rate(each.trend)} ({p_value(each.trend_p)})."
    )
    if each.size_p < 0.05:
        finding += f" They are {each.size:.1f} times their stated sigma ({p_value(each.size_p)})."
    title = f"Residuals of {'the ' * (name != 'recruits')}{label(name)}"
    return judged(title, graded(least > 0.025, least > 0.005), finding)


def _weighting(each: Weighting) -> Verdict:
    title = _TITLES["weighting"]
    if each.lower is None or each.upper is None:
        return judged(title, NONE, "The model matches the mean ages too closely for Francis's method.")
    finding = (
        f"Francis's method multiplies their effective size of {figure(round(each.effective_size, 1), 2)} by "
        f"{figure(each.factor, 2)} (95% interval {span([each.lower, each.upper], lambda v: figure(v, 2))})."
    )
    return judged(title, graded(each.lower < 1 < each.upper, each.upper > 0.5), finding)


def _mortality(profile: MortalityProfile) -> Iterator[Verdict]:
    used, stated = profile.used, profile.weights[0]
    if stated.best is None:
        yield judged("Adult M", NONE, "No point of the profile could be solved.")
        return
    limits = lower, upper = stated.lower, stated.upper
    finding = f"The data's best M is {rate(stated.best)} (95% interval {span(limits, rate)}); {rate(used)} is used."
    finding += " This is the parameter m_adult of the changed mortality." * profile.of_own_process
    yield judged("Adult M", graded(consistent := (lower or 0) <= used <= (upper or used) + 1e-9, consistent), finding)
    moved, determined = _m_shift(profile, stated.best), m_is_determined(limits)
    finding = "The data hold M within a factor of three." if determined else "The data barely tell M from fishing."
    yield _precision("adult M", determined and not moved, f"{finding} {moved}".strip())


def _m_shift(profile: MortalityProfile, best: float) -> str:
    """Say which weight moves the best M furthest, if that is by over 0.15."""
    furthest = max(profile.weights, key=lambda row: 0 if row.best is None else abs(row.best - best))
    if not (furthest.series and furthest.sigma and furthest.best) or abs(furthest.best - best) <= 0.15:
        return ""
    return (
        f"The best M runs from {rate(best)} to {rate(furthest.best)} with the weight on the {label(furthest.series)}, "
        f"as its sigma goes from {furthest.sigma / furthest.factor:.2g} to {furthest.sigma:.2g}."
    )


def _last_year(results: CheckedRiver) -> Iterator[Verdict]:
    series, peels = results.series, results.diagnostics.retrospective
    rows = zip(series.year, series.ssb_kg, series.ssb_kg_se, strict=True)
    known = [(year, ssb_kg, error) for year, ssb_kg, error in rows if ssb_kg and error]
    if not (known and results.fit.converged):
        return
    year, ssb_kg, error = known[-1]
    finding = f"The standard error for {year} is {error / ssb_kg:.0%} of the estimate."
    if peels and (revised := [each for each in peels.errors.ssb_kg if each is not None]):
        finding += f" In the peels, a last year's biomass was out by up to {max(revised, key=abs):+.0%}."
    yield _precision("the last year's biomass", error < 0.3 * ssb_kg, finding)


def _precision(topic: str, is_precise: bool, finding: str) -> Verdict:
    return judged(f"Precision of {topic}", graded(is_precise, True), finding, of_precision=True, topic=topic)


def not_checked(results: CheckedRiver) -> list[str]:
    """List the topics of the usual checks that were not asked for."""
    usual = ["retrospective"] if results.posterior else ALL_CHECKS
    return [judged(_TITLES[name], NONE, "").topic for name in usual if name not in results.diagnostics.asked]


def _self_test(test: RiverSelfTest) -> Verdict:
    named = {"ssb_kg": "biomass", "u": "u", "m_adult": "M"}
    parts = {words: test.summary[name] for name, words in named.items() if name in test.summary}
    if not parts:
        return judged("Self-test", FAIL, NO_REFIT, of_precision=True)
    coverage = min(test.converged / test.replicates, *(each.coverage for each in parts.values()))
    bias = max(abs(each.bias) for each in parts.values())
    finding = (
        f"In {test.converged} of {test.replicates} refits to simulated data, 95% intervals covered the truth "
        + ", ".join(
            f"{chance(each.coverage)} of the time for {words} (bias {each.bias:+.1%})" for words, each in parts.items()
        )
    )
    grade = graded(coverage >= 0.88 and bias < 0.1, coverage >= 0.8 and bias < 0.2)
    return judged("Self-test", grade, f"{finding}.", of_precision=True)
