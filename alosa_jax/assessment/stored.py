"""Reading back what an assessment stored."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..files.errors import InputError
from ..files.output import FORMAT_VERSION, Kind
from ..files.text import read_text

_NEEDED = "life_history", "advice_curve", "runs", "carried", "diagnostics"


def read_results(path: Path) -> dict[str, Any]:
    """Read a `results.json`, or the one in a folder."""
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
    if missing := [key for key in _NEEDED if key not in results]:
        raise InputError(
            f"{path}: has no {', '.join(missing)}, so it was edited or is from too early a version of alosa-jax. "
            "Run `alosa assess` again."
        )
    return with_optional_keys(results)


def with_optional_keys(results: Mapping[str, Any]) -> dict[str, Any]:
    """Fill in the keys that some results of release 0.3.0 lack."""
    return {"outlook": None, "inside_u_max_ey": None, "changes": [], "own_quantities": [], **results}


def curve_of(results: Mapping[str, Any]) -> tuple[float, float]:
    """Give the alpha and r0 behind the reference points."""
    return results["advice_curve"]["alpha"], results["advice_curve"]["r0"]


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
