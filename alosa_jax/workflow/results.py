"""An assessment as plain data, and as files. The report is made from that data alone."""

import json
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import __version__
from ..advice.posterior_yield import curve_factors
from ..biology.equilibrium import equilibrium
from ..engine.profile import Profile
from ..estimation.catch_at_age import fitted
from ..estimation.spawner_recruit import ESTIMATED
from ..estimation.spawner_recruit_profile import surface_deviance
from ..files.output import plain, write_folder
from .recruitment import Recruitment, limits

if TYPE_CHECKING:
    from .assessment import Assessment

FORMAT_VERSION = 1


def describe(assessment: "Assessment") -> dict[str, Any]:
    read, fit, recruitment = assessment.river._input, assessment.fit, assessment.recruitment
    profiles = dict(recruitment.profiles) if recruitment else {}
    if assessment.m_adult_profile:
        profiles["m_adult"] = assessment.m_adult_profile
    scalars = [name for name, value in fit.estimates.items() if np.ndim(value) == 0]
    results = {
        "format_version": FORMAT_VERSION,
        "name": read.name,
        "seed": assessment.seed,
        "versions": {"alosa-jax": __version__} | {name: version(name) for name in ("jax", "optax", "numpyro", "arviz")},
        "inputs": read.hashes,
        "settings": read.settings.model_dump(),
        "fit": {
            "objective": fit.objective,
            "converged": assessment.converged,
            "max_gradient": fit.max_gradient,
            "components": fit.components,
            "estimates": {name: fit.estimates[name] for name in scalars},
            "std_errors": {name: fit.std_errors[name] for name in scalars},
            "status": {name: fit.status[name] for name in scalars},
            "intervals": {"m_adult": limits(profiles["m_adult"].interval())} if "m_adult" in profiles else {},
            "maturity": fit.estimates.get("maturity"),
        },
        "series": _columns(assessment.series.reset_index()),
        "spawner_recruit": None,
        "reference_points": None,
        "expected_yield": None,
        **(recruitment.to_dict() if recruitment else {}),
        "status": None if assessment.status is None else _columns(assessment.status.reset_index()),
        "diagnostics": _observed_and_predicted(assessment),
        "profiles": {name: _trace(each) for name, each in profiles.items()},
        "curves": _curves(recruitment) if recruitment else None,
        "surface": _surface(recruitment) if recruitment and recruitment.profiles else None,
        "warnings": assessment.warnings,
    }
    return plain(results)


def save(assessment: "Assessment", directory: Path) -> None:
    from ..report.page import render

    results, recruitment = describe(assessment), assessment.recruitment
    profiles = [pd.DataFrame({"name": name, **trace}) for name, trace in results["profiles"].items()]
    tables = {
        "series": assessment.to_frame().reset_index(),
        "parameters": assessment.fit.to_frame().reset_index(),
        "fitted_series": pd.DataFrame(results["diagnostics"]["fitted_series"]),
        "fitted_composition": pd.DataFrame(results["diagnostics"]["fitted_composition"]),
        "reference_points": recruitment.to_frame().reset_index() if recruitment else None,
        "curves": pd.DataFrame(results["curves"]).assign(curve=recruitment.curve) if recruitment else None,
        "profiles": pd.concat(profiles) if profiles else None,
    }
    writers: dict[str, Callable[[Path], object]] = {
        f"tables/{name}.csv": partial(table.to_csv, index=False) for name, table in tables.items() if table is not None
    }
    writers["report.html"] = partial(Path.write_text, data=render(results), encoding="utf-8")
    if assessment.posterior is not None:
        from ..engine import draws

        writers["posterior.nc"] = partial(draws.save, assessment.posterior)
    results["files"] = sorted([*writers, "results.json"])
    writers["results.json"] = partial(Path.write_text, data=json.dumps(results, allow_nan=False), encoding="utf-8")
    write_folder(directory, writers)


def _columns(frame: pd.DataFrame) -> dict[str, Any]:
    return {str(name): column.tolist() for name, column in frame.items()}


def _trace(profile: Profile) -> dict[str, Any]:
    return {"value": profile.values, "deviance": profile.deviance}


def _observed_and_predicted(assessment: "Assessment") -> dict[str, Any]:
    river, data = assessment.river, assessment.river.data
    found = fitted({name: assessment.fit.estimates[name] for name in river.model.parameters}, data)
    series = []
    for name, observation in data.series.items():
        predicted, residual = found[name]
        if name == "catch_kg":  # the likelihood's prediction holds only where a catch is fitted
            predicted = np.where(observation.seen, predicted, assessment.series["run_kg"] * assessment.series["u"])
        columns = {"observed": observation.observed, "predicted": np.asarray(predicted)}
        residual = np.where(observation.seen, residual, np.nan)
        series.append(pd.DataFrame({"series": name, "year": river.years, **columns, "residual": residual}))

    counts, seen = data.composition.observed, data.composition.seen
    year, matured, spawnings = cells = np.nonzero(seen)
    predicted, residual = (np.asarray(part)[cells] for part in found["composition"])
    composition = {
        "year": river.years[year],
        "age": data.first_age + matured + spawnings,
        "previous_spawnings": spawnings,
        "observed": counts[cells] / counts.sum(axis=(1, 2))[year],
        "predicted": predicted,
        "residual": residual,
    }
    return {"fitted_series": _columns(pd.concat(series)), "fitted_composition": composition}


def _curves(recruitment: Recruitment) -> dict[str, Any]:
    fit, life_history = recruitment.spawner_recruit, recruitment.life_history
    assert life_history is not None
    if fit.status == ESTIMATED:
        factor = curve_factors(fit)[recruitment.curve]
        curves = equilibrium(life_history, factor * fit.alpha, factor * fit.r0)
    else:
        curves = equilibrium(life_history, 1.0, 1.0)[["u", "spr_kg", "ypr_kg"]]
    if recruitment._yield is not None:
        curves = curves.assign(expected_yield_kg=recruitment._yield.expected.yield_kg)
    return _columns(curves)


def _surface(recruitment: Recruitment) -> dict[str, Any]:
    """A grid around the 95% intervals, reaching a fixed way along any ridge that has no end."""
    axes = {}
    for name, open_range in (("alpha", 200), ("r0", 30)):
        lower, upper = recruitment.profiles[name].interval()
        lower = lower or recruitment.profiles[name].values[1]
        span = np.log(min(upper / lower, open_range))
        margin = 0.3 * min(span, 3)
        axes[name] = lower * np.exp(np.linspace(-margin, span + margin, 70))
    deviance = surface_deviance(recruitment._pairs, recruitment.spawner_recruit, axes["alpha"], axes["r0"])
    return axes | {"deviance": deviance.round(3)}
