"""Reading back what an assessment stored."""

import json
from pathlib import Path
from typing import Any

from ..files.errors import InputError
from ..files.output import FORMAT_VERSION, Kind
from ..files.text import read_text


def read_results(path: Path) -> dict[str, Any]:
    """A `results.json`, or the one in a folder."""
    path = path / ASSESSMENT.listing if path.is_dir() else path
    content = read_text(path, "Give the folder that `alosa assess` wrote.").content
    try:
        results = json.loads(content)
        newer = results["format_version"] > FORMAT_VERSION
        results["fit"]["converged"], results["settings"]["life_history"], results["reference_points"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: not the results of an assessment. Give what `alosa assess` wrote.") from None
    if newer:
        raise InputError(f"{path}: written by a later version of alosa-jax. Upgrade to read it.")
    return results


def life_history_of(results: dict[str, Any]) -> dict[str, Any]:
    """The arguments of the `LifeHistory` behind the reference points. Version 0.1 stored them in parts."""
    if "life_history" in results:
        return results["life_history"]
    stated, fit = results["settings"]["life_history"], results["fit"]
    fitted = {"maturity": fit["maturity"] or stated["maturity"], "m_adult": fit["estimates"]["m_adult"]}
    return fitted | {name: stated[name] for name in ("weight_kg", "m_juvenile")}


def curve_of(results: dict[str, Any]) -> tuple[float, float]:
    """The alpha and r0 behind the reference points. In version 0.1 they were always the estimates."""
    if "advice_curve" in results:
        return results["advice_curve"]["alpha"], results["advice_curve"]["r0"]
    suffix = "_mean" * (results["reference_points"]["curve"] == "mean")
    return results["spawner_recruit"][f"alpha{suffix}"], results["spawner_recruit"][f"r0{suffix}"]


_TABLES = (
    *("headline", "series", "parameters", "fitted_series", "fitted_composition", "profiles"),
    *("reference_points", "curves", "alternatives", "decision_table", "passage", "changes"),
    *("checks", "retrospective", "hindcast", "self_test", "m_profile", "m_by_weight"),
    *("carried_points", "carried_status"),
)
_FIGURES = (
    *("status", "data", "fits", "series", "recruitment", "alternatives", "passage", "profiles", "yield", "densities"),
    *("cohorts", "bubbles", "residuals", "retrospective", "hindcast", "mortality", "self_test", "chances"),
)
_BY_FOLDER = *(f"tables/{name}.csv" for name in _TABLES), *(f"figures/{name}.svg" for name in _FIGURES)
ASSESSMENT = Kind("results.json", ("report.html", "posterior.nc", "carried.nc", *_BY_FOLDER))
