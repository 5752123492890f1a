"""The first screen of the report, and the terminal's summary: status, advice and trust, in a manager's words."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..advice.limits import BIOMASS_ZONES, biomass_zone, chance_name
from ..diagnostics.text import PRECISION, is_of_precision, not_checked
from ..inference.verdicts import CAUTION, FAIL
from ..report.words import Results
from ..river.changes import changes_in
from ..river.outputs import elements_of, subscript
from .doubts import doubt
from .headline import Headline, Range, estimated_limits, headline
from .phrases import ENGLISH, Language


class Summary(NamedTuple):
    """Each is a list of sentences. `alarms` are said before all else."""

    alarms: list[str]
    status: list[str]
    advice: list[str]
    trust: list[str]


def summary(results: Results, say: Language = ENGLISH) -> Summary:
    changes = ", ".join(map(str, changes_in(results)))
    alarms = list(filter(None, [changes and say("changed", parts=changes), doubt(results, say)]))
    if (last := headline(results)) is None:
        return Summary(alarms, [say("failed")], [], [])
    status = [*_biomass(results, last, say), *_fishing(results, last, say)]
    return Summary(alarms, status, list(_advice(results, last, say)), list(_trust(results, last, say)))


def assessment_lines(results: Results, say: Language = ENGLISH) -> list[str]:
    """A title, then a paragraph each."""
    years, (alarms, *parts) = results["series"]["year"], summary(results, say)
    labelled = zip(("status label", "advice label", "trust label"), parts, strict=True)
    paragraphs = [f"{say(label)}. {' '.join(sentences)}" for label, sentences in labelled if sentences]
    title = f"{results['name']}, {say('to', lower=years[0], upper=years[-1])}"
    return [title, *alarms, *paragraphs, *filter(None, [say("translation")])]


def _range(values: Range, show: Callable[[float], str], say: Language) -> str:
    value, lower, upper = values
    if lower is None or upper is None or lower == upper:
        return show(value)
    return say("range", value=show(value), lower=show(lower), upper=show(upper))


def _point(name: str, results: Results, estimate: float, say: Language) -> str:
    """A limit as it is used, and if that was adopted, with the estimate beside it."""
    advice, show = results["settings"]["advice"], say.percent if name == "u_limit" else say.tonnes
    if fish := advice.get(f"{name}_fish"):
        adopted, show = say("fish", fish=say.figure(fish)), lambda count: say("fish", fish=say.figure(count))
        points, key = results["reference_points"] or {}, "k" if name == "limit" else "ssb_msy"
        estimate = estimate * points[f"{key}_fish"] / points[key] if estimate > 0 else estimate
    elif stated := advice.get(name) or advice.get(f"{name}_kg"):
        adopted = show(stated)
    else:
        return show(estimate)
    adopted = say("adopted", point=adopted)
    return say("beside", adopted=adopted, estimate=show(estimate)) if estimate > 0 else adopted


def _biomass(results: Results, last: Headline, say: Language) -> Iterator[str]:
    if last.biomass and last.chances["p_critical"] is not None:
        chances = {zone: say.chance(last.chances[chance_name(zone)] or 0) for zone in BIOMASS_ZONES}
        yield say("likeliest zone", year=last.year, zone=say.term(last.biomass), **chances)
    elif last.biomass:
        yield say("zone", year=last.year, zone=say.term(last.biomass))
    yield say("biomass", year=last.year, biomass=_range(last.ssb_kg, say.tonnes, say))
    estimated = estimated_limits(results)
    if not last.biomass:
        yield say("no zones")
    elif last.upper_kg is None:
        yield say("limit alone", limit=_point("limit", results, estimated.k, say))
    else:
        upper = _point("upper", results, max(estimated.ssb_msy, estimated.k), say)
        yield say("limits", limit=_point("limit", results, estimated.k, say), upper=upper)
        held = biomass_zone(last.ssb_kg.value, {"k": last.limit_kg, "ssb_msy": last.upper_kg})
        if held != last.biomass:
            yield say("other zone", zone=say.term(str(held)))


def _fishing(results: Results, last: Headline, say: Language) -> Iterator[str]:
    selective = elements_of("selectivity", results["fit"]["estimates"])
    phrase = "assumed rate" if last.u_assumed else "selected rate" if selective else "rate"
    yield say(phrase, rate=_range(last.u, say.percent, say))
    if last.exploitation:
        limit, chance = (
            _point("u_limit", results, estimated_limits(results).u_msy, say),
            last.chances["p_over_exploited"],
        )
        yield say("over", limit=limit) if chance is None else say("over chance", limit=limit, chance=say.chance(chance))


def _advice(results: Results, last: Headline, say: Language) -> Iterator[str]:
    if last.u_target is None:
        if (points := results["reference_points"]) and points["u_35"] and not doubt(results):
            yield say("no target", rate=say.percent(points["u_35"]))
        return
    if last.u_advised is not None:
        yield say("advised", rate=say.percent(last.u_advised))
    if last.catch_kg and last.u_advised:
        yield say("catch", year=results["outlook"]["year"], catch=_range(last.catch_kg, say.tonnes, say))
    reason = say("target adopted" if last.target_from == "adopted" else str(last.target_from))
    yield say("target", rate=say.percent(last.u_target), reason=reason)
    if last.u_advised is not None:
        floor = min(results["settings"]["advice"].get("u_critical", 0.0), last.u_target)
        yield say("rule" if last.upper_kg else "step rule", floor=say.percent(floor))


def _trust(results: Results, last: Headline, say: Language) -> Iterator[str]:
    def named(checks: Iterable[str]) -> str:
        plain = (check.removeprefix(PRECISION) for check in checks)
        return "; ".join(say.term(check[0].lower() + check[1:]) for check in plain)

    yield say(last.basis)
    checks = [each for each in results["diagnostics"]["checks"][1:] if each["verdict"] in (FAIL, CAUTION)]
    imprecise = [each["check"] for each in checks if is_of_precision(each["check"])]
    failed, doubtful = (
        [each["check"] for each in checks if each["verdict"] == verdict and each["check"] not in imprecise]
        for verdict in (FAIL, CAUTION)
    )
    unchecked = not_checked(results)
    if failed or not unchecked:
        yield say("fails", count=len(failed), checks=named(failed)) if failed else say("no failure")
    for phrase, names in (("cautions", doubtful), ("imprecise", imprecise), ("not checked", unchecked)):
        if names:
            yield say(phrase, checks=named(names))
    if results["fit"]["status"].get("alpha") == "fixed":
        yield say("alpha assumed")
    by_element = elements_of("m_adult", results["fit"]["estimates"])
    m_adult = ", ".join(f"{say.rate(m)} {subscript(name)}".strip() for name, m in by_element.items())
    if len(by_element) > 4:
        m_adult = say("to", lower=say.rate(min(by_element.values())), upper=say.rate(max(by_element.values())))
    drifts = results["settings"]["model"].get("mortality") == "random-walk"
    yield say("m of last year" if drifts else "m known", m=m_adult, year=results["series"]["year"][-1])
