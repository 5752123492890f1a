"""Bringing version 1 of `results.json`, which release 0.3.0 wrote, up to version 2."""

from typing import Any

from .headline import headline
from .schema import RESULTS_VERSION, Results

# What the first builds did not write, with the values that their results had in effect.
_LATER_KEYS: dict[str, Any] = {
    "outlook": None,
    "inside_u_max_ey": None,
    "changes": [],
    "own_quantities": [],
    "lacks_marks": False,
}
# Version 1 knew a check of precision only by its title. These are all that it had, with their topics.
_OF_PRECISION = {
    "Precision of adult M": "adult M",
    "Precision of the last year's biomass": "the last year's biomass",
    "Self-test": "self-test",
}


def from_version_1(old: dict[str, Any]) -> Results:
    """Add what version 1 lacks, and work out the headline again. Its warnings have no codes, so are unclassified.

    A part that is damaged is passed on as it is, for the schema to name.
    """
    new = _LATER_KEYS | old | {"format_version": RESULTS_VERSION, "headline": None, "stored_version": 1}
    new |= {"effects": {}, "varying": []}
    if isinstance(texts := new.pop("warnings", None), list):
        new["notices"] = [{"code": "unclassified", "severity": None, "text": text} for text in texts]
    if isinstance(settings := old.get("settings"), dict) and isinstance(model := settings.get("model"), dict):
        new["settings"] = settings | {"model": {"form": "papers"} | model}
    if isinstance(carried := old.get("carried"), dict):
        new["carried"] = {"mean_start_kg": None} | carried
    if isinstance(checked := old.get("diagnostics"), dict):
        checked = new["diagnostics"] = dict(checked)
        if isinstance(verdicts := checked.get("checks"), list):
            checked["checks"] = [_with_topic(each) if isinstance(each, dict) else each for each in verdicts]
        if isinstance(profile := checked.get("m_profile"), dict):
            checked["m_profile"] = {"of_own_process": False} | profile
    results = Results.model_validate(new)
    return results.replaced(headline=headline(results))


def _with_topic(verdict: dict[str, Any]) -> dict[str, Any]:
    title = str(verdict.get("check"))
    topic = _OF_PRECISION.get(title, title[:1].lower() + title[1:])
    return verdict | {"topic": topic, "of_precision": title in _OF_PRECISION}
