"""Status and advice in sentences. Everything here reads the plain data of `results.json`."""

from collections.abc import Mapping
from typing import Any

from ..diagnostics.text import m_shift
from ..inference.verdicts import FAIL, PASS, judge_sampling
from ..report.words import Results, Table, chance, figure, rate, row, span, tonnes
from ..river.changes import change_sentence
from ..river.outputs import elements_of, subscript
from ..river.text import m_is_determined, vague_selectivity, vague_year_classes


def latest(results: Results) -> dict[str, Any] | None:
    """The series and status of the last year that has estimates."""
    known = [i for i, ssb_kg in enumerate(results["series"]["ssb_kg"]) if ssb_kg is not None]
    return row(results["series"] | (results["status"] or {}), known[-1]) if known else None


def method(results: Results) -> str:
    return "VPA" if results["settings"]["model"]["method"] == "vpa" else "catch-at-age fit"


def doubt(results: Results) -> str:
    """Why no target can be advised, if there is a reason. It is said before the status."""
    fit = results["fit"]
    for name, limits in fit["intervals"].items():
        if not m_is_determined(limits):
            return (
                f"Adult M{subscript(name)} is not determined by these data (95% interval "
                f"{span(limits, rate)}). The figures below hold only if M is {rate(fit['estimates'][name])}, so do not "
                "set limits from them."
            )
    if vague_selectivity(fit["std_errors"]):
        return "Selectivity is not determined by these data, so do not set limits from the figures below."
    if 2 * sum(assumed := results["series"].get("u_assumed", ())) > len(assumed):
        return (
            f"The exploitation rate is assumed in {sum(assumed)} of {len(assumed)} years, and so in effect are their "
            "spawners and recruits. Do not set limits from the figures below alone."
        )
    vague, pairs = vague_year_classes(results["series"])
    if results["reference_points"] and vague > pairs / 4:
        return (
            f"The recruitment curve rests on poorly known values for {vague} of {pairs} year classes. That tends to "
            "make a stock look more productive than it is, so do not set limits from the figures below."
        )
    return ""


def status_sentences(results: Results) -> list[str]:
    last, points = latest(results), results["reference_points"]
    if not results["fit"]["converged"] or last is None:
        return [f"The {method(results)} did not converge. No status or advice is given."]
    biomass = f"In {last['year']} spawner biomass was {tonnes(last['ssb_kg'])} (s.e. {tonnes(last['ssb_kg_se'])})"
    source = "assumed" if last.get("u_assumed") else f"s.e. {rate(last['u_se'])}" if last["u_se"] != 0 else "known"
    selected = " on fully selected fish" * bool(elements_of("selectivity", results["fit"]["estimates"]))
    fishing = f"The exploitation rate{selected} was {rate(last['u'])} ({source})"
    if last.get("biomass") is None:
        sentences = [f"{biomass}.", f"{fishing}.", "The data give no MSY reference points, so there are no zones."]
    else:
        zone = f": {last['exploitation']}" if last["exploitation"] else ""
        sentences = [
            f"{biomass}: in the {last['biomass']} zone, against a limit (k) of {tonnes(points['k'])} and an upper "
            f"reference (ssb_msy) of {tonnes(points['ssb_msy'])}.",
            f"{fishing}{zone}, against u_90_msy of {rate(points['u_90_msy'])} and u_msy of {rate(points['u_msy'])}.",
        ]
    if last.get("p_critical") is not None:
        allowing = "Allowing for uncertainty in that year's estimates and in the recruitment curve"
        sentences.append(f"{allowing}, the chances are {_chances(last)}.")
    if carried := _sound_carried(results):
        chances = row(carried["status"], carried["status"]["year"].index(last["year"]))
        sentences.append(f"With the whole model's uncertainty carried through, the chances are {_chances(chances)}.")
    by_element = elements_of("m_adult", results["fit"]["estimates"])
    m_adult = [f"{rate(m)} {subscript(name)}".strip() for name, m in by_element.items()]
    if len(m_adult) > 4:
        m_adult = [" to ".join(dict.fromkeys(rate(end(by_element.values())) for end in (min, max)))]
    shift = m_shift(profile) if (profile := results["diagnostics"].get("m_profile")) else ""
    return [*sentences, f"The zones take adult M as known, at {', '.join(m_adult)}. {shift}".strip()]


def _chances(year: Mapping[str, Any]) -> str:
    over = "" if year["p_over_exploited"] is None else f", and {chance(year['p_over_exploited'])} over-exploited"
    zones = f"{chance(year['p_critical'])} critical, {chance(year['p_cautious'])} cautious"
    return f"{zones} and {chance(year['p_healthy'])} healthy{over}"


def check_sentences(results: Results) -> list[str]:
    """What a reader of the advice must know of the checks: any that failed, and any doubt about the sampling."""
    checks = results["diagnostics"]["checks"][1:]
    failed = [each["check"][0].lower() + each["check"][1:] for each in checks if each["verdict"] == FAIL]
    return [f"The assessment fails {len(failed)} of its checks: {'; '.join(failed)}."] * bool(failed) + [
        f"{each['check']} was not clean. {each['finding']}"
        for each in checks
        if each["check"].startswith("Sampling") and each["verdict"] != PASS
    ]


def _sound_carried(results: Results) -> Results | None:
    """Figures from chains that failed their check stay out of the advice."""
    carried = results["carried"]
    return carried if carried and judge_sampling(carried["sampler"])[0] != FAIL else None


def advice_sentences(results: Results) -> list[str]:
    points, expected, last = results["reference_points"], results["expected_yield"], latest(results)
    if not points or last is None or doubt(results):
        return []
    if points["u_msy"] is None or points["u_max_ey"] is None:
        return [
            "These data do not support a target based on yield. Per-recruit rates need no recruitment curve: "
            f"u_35 is {rate(points['u_35'])} and u_25 is {rate(points['u_25'])}."
        ]
    alpha_fixed = results["fit"]["status"].get("alpha") == "fixed"
    if alpha_fixed or points["u_max_ey"] > points["u_msy"] + 0.01 or points["u_msy"] == 1:
        too_high = f"The rate with the most expected yield, {rate(points['u_max_ey'])}, is too high to serve."
        target = (
            f"For a healthy stock the target exploitation rate is {rate(points['u_90_msy'])}, which gives 90% of MSY "
            f"(u_90_msy, on the {points['curve']} recruitment curve). "
            + ("It follows from the assumed alpha, not from these data." if alpha_fixed else too_high)
        )
    else:
        prior = ", with the prior from other rivers" * (results["decision_table"]["prior"] != "flat")
        wider = f"; {rate(expected['u_max_ey_wider_bounds'])} with prior bounds ten times wider" if expected else ""
        target = (
            f"For a healthy stock the target exploitation rate is {rate(points['u_max_ey'])}, which gives the most "
            f"expected yield (u_max_ey, on the {points['curve']} recruitment curve{prior}{wider}). "
            f"The alternative target, u_90_msy, is {rate(points['u_90_msy'])} and gives 90% of MSY."
        )
    if (carried := _sound_carried(results)) and carried["u_max_ey"]:
        target += f" With the whole model's uncertainty carried through, u_max_ey is {rate(carried['u_max_ey'])}."
    rules = {
        "cautious": "In the cautious zone, removals should be held below the target.",
        "critical": "In the critical zone, removals should be near zero.",
    }
    return [target, rules[last["biomass"]]] if last["biomass"] in rules else [target]


def assessment_lines(results: Results) -> list[str]:
    years = results["series"]["year"]
    title = f"{results['name']}, {years[0]} to {years[-1]}"
    said = *status_sentences(results), *advice_sentences(results), *check_sentences(results)
    return [line for line in (title, change_sentence(results), doubt(results), *said) if line]


def maturity_sentence(results: Results) -> str:
    maturity, settings = results["fit"]["maturity"], results["settings"]
    first, schedules = settings["life_history"]["first_age"], maturity if isinstance(maturity, dict) else {"": maturity}
    lists = (f"{', '.join(map(rate, each))}{sex and f' for {sex}s'}" for sex, each in schedules.items())
    mean = ", averaged over year classes," * (
        settings["model"]["first_spawners"] == "free" or settings["model"]["state_space"]
    )
    return f"The chance that an immature fish matures{mean} from age {first} is {'; and '.join(lists)}."


def carried_table(results: Results) -> Table:
    carried, plug_in = results["carried"], results["expected_yield"]
    rates = (f"{figure(each['u_max_ey'])} ± {figure(each['monte_carlo_error'], 1)}" for each in (plug_in, carried))
    table, points = (
        [("", "Plug-in", "Carried", ""), ("u_max_ey", *rates, "± Monte Carlo error")],
        carried["reference_points"],
    )
    for i, name in enumerate(points["name"]):
        show = rate if name.startswith("u_") else figure if name == "spr0" else lambda kg: figure(kg / 1000)
        cells = (
            "{} ({} to {})".format(*(show(points[prefix + part][i]) for part in ("median", "lower_95", "upper_95")))
            for prefix in ("plug_in_", "")
        )
        table.append((name, *cells, "share of the run" if show is rate else "kg a recruit" if show is figure else "t"))
    return table
