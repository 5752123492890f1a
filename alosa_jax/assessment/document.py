"""An assessment as plain data, and as files. The report is made from that data alone."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..advice.advising import ALPHA_MAX
from ..advice.analysis import Analysis
from ..advice.point_errors import life_arguments
from ..advice.result import as_result
from ..biology.equilibrium import equilibrium
from ..biology.life_history import SEXES
from ..diagnostics.residuals import index_residuals
from ..diagnostics.result import diagnostic_tables
from ..diagnostics.text import judge
from ..engine.result import Fit, solution_of
from ..files.output import FORMAT_VERSION, csv_writer, plain, text_writer, versions, write_folder
from ..inference.laws import Marked, laws
from ..inference.limits import limits
from ..inference.patterns import pattern
from ..inference.profile import Profile
from ..notices import surviving
from ..recruitment.profiles import surface_deviance
from ..river.api import River, assembly_of, changes_of, has_own_likelihood, input_of
from ..river.fitted import Fitted, evaluate, fitted, fitted_series
from ..river.inputs.added_series import without_added_series
from ..river.model import assemble
from ..river.outputs import as_used
from ..river.warnings import resting_on_marks
from ..runtime.cores import devices
from .carrying import describe_carried, draws_in
from .headline import headline, yearly
from .phrases import ENGLISH, Language
from .steps import Findings
from .stored import ASSESSMENT
from .stored_draws import STARTS

_USUAL = (
    "u",
    "ssb_kg",
    "run_kg",
    "escapement_fish",
    "recruits",
    "maturity",
    "g",
    "larval_q",
    "female_share",
    "yearly_g",
    "yearly_m_adult",
)
_FEW_MARKS = 0.02  # of the sampled fish
_MOST_LISTED = 20  # elements
_FROM_RECRUITMENT = (
    "spawner_recruit",
    "alternatives",
    "reference_points",
    "advice_curve",
    "decision_table",
    "expected_yield",
    "passage",
)
_described = WeakKeyDictionary[Findings, bytes]()


def describe(findings: Findings) -> dict[str, Any]:
    """It is worked out once, and each caller gets a copy."""
    if findings not in _described:
        _described[findings] = pickle.dumps(_describe(findings))
    return pickle.loads(_described[findings])


def _describe(findings: Findings) -> dict[str, Any]:
    river, fit, recruitment = findings.river, findings.fit, findings.analysis
    read, solution, starts = input_of(river), solution_of(fit), findings.starts
    profiles = {**(recruitment.profiles.traced if recruitment else {}), **findings.m_adult_profiles}
    joint, p = solution.objective.joint, {name: fit.estimates[name] for name in fit.model.parameters}
    marked = laws(joint, p)
    series, own = fitted_series(marked, len(river.years)), _own_quantities(river, fit)
    residuals = index_residuals(river, series, recruitment) if findings.converged else {}
    elements, listed = fit.to_frame(), {"m_adult", "selectivity", "m_adult_used", "selectivity_used", *own}
    few = elements[["[" not in name or name.partition("[")[0] in listed for name in elements.index]]
    results: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": read.name,
        "seed": findings.seed,
        "versions": versions(),
        "devices": devices(),
        "inputs": read.hashes,
        "settings": read.settings.model_dump(),
        "fit": {
            "objective": fit.objective,
            "converged": findings.converged,
            "max_gradient": fit.max_gradient,
            "components": fit.components,
            "estimates": few["estimate"].to_dict(),
            "std_errors": few["std_error"].to_dict(),
            "status": few["status"].to_dict(),
            "intervals": {name: limits(each.interval()) for name, each in findings.m_adult_profiles.items()},
            "maturity": life_arguments(as_used(fit.estimates), False).get("maturity"),
        },
        "series": columns(findings.series.reset_index()),
        "life_history": asdict(recruitment.life_history) if recruitment and recruitment.life_history else None,
        **dict.fromkeys(_FROM_RECRUITMENT),
        **(recruitment.to_json() if recruitment else {}),
        "status": None if findings.status is None else columns(findings.status.reset_index()),
        "changes": changes_of(river),
        "own_quantities": own,
        "runs": None if has_own_likelihood(river) else evaluate(assembly_of(river).cells, joint, p),
        "diagnostics": {
            "fitted_series": _series_table(river, series),
            "fitted_composition": _composition_table(river, marked.get("composition")),
            "patterns": {name: pattern(each)._asdict() | {"residuals": each} for name, each in residuals.items()},
            **findings.checked.to_json(),
        },
        "carried": findings.carried
        and describe_carried(findings.carried) | {"mean_start_kg": starts and starts.check()},
        "lacks_marks": bool(read.marked_share < _FEW_MARKS and resting_on_marks(read)),
        "outlook": findings.outlook,
        "inside_u_max_ey": recruitment and recruitment.inside_draws and recruitment.inside_draws.u_max_ey,
        "profiles": {name: _trace(each) for name, each in profiles.items()},
        "curves": _curves(recruitment) if recruitment else None,
        "recruitment_curves": _recruitment_curves(recruitment) if recruitment and recruitment.alternatives else None,
        "surface": _surface(recruitment)
        if recruitment and recruitment.profiles.traced and not recruitment.inside
        else None,
        "warnings": findings.warnings,
    }
    advice = results["settings"]["advice"]
    advice["alpha_max"] = (
        results["decision_table"]["bounds"]["alpha_max"] if recruitment else advice["alpha_max"] or ALPHA_MAX["k"]
    )
    results = plain(results)
    results["diagnostics"]["checks"] = judge(results)
    return results | {"headline": plain(headline(results))}


def save(findings: Findings, directory: Path, say: Language = ENGLISH, is_checked: bool = False) -> tuple[str, ...]:
    """Write the folder, and return the warnings that were stored, which say so if the report could not be drawn."""
    results, recruitment = describe(findings), findings.analysis
    profiles = [pd.DataFrame({"name": name, **trace}) for name, trace in results["profiles"].items()]
    tables = {
        "series": findings.to_frame().reset_index(),
        "headline": pd.DataFrame(yearly(results)) if findings.converged else None,
        "parameters": findings.fit.to_frame().reset_index(),
        **diagnostic_tables(results["diagnostics"]),
        "changes": pd.DataFrame(results["changes"]),
        "profiles": pd.concat(profiles) if profiles else None,
    }
    if recruitment:
        alternatives, decisions = recruitment.alternatives, recruitment.decisions
        tables |= {
            "reference_points": as_result(recruitment).to_frame().reset_index(),
            "curves": pd.DataFrame(results["curves"]).assign(curve=recruitment.curve),
            "alternatives": alternatives.to_frame(recruitment.life_history, recruitment.curve).reset_index()
            if alternatives
            else None,
            "decision_table": None if decisions is None else decisions.to_frame().reset_index(),
            "passage": pd.DataFrame(results["passage"]["effects"]) if results["passage"] else None,
        }
    if carried := findings.carried:
        tables |= {"carried_points": carried.to_frame().reset_index(), "carried_status": carried.status.reset_index()}
    writers: dict[str, Callable[[Path], object]] = {
        f"tables/{name}.csv": csv_writer(table) for name, table in tables.items() if table is not None and len(table)
    }
    sampled = recruitment.sampled if recruitment else None
    for name, posterior, more in (
        ("posterior.nc", sampled and sampled.posterior, {}),
        ("carried.nc", carried and draws_in(carried), {STARTS: findings.starts._asdict()} if findings.starts else {}),
    ):
        if posterior:
            writers[name] = partial(posterior.save, more=more)
    with surviving("Drawing the report", results["warnings"]):
        from .page import render

        page, figures = render(results, say)
        writers["report.html"] = partial(Path.write_text, data=page, encoding="utf-8")
        writers |= {f"figures/{name}.svg": text_writer(svg) for name, svg in figures.items()}
    write_folder(directory, ASSESSMENT, results, writers, origin=[input_of(findings.river).path], is_checked=is_checked)
    return tuple(results["warnings"])


def columns(frame: pd.DataFrame) -> dict[str, Any]:
    return {str(name): column.tolist() for name, column in frame.items()}


def _trace(profile: Profile) -> dict[str, Any]:
    return {"value": profile.values, "deviance": profile.deviance}


def _own_quantities(river: River, fit: Fit) -> list[str]:
    """Those that the built-in model lacks, if they are few enough for a table of parameters."""
    if not changes_of(river):
        return []
    usual = {*assemble(without_added_series(input_of(river)), {}).model.parameters, *_USUAL}
    return [name for name, values in fit.estimates.items() if name not in usual and np.size(values) <= _MOST_LISTED]


def _series_table(river: River, series: Mapping[str, Fitted]) -> dict[str, Any]:
    tables = [pd.DataFrame({"series": name, "year": river.years, **each._asdict()}) for name, each in series.items()]
    return columns(pd.concat(tables)) if tables else {name: [] for name in ("series", "year", *Fitted._fields)}


def _composition_table(river: River, marked: Marked | None) -> dict[str, Any] | None:
    """As shares of each year's sample."""
    seen = river.data.composition.seen
    if marked is None or marked.law is None or marked.value.size != seen.size:
        return None
    counts, predicted, residual = (np.where(seen, part.reshape(seen.shape), 0.0) for part in fitted(marked))
    cells, records = np.nonzero(seen), input_of(river).records
    year, listed = cells[0], [records[i] for i in np.ravel_multi_index(cells[1:], seen.shape[1:])]
    pluses = {name: [getattr(each, name) for each in listed] for name in ("age_plus", "spawnings_plus")}
    return {
        "year": river.years[year],
        **({"sex": [(*SEXES, "unsexed")[each.sex] for each in listed]} if river.data.shape[1] == 2 else {}),
        "age": [each.age for each in listed],
        "previous_spawnings": [each.spawnings if each.kind[1] else None for each in listed],
        **{name: flags for name, flags in pluses.items() if any(flags)},
        "observed": counts[cells] / counts.sum(axis=(1, 2, 3))[year],
        "predicted": predicted[cells] / predicted.sum(axis=(1, 2, 3))[year],
        "residual": residual[cells],
    }


def _curves(recruitment: Analysis) -> dict[str, Any]:
    curve, life_history = recruitment.advice_curve, recruitment.life_history
    assert curve is not None and life_history is not None
    if curve.alpha is not None and curve.r0 is not None:
        curves = equilibrium(life_history, curve.alpha, curve.r0)
    else:
        curves = equilibrium(life_history, 1.0, 1.0)[["u", "spr_kg", "ypr_kg"]]
    for form, each in (recruitment.alternatives or {}).items():
        if "unbounded" not in each.status:
            curves[f"yield_kg_{form}"] = each.equilibrium(life_history, curve=recruitment.curve)["yield_kg"]
    if recruitment.sampled is not None:
        curves = curves.assign(expected_yield_kg=recruitment.sampled.expected.yield_kg)
    return columns(curves)


def _recruitment_curves(recruitment: Analysis) -> dict[str, Any]:
    """The median curves that have finite estimates, to a little past the data."""
    pairs, forms = recruitment.pairs, recruitment.alternatives
    assert forms is not None
    ssb = np.exp(pairs.log_ssb[pairs.seen].max()) * np.linspace(0.01, 1.1, 100) ** 2
    return {"ssb_kg": ssb} | {form: fit.recruits(ssb) for form, fit in forms.items() if "unbounded" not in fit.status}


def _surface(recruitment: Analysis) -> dict[str, Any]:
    """A grid around the 95% intervals, reaching a fixed way along any ridge that has no end."""
    axes = {}
    for name, open_range in (("alpha", 200), ("r0", 30)):
        lower, upper = recruitment.profiles.traced[name].interval()
        lower = lower or recruitment.profiles.traced[name].values[1]
        span = np.log(min(upper / lower, open_range))
        margin = 0.3 * min(span, 3)
        axes[name] = lower * np.exp(np.linspace(-margin, span + margin, 70))
    deviance = surface_deviance(recruitment.pairs, recruitment.spawner_recruit, axes["alpha"], axes["r0"])
    return axes | {"deviance": deviance.round(3)}
