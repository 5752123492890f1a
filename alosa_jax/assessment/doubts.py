"""The reasons for which an assessment advises no target, from the plain data of `results.json`."""

from ..report.words import Results
from ..river.outputs import subscript
from ..river.text import m_is_determined, vague_selectivity, vague_year_classes
from .phrases import ENGLISH, Language


def doubt(results: Results, say: Language = ENGLISH) -> str:
    """Empty if there is none. It is said before the status."""
    fit = results["fit"]
    for name, (lower, upper) in fit["intervals"].items():
        if not m_is_determined((lower, upper)):
            ends = {"lower": say.rate(lower or 0), "upper": "∞" if upper is None else say.rate(upper)}
            return say("m open", which=subscript(name), m=say.rate(fit["estimates"][name]), **ends)
    if results.get("lacks_marks"):
        return say("no marks")
    if vague_selectivity(fit["std_errors"]):
        return say("selectivity open")
    if 2 * sum(assumed := results["series"].get("u_assumed", ())) > len(assumed):
        return say("rates assumed", assumed=sum(assumed), years=len(assumed))
    vague, pairs = vague_year_classes(results["series"])
    return say("vague classes", vague=vague, pairs=pairs) if results["reference_points"] and vague > pairs / 4 else ""
