"""An assessment as it is stored, and as files. The report is made from what is stored alone."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..advice.advising import ALPHA_MAX
from ..advice.analysis import Analysis
from ..advice.limits import chance_name
from ..advice.point_errors import life_arguments
from ..advice.result import as_result
from ..advice.schema import Advice
from ..biology.curves import BevertonHolt
from ..biology.equilibrium import equilibrium
from ..biology.life_history import SEXES
from ..diagnostics.result import diagnostic_tables
from ..diagnostics.schema import RiverChecks
from ..diagnostics.text import judge
from ..files.formats import versions
from ..files.output import Content, write_folder
from ..inference.limits import limits
from ..notices import Notice, surviving
from ..recruitment.profiles import surface_deviance
from ..report.schema import stored
from ..river.api import River, changes_of, input_of
from ..river.fitted import Fitted
from ..river.inputs.added_series import without_added_series
from ..river.inputs.check import by_year
from ..river.inputs.settings import Settings
from ..river.model import assemble
from ..river.outputs import as_used
from ..river.schema import FitSummary
from ..river.warnings import resting_on_marks
from ..runtime.devices import devices
from .carried import draws_in, stored_in
from .declared import varying, verdicts
from .findings import Findings
from .headline import ZONES, headline, yearly
from .phrases import ENGLISH, Language
from .schema import RESULTS_VERSION, Results, Year
from .stored import ASSESSMENT, STOCK
from .stored_stock import write_stocks

_USUAL = "u", "ssb_kg", "run_kg", "escapement_fish", "recruits", "maturity", "g", "larval_q", "female_share"
_OF_THE_CURVE = "lifetime_alpha", "k", "recruit_deviates", "m_adult_first"
_YEARLY = "yearly_g", "yearly_m_adult"
_FEW_MARKS = 0.02  # of the sampled fish
_MOST_LISTED = 20  # elements
_described = WeakKeyDictionary[Findings, Results]()


def results_of(findings: Findings) -> Results:
    """Give an assessment as it is stored, which is worked out once."""
    if findings not in _described:
        results = _without_verdicts(findings)
        results = results.replaced(
            diagnostics=results.diagnostics.replaced(checks=[*judge(results), *verdicts(results)])
        )
        _described[findings] = results.replaced(headline=headline(results))
    return _described[findings]


def _without_verdicts(findings: Findings) -> Results:
    river, estimated, recruitment = findings.river, findings.estimated, findings.analysis
    read, own, carried = input_of(river), _own_quantities(river, estimated.values), findings.carried
    profiles = {**(recruitment.profiles.traced if recruitment else {}), **findings.m_adult_profiles}
    elements, listed = estimated.table, {"m_adult", "selectivity", "m_adult_used", "selectivity_used", *own}
    few = elements[["[" not in name or name.partition("[")[0] in listed for name in elements.index]]
    intervals = {name: limits(each.interval()) for name, each in findings.m_adult_profiles.items()}
    if carried:
        intervals = {str(name): [row.lower_95, row.upper_95] for name, row in few[few["std_error"] > 0].iterrows()}
    advice = dict(recruitment.advice) if recruitment else dict.fromkeys(Advice.model_fields)
    has_surface = recruitment and recruitment.profiles.traced and not recruitment.inside
    return Results.of(
        **advice | {"notices": stored(findings.warnings)},
        format_version=RESULTS_VERSION,
        name=read.name,
        seed=findings.seed,
        versions=versions(),
        devices=findings.devices or devices(),
        inputs=read.hashes,
        settings=read.settings if carried else _settings_as_used(read.settings, recruitment),
        fit=FitSummary.of(
            **estimated.optimum,
            converged=findings.converged,
            estimates=few["estimate"].to_dict(),
            std_errors=few["std_error"].to_dict(),
            status=few["status"].to_dict(),
            intervals=intervals,
            maturity=life_arguments(as_used(estimated.values), False).get("maturity"),
        ),
        series=findings.series.reset_index().to_dict("list"),
        life_history=asdict(recruitment.life_history) if recruitment and recruitment.life_history else None,
        status=None if findings.status is None else findings.status.reset_index().to_dict("list"),
        changes=changes_of(river),
        own_quantities=own,
        runs=estimated.runs,
        diagnostics=RiverChecks.of(
            **findings.checked.to_dict(),
            **estimated.checks,
            fitted_series=_series_table(river, estimated.series),
            fitted_composition=_composition_table(river, estimated.composition),
        ),
        carried=carried and stored_in(carried),
        lacks_marks=bool(not carried and read.marked_share < _FEW_MARKS and resting_on_marks(read)),
        outlook=findings.outlook,
        effects={each.name: estimated.ranges(f"{each.name}_coefficient", False) for each in read.effects},
        varying=list(varying(read, estimated)),
        inside_u_max_ey=recruitment and recruitment.inside_draws and recruitment.inside_draws.u_max_ey,
        profiles={name: {"value": each.values, "deviance": each.deviance} for name, each in profiles.items()},
        curves=_curves(recruitment).to_dict("list") if recruitment else None,
        recruitment_curves=recruitment and _recruitment_curves(recruitment, findings.series),
        surface=_surface(recruitment) if recruitment and has_surface else None,
        headline=None,
        annual=by_year(read),
        since=findings.since,
    )


def _settings_as_used(settings: Settings, recruitment: Analysis | None) -> Settings:
    """Fill in the bound on alpha, whose default depends on the data."""
    table = recruitment.advice.decision_table if recruitment else None
    alpha_max = table.bounds.alpha_max if table else settings.advice.alpha_max or ALPHA_MAX["k"]
    return settings.model_copy(update={"advice": settings.advice.model_copy(update={"alpha_max": alpha_max})})


def draw_ahead(say: Language, figures: dict[str, bytes], unchecked: Findings) -> None:
    """Add the figures that need no slow check. One that fails will do so again in `contents`, and is reported then."""
    with surviving("Drawing the report", []):
        from .page import figures_of

        figures |= figures_of(results_of(unchecked), say)


def save(
    findings: Findings,
    directory: Path,
    say: Language = ENGLISH,
    is_checked: bool = False,
    ready: Mapping[str, bytes] = {},
) -> list[Notice]:
    """Write the folder, and give the warning that was added if the report could not be drawn."""
    results, files = contents(findings, say, failures := list[Notice](), ready)
    origin = [input_of(findings.river).path]
    write_folder(directory, ASSESSMENT, results.to_dict(), files, origin=origin, is_checked=is_checked)
    return failures


def contents(
    findings: Findings, say: Language, failures: list[Notice], ready: Mapping[str, bytes] = {}
) -> tuple[Results, dict[str, Content]]:
    """Give the results and the other files of a folder. A report that cannot be drawn is added to the `failures`."""
    results, recruitment = results_of(findings), findings.analysis
    profiles = [pd.DataFrame({"name": name, **each.to_dict()}) for name, each in results.profiles.items()]
    tables = {
        "series": findings.to_frame().reset_index(),
        "headline": pd.DataFrame(map(_year_row, yearly(results))) if findings.converged else None,
        "parameters": findings.estimated.table.reset_index(),
        **diagnostic_tables(results.diagnostics),
        "changes": pd.DataFrame(results.changes),
        "varying": pd.DataFrame(
            {"name": part.name, "year": year, **each._asdict()}
            for part in results.varying
            for year, each in zip(results.series.year, part.by_year, strict=True)
        ),
        "profiles": pd.concat(profiles) if profiles else None,
    }
    if recruitment:
        alternatives, decisions = recruitment.alternatives, recruitment.decisions
        tables |= {
            "reference_points": as_result(recruitment).to_frame().reset_index(),
            "curves": _curves(recruitment).assign(curve=recruitment.curve),
            "alternatives": alternatives.to_frame(recruitment.life_history, recruitment.curve).reset_index()
            if alternatives
            else None,
            "decision_table": None if decisions is None else decisions.to_frame().reset_index(),
            "passage": results.passage.effects.to_frame() if results.passage else None,
        }
    if carried := findings.carried:
        tables |= {"carried_points": carried.to_frame().reset_index(), "carried_status": carried.status.reset_index()}
        tables["priors"] = carried.priors.reset_index()
    files: dict[str, Content] = {
        f"tables/{name}.csv": table for name, table in tables.items() if table is not None and len(table)
    }
    sampled = recruitment.sampled if recruitment else None
    files["posterior.nc"] = sampled.posterior.save if sampled else None
    files["carried.nc"] = draws_in(carried).save if carried else None
    files[STOCK] = partial(write_stocks, findings.stocks) if findings.stocks else None
    with surviving("Drawing the report", failures):
        from .page import render

        page, figures = render(results, say, ready)
        files["report.html"] = page
        files |= {f"figures/{name}.svg": svg.decode() for name, svg in figures.items()}
    return results.replaced(notices=results.notices + stored(failures)), files


def _year_row(year: Year) -> dict[str, Any]:
    """Flatten one year into a row of `headline.csv`."""
    row: dict[str, Any] = {"year": year.year}
    for name, values in ((name, getattr(year, name)) for name in ("ssb_kg", "u", "escapement_fish")):
        row |= zip((name, f"{name}_lower_95", f"{name}_upper_95"), values, strict=True)
    for kind, zones in ZONES.items():
        row |= {kind: getattr(year, kind)} | {chance_name(zone): year.chance(zone) for zone in zones}
    return row


def _own_quantities(river: River, estimates: Mapping[str, Any]) -> list[str]:
    """Name the quantities that the built-in model lacks, if they are few enough for a table."""
    if not changes_of(river):
        return []
    usual = {*assemble(without_added_series(input_of(river)), {}).model.parameters, *_USUAL, *_YEARLY, *_OF_THE_CURVE}
    usual |= {name for name in estimates if name.endswith("_held_ratio")}
    usual |= {name for name in estimates if name.startswith(tuple(f"{part}_" for part in river.data.yearly))}
    return [name for name, values in estimates.items() if name not in usual and np.size(values) <= _MOST_LISTED]


def _series_table(river: River, series: Mapping[str, Fitted]) -> dict[Any, Any]:
    tables = [pd.DataFrame({"series": name, "year": river.years, **each._asdict()}) for name, each in series.items()]
    return pd.concat(tables).to_dict("list") if tables else {name: [] for name in ("series", "year", *Fitted._fields)}


def _composition_table(river: River, samples: Fitted | None) -> dict[str, Any] | None:
    """Give the fit to the age samples, as shares of each year's sample."""
    seen = river.data.composition.seen
    if samples is None or samples.observed.size != seen.size or not seen.any():
        return None
    counts, predicted, residual = (np.where(seen, part.reshape(seen.shape), 0.0) for part in samples)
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


def _curves(recruitment: Analysis) -> pd.DataFrame:
    if recruitment.equilibria is not None:
        return recruitment.equilibria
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
    return curves


def _recruitment_curves(recruitment: Analysis, series: pd.DataFrame) -> dict[str, Any] | None:
    """Give the median curves that have finite estimates, or the posterior's interval, to a little past the data."""
    pairs, forms = recruitment.pairs, recruitment.alternatives
    if recruitment.equilibria is not None and recruitment.sampled:
        ssb, draws = series["ssb_kg"].max() * np.linspace(0.01, 1.03, 100) ** 2, recruitment.sampled.posterior.flat
        lower, upper = np.quantile(
            BevertonHolt(draws["alpha"], draws["r0"]).recruits(ssb[:, None]), [0.025, 0.975], axis=1
        )
        return {"ssb_kg": ssb, "lower_95": lower, "upper_95": upper}
    if not forms:
        return None
    ssb = np.exp(pairs.log_ssb[pairs.seen].max()) * np.linspace(0.01, 1.1, 100) ** 2
    return {"ssb_kg": ssb} | {form: fit.recruits(ssb) for form, fit in forms.items() if "unbounded" not in fit.status}


def _surface(recruitment: Analysis) -> dict[str, Any]:
    """Give the deviance on a grid around the 95% intervals, which goes a fixed way along any ridge with no end."""
    axes = {}
    for name, open_range in (("alpha", 200), ("r0", 30)):
        lower, upper = recruitment.profiles.traced[name].interval()
        lower = lower or recruitment.profiles.traced[name].values[1]
        span = np.log(min(upper / lower, open_range))
        margin = 0.3 * min(span, 3)
        axes[name] = lower * np.exp(np.linspace(-margin, span + margin, 70))
    deviance = surface_deviance(recruitment.pairs, recruitment.spawner_recruit, axes["alpha"], axes["r0"])
    return axes | {"deviance": deviance.round(3)}
