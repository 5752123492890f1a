"""The first screen of the report, and the terminal's summary: status, advice and trust, in a manager's words."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..advice.limits import BIOMASS_ZONES, biomass_zone
from ..diagnostics.text import not_checked
from ..inference.verdicts import CAUTION, FAIL
from ..report.schema import Number, present
from ..river.inputs.settings import SPR_SHARE
from ..river.outputs import elements_of, subscript
from .doubts import doubt
from .headline import estimated_limits, is_in_fish, lacks_ages
from .phrases import ENGLISH, Language
from .schema import Headline, Range, Results

_TOPICS = {
    "lifetime_alpha": "productivity",
    "m_adult": "adult M",
    "r0": "the size of the stock",
    "capacity": "the size of the stock",
}


class Summary(NamedTuple):
    """The sentences of the first screen, by paragraph. `alarms` are said before all else."""

    alarms: list[str]
    status: list[str]
    advice: list[str]
    trust: list[str]


def summary(results: Results, say: Language = ENGLISH) -> Summary:
    changes = ", ".join(map(str, results.changes))
    alarms = list(filter(None, [changes and say("changed", parts=changes), doubt(results, say)]))
    if (last := results.headline) is None:
        return Summary(alarms, [say("failed")], [], [])
    if not results.fit.converged:
        return Summary(alarms, [say("no status")], [], [])
    if last.ssb_kg.value is None:
        return Summary(alarms, [say("no status"), *_deaths(results, last, say)], [], [])
    status = [*_biomass(results, last, say), *_fishing(results, last, say), *_deaths(results, last, say)]
    if (rise := last.chances.get("p_above_reference_year")) is not None:
        status.append(say("above year", year=present(results.posterior).reference_year, chance=say.chance(rise)))
    return Summary(alarms, status, list(_advice(results, last, say)), list(_trust(results, last, say)))


def assessment_lines(results: Results, say: Language = ENGLISH) -> list[str]:
    """Give the summary as a title and then its paragraphs."""
    years, (alarms, *parts) = results.series.year, summary(results, say)
    labelled = zip(("status label", "advice label", "trust label"), parts, strict=True)
    paragraphs = [f"{say(label)}. {' '.join(sentences)}" for label, sentences in labelled if sentences]
    title = f"{results.name}, {say('to', lower=years[0], upper=years[-1])}"
    return [title, *alarms, *paragraphs, *filter(None, [say("translation")])]


def _range(values: Range, show: Callable[[Number], str], say: Language) -> str:
    value, lower, upper = values
    if lower is None or upper is None or lower == upper:
        return show(value)
    return say("range", value=show(value), lower=show(lower), upper=show(upper))


def _point(name: str, results: Results, estimate: float, say: Language) -> str:
    """Write a limit as it is used, with the estimate beside it if it was adopted."""
    advice, show = results.settings.advice, say.percent if name == "u_limit" else say.tonnes
    if fish := getattr(advice, f"{name}_fish", None):
        adopted, show = say("fish", fish=say.figure(fish)), lambda count: say("fish", fish=say.figure(count))
        points, key = results.reference_points, "k" if name == "limit" else "ssb_msy"
        estimate = estimate * getattr(points, f"{key}_fish") / getattr(points, key) if estimate > 0 else estimate
    elif stated := getattr(advice, name if name == "u_limit" else f"{name}_kg"):
        adopted = show(stated)
    else:
        return show(estimate)
    adopted = say("adopted", point=adopted)
    return say("beside", adopted=adopted, estimate=show(estimate)) if estimate > 0 else adopted


def _biomass(results: Results, last: Headline, say: Language) -> Iterator[str]:
    if last.biomass and last.chance("critical") is not None:
        chances = {zone: say.chance(last.chance(zone) or 0) for zone in BIOMASS_ZONES}
        is_likeliest = last.biomass == max(BIOMASS_ZONES, key=lambda zone: last.chance(zone) or 0)
        yield say(
            "likeliest zone" if is_likeliest else "middle zone", year=last.year, zone=say.term(last.biomass), **chances
        )
    elif last.biomass:
        yield say("zone", year=last.year, zone=say.term(last.biomass))
    yield say("biomass", year=last.year, biomass=_range(last.ssb_kg, say.tonnes, say))
    if is_in_fish(results):
        yield say(
            "escapement", fish=_range(last.escapement_fish, lambda fish: say.figure(fish and float(f"{fish:.3g}")), say)
        )
    estimated = estimated_limits(results)
    if not last.biomass:
        yield say("no zones")
    elif last.upper_kg is None:
        yield say("limit alone", limit=_point("limit", results, estimated.k, say))
    else:
        upper = _point("upper", results, max(estimated.ssb_msy, estimated.k), say)
        yield say("limits", limit=_point("limit", results, estimated.k, say), upper=upper)
        held = biomass_zone(present(last.ssb_kg.value), {"k": last.limit_kg, "ssb_msy": last.upper_kg})
        if held != last.biomass:
            yield say("other zone", zone=say.term(str(held)))


def _fishing(results: Results, last: Headline, say: Language) -> Iterator[str]:
    selective = elements_of("selectivity", results.fit.estimates)
    phrase = "assumed rate" if last.u_assumed else "selected rate" if selective else "rate"
    if last.u.value == 0:
        yield say("closed")
        return
    yield say(phrase, rate=_range(last.u, say.percent, say))
    if last.exploitation:
        limit, chance = (
            _point("u_limit", results, estimated_limits(results).u_msy, say),
            last.chance("over-exploited"),
        )
        yield say("over", limit=limit) if chance is None else say("over chance", limit=limit, chance=say.chance(chance))
        if (lower := results.settings.advice.u_lower) and (chance := last.chance("under-exploited")) is not None:
            yield say("under chance", limit=say.percent(lower), chance=say.chance(chance))


def _deaths(results: Results, last: Headline, say: Language) -> Iterator[str]:
    """Set Z against its limit, where one is stated or the rate of fishing does not tell the whole story."""
    advice, varies = results.settings.advice, any(name.startswith("m_adult_used") for name in results.fit.estimates)
    if last.z and (varies or not last.u.value or advice.z_limit or advice.spr_share != SPR_SHARE):
        chance = say.chance(last.chances["p_above_z_limit"] or 0)
        yield say("z", z=_range(last.z, say.rate, say), limit=say.rate(last.z_limit), chance=chance)


def _advice(results: Results, last: Headline, say: Language) -> Iterator[str]:
    if results.posterior and results.posterior.withheld:
        yield say("no catch")
        return
    if last.u_target is None:
        if (points := results.reference_points) and points.u_35 and not doubt(results):
            yield say("no target", rate=say.percent(points.u_35))
        return
    if last.u_advised is not None:
        yield say("advised", rate=say.percent(last.u_advised))
    if last.catch_kg and last.u_advised:
        yield say("catch", year=present(results.outlook).year, catch=_range(last.catch_kg, say.tonnes, say))
    reason = say("target adopted" if last.target_from == "adopted" else str(last.target_from))
    yield say("target", rate=say.percent(last.u_target), reason=reason)
    if last.u_advised is not None:
        floor = min(results.settings.advice.u_critical, last.u_target)
        yield say("rule" if last.upper_kg else "step rule", floor=say.percent(floor))


def _trust(results: Results, last: Headline, say: Language) -> Iterator[str]:
    def named(topics: Iterable[str]) -> str:
        return "; ".join(map(say.term, topics))

    yield say(last.basis)
    checks = [each for each in results.diagnostics.checks if each.verdict in (FAIL, CAUTION)]
    imprecise = [each.topic for each in checks if each.of_precision]
    failed, doubtful = (
        [each.topic for each in checks if each.verdict == grade and not each.of_precision] for grade in (FAIL, CAUTION)
    )
    unchecked = not_checked(results)
    if failed or not unchecked:
        yield say("fails", count=len(failed), checks=named(failed)) if failed else say("no failure")
    for phrase, names in (("cautions", doubtful), ("imprecise", imprecise), ("not checked", unchecked)):
        if names:
            yield say(phrase, checks=named(names))
    if results.fit.status.get("alpha") == "fixed":
        yield say("alpha assumed")
    if last.u_advised is not None and (priors := results.posterior and results.posterior.priors):
        most = max(priors, key=lambda each: abs((each.higher.u_advised or 0) - (each.lower.u_advised or 0)))
        rates = sorted(each.u_advised or 0 for each in (most.lower, most.higher))
        if say.percent(rates[0]) != say.percent(rates[1]):
            yield say(
                "prior",
                name=say.term(_TOPICS.get(most.name, most.name)),
                lower=say.percent(rates[0]),
                upper=say.percent(rates[1]),
            )
    if not lacks_ages(results):
        yield _mortality(results, say)
        return
    yield say("no ages")
    if "lifetime_alpha" in present(results.posterior).only_the_priors:
        yield say("only the prior's")


def _mortality(results: Results, say: Language) -> str:
    by_element = elements_of("m_adult", results.fit.estimates)
    if results.posterior and len(by_element) == 1 and (interval := results.fit.intervals.get(*by_element)):
        m_adult = _range(Range(*by_element.values(), *interval), say.rate, say)
        return say("m estimated", m=m_adult, year=results.series.year[-1])
    m_adult = ", ".join(f"{say.rate(m)} {subscript(name)}".strip() for name, m in by_element.items())
    if len(rates := [m for m in by_element.values() if m is not None]) > 4:
        m_adult = say("to", lower=say.rate(min(rates)), upper=say.rate(max(rates)))
    drifts = results.settings.model.mortality == "random-walk"
    is_estimated = results.posterior and results.settings.life_history.m_adult.estimate
    return say(
        "m estimated" if is_estimated else "m of last year" if drifts else "m known",
        m=m_adult,
        year=results.series.year[-1],
    )
