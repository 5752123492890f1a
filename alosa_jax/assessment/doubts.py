"""The reasons for which an assessment advises no target."""

import numpy as np

from ..notices import Notice, Severity
from ..report.schema import present
from ..river.changes import sentence
from ..river.inputs.values import rows
from ..river.outputs import subscript
from ..river.text import m_is_determined, vague_selectivity, vague_year_classes
from .phrases import ENGLISH, Language
from .schema import Results


def doubt(results: Results, say: Language = ENGLISH) -> str:
    """Give the first reason not to set limits from these results, or an empty text if there is none."""
    if results.posterior:
        return " ".join(_withheld(results, reason, say) for reason in results.posterior.withheld)
    fit = results.fit
    for name, (lower, upper) in fit.intervals.items():
        if not m_is_determined((lower, upper)):
            ends = {"lower": say.rate(lower or 0), "upper": "∞" if upper is None else say.rate(upper)}
            return say("m open", which=subscript(name), m=say.rate(fit.estimates[name]), **ends)
    if results.lacks_marks:
        return say("no marks")
    if vague_selectivity(fit.std_errors):
        return say("selectivity open")
    if 2 * sum(assumed := results.series.u_assumed or ()) > len(assumed):
        return say("rates assumed", assumed=sum(assumed), years=len(assumed))
    vague, pairs = vague_year_classes(dict(results.series))
    return say("vague classes", vague=vague, pairs=pairs) if results.reference_points and vague > pairs / 4 else ""


def doubt_or_failure(results: Results) -> str:
    """Give the doubt as a table of several runs does, in which a failed fit has no warnings beside it."""
    return doubt(results) if results.fit.converged or results.posterior else "The fit did not converge."


def _withheld(results: Results, reason: str, say: Language) -> str:
    if reason != "deaths":
        return say(
            f"withheld for {reason}", ratio=say.figure(round(present(present(results.posterior).scale_ratio), 1))
        )
    deaths, stated = present(results.diagnostics.deaths), results.settings.life_history.m_adult.start
    if deaths.scores.get("m_adult", 0) < deaths.scores.get("repeat_spawners", 0):
        return f"{say('withheld for deaths')} {say('few repeat spawners')} {say('other losses')}"
    needed = np.mean(
        [present(each) for name, each in results.fit.estimates.items() if name.partition("[")[0] == "m_adult"]
    )
    rates = {"needed": say.rate(float(needed)), "stated": say.rate(float(np.mean(rows(stated))))}
    return f"{say('withheld for deaths')} {say('m needed', **rates)} {say('other losses')}"


def caveats(results: Results) -> list[Notice]:
    """Give the warnings that any work built on an assessment must pass on."""
    changed = Notice("changed-model", Severity.NOTE, sentence(results.changes))
    return [each for each in (changed, Notice("doubtful-assessment", Severity.SERIOUS, doubt(results))) if each]
