"""Reading back what an assessment stored."""

import json
import os
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from ..files.errors import InputError
from ..files.output import Kind
from ..files.text import read_text
from .migration import from_version_1
from .schema import RESULTS_VERSION, Results

if TYPE_CHECKING:
    from ..biology.life_history import LifeHistory

_REMEDY = "so it was edited or is from too early a version of alosa-jax. Run `alosa assess` again."


def results_from(source: Any) -> Results:
    """Give the results of an assessment, of its plain data, or of the folder that it wrote."""
    if isinstance(source, str | os.PathLike):
        return read_results(Path(source))
    return _validated(source if isinstance(source, Mapping) else source.to_dict(), "The results")


def read_results(path: Path) -> Results:
    """Read a `results.json` of any version so far, or the one in a folder."""
    path = path / ASSESSMENT.listing if path.is_dir() else path
    content = read_text(path, "Give the folder that `alosa assess` wrote.").content
    try:
        data = dict(json.loads(content))
    except (ValueError, TypeError, RecursionError):
        data = {}
    return _validated(data, path)


def life_history_in(results: Results) -> "LifeHistory":
    """Give the life history behind the reference points. It is checked here, since reading results needs no JAX."""
    from ..biology.life_history import LifeHistory

    try:
        life = LifeHistory(**results.life_history or {})
        return replace(
            life, **{each.name: float(getattr(life, each.name)) for each in fields(life) if each.type is float}
        )
    except (TypeError, ValueError, OverflowError) as error:
        fault = str(error).removeprefix("LifeHistory.__init__() ").rstrip(".")
        raise InputError(f"{results.name}: life_history cannot be read ({fault}), {_REMEDY}") from None


def _validated(data: Mapping[str, Any], where: Path | str) -> Results:
    if not data.keys() & {"fit", "diagnostics"}:
        raise InputError(f"{where}: not the results of an assessment. Give what `alosa assess` wrote.")
    if isinstance(version := data.get("format_version"), int) and version > RESULTS_VERSION:
        raise InputError(
            f"{where}: its format_version is {version}, so a later version of alosa-jax wrote it. Upgrade to read it."
        )
    if version not in (1, RESULTS_VERSION):
        raise InputError(f"{where}: format_version cannot be read, {_REMEDY}")
    content = {key: value for key, value in data.items() if key != "origin"}
    try:
        if version == 1:
            return from_version_1(content)
        content.pop("warnings", None)  # which only repeat the notices
        return Results.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key, fault = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        problem = f"has no {key}" if first["type"] == "missing" else f"{key or 'it'} cannot be read ({fault})"
        raise InputError(f"{where}: {problem}, {_REMEDY}") from None
    except KeyError as error:  # of a name that the migration needs
        raise InputError(f"{where}: has no {error}, {_REMEDY}") from None


_TABLES = (
    *("headline", "series", "parameters", "fitted_series", "fitted_composition", "profiles"),
    *("reference_points", "curves", "alternatives", "decision_table", "passage", "changes", "varying"),
    *("checks", "retrospective", "hindcast", "self_test", "m_profile", "m_by_weight"),
    *("carried_points", "carried_status", "priors"),
)
_FIGURES = (
    *(
        "status",
        "data",
        "fits",
        "series",
        "recruitment",
        "alternatives",
        "passage",
        "profiles",
        "yield",
        "densities",
        "varying",
    ),
    *("cohorts", "bubbles", "residuals", "retrospective", "hindcast", "mortality", "self_test", "chances", "priors"),
)
_BY_FOLDER = *(f"tables/{name}.csv" for name in _TABLES), *(f"figures/{name}.svg" for name in _FIGURES)
STOCK = "stock.npz"
ASSESSMENT = Kind("results.json", ("report.html", "posterior.nc", "carried.nc", STOCK, *_BY_FOLDER))
