"""The report of an assessment and the page of a comparison, with the figures that each shows."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ..advice import comparison_figures, figures as advice_figures, text as advice_text
from ..advice.page import PASSAGE_PLAN
from ..diagnostics import figures as check_figures, sample_figures
from ..report.page import Panel, Plans, drawn, page_with, render_page
from ..river import text as river_text
from . import audit, comparison_text, figures as series_figures, text, update_text
from .declared import parts_table
from .headline import sound_carried
from .phrases import ENGLISH, Language
from .schema import ComparisonResults, Results
from .summary import summary
from .warnings import grouped


def figures_of(results: Results, say: Language, ready: Mapping[str, bytes] = {}) -> dict[str, bytes]:
    """Give each figure as an SVG file. Those that are `ready` are not drawn again."""
    plans = _plans(results, say)
    return {**ready, **drawn(results, {name: plan for name, plan in plans.items() if name not in ready})}


def render(results: Results, say: Language = ENGLISH, ready: Mapping[str, bytes] = {}) -> tuple[str, dict[str, bytes]]:
    """Give the page, and its figures."""
    figures = figures_of(results, say, ready)
    page = page_with(
        "assessment/report",
        results,
        figures,
        text=text,
        audit=audit,
        update_text=update_text,
        parts_table=parts_table(results),
        advice_text=advice_text,
        river_text=river_text,
        say=say,
        summary=summary(results, say),
        carried_is_sound=bool(sound_carried(results)),
        warning_groups=grouped(results.notices),
    )
    return page, figures


def render_comparison(results: ComparisonResults) -> str:
    panels = [partial(series_figures.runs, name=name) for name in ("ssb_kg", "u", "recruits")]
    return render_page("assessment/comparison", results, {"series": (panels, 1, 2.9)}, text=comparison_text)


def _plans(results: Results, say: Language) -> Plans:
    """Plan the figures of an assessment, each with the panels that these results can fill."""

    def having(*panels: tuple[object, Panel]) -> list[Panel]:
        return [panel for available, panel in panels if available]

    series, curves, kinds = results.series, results.curves, dict.fromkeys(results.diagnostics.fitted_series.series)
    estimated = results.fit.objective is not None or bool(results.posterior)
    fits: list[Panel] = [
        partial(series_figures.fitted_series, name=name)
        for name in kinds
        if name != "partial_count" or "escapement_fish" not in kinds
    ]
    if composition := results.diagnostics.fitted_composition:
        fits += having(
            (True, series_figures.mean_age),
            (any(each is not None for each in composition.previous_spawnings), series_figures.repeat_spawners),
            (composition.sex, series_figures.females),
        )
    alternatives = having(
        (results.alternatives, comparison_figures.recruitment_curves),
        (any(each.msy for each in results.alternatives or ()), comparison_figures.yield_curves),
    )
    estimates = having(
        (results.annual and series_figures.catch_columns(results), series_figures.catch),
        (any(series.ssb_kg), series_figures.biomass),
        (any(series.u), series_figures.exploitation),
        (any(series.recruits), series_figures.recruits),
    )
    recruitment = having(
        (
            results.spawner_recruit and results.spawner_recruit.sigma and any(series.recruits),
            advice_figures.recruitment_curve,
        ),
        (results.surface, advice_figures.surface),
    )
    yields = having(
        (curves and (curves.yield_kg or curves.expected_yield_kg), advice_figures.yield_curves),
        (curves, advice_figures.per_recruit),
    )
    profiles = [partial(advice_figures.profile, name=name) for name in results.profiles]
    status = having(
        (
            results.fit.converged and results.headline and results.headline.limit_kg,
            partial(series_figures.status, language=say.code),
        )
    )
    densities = having(
        (results.decision_table and results.decision_table.relative_yield, advice_figures.density_yields)
    )
    priors = results.posterior.priors if results.posterior and results.fit.converged else []
    plans: Plans = {
        "status": (status, 1, 3.4),
        "data": (having((kinds, series_figures.data_by_year)), 1, 1.1 + 0.2 * len(kinds)),
        "fits": (fits if estimated else [], 2, 2.6),
        "varying": ([partial(series_figures.varying, name=each.name) for each in results.varying] * estimated, 2, 2.4),
        "series": (estimates if estimated else [], 2, 2.9),
        "recruitment": (recruitment, 1 if results.posterior else 2, 3.5),
        "priors": ([partial(advice_figures.prior, name=each.name) for each in priors], 4, 1.25),
        "alternatives": (alternatives, 2, 3.2),
        "passage": PASSAGE_PLAN if results.passage else ([], 1, 0),
        "profiles": (profiles, 2, 2.2),
        "yield": (yields, 2, 3.2),
        "densities": (densities, 1, 3.0),
    }
    return plans | (_check_plans(results) if results.fit.converged else {})


def _check_plans(results: Results) -> Plans:
    found = results.diagnostics
    cells, peeled = found.fitted_composition, found.retrospective and found.retrospective.series.year

    def each(panel: Callable[..., None], keyword: str, kinds: Any) -> list[Panel]:
        return [partial(panel, **{keyword: kind}) for kind in kinds or ()]

    both, tested = ("ssb_kg", "u"), found.self_test.summary if found.self_test else {}
    ages = cells and results.runs and sample_figures.common_maturity_ages(results)
    traced = found.m_profile and found.m_profile.weights[0].best is not None
    return {
        "cohorts": (each(sample_figures.cohorts, "matured", ages), 1, 2.2),
        "bubbles": (
            each(sample_figures.bubbles, "sex", cells and (dict.fromkeys(cells.sex) if cells.sex else [None])),
            1,
            3.6,
        ),
        "residuals": (each(check_figures.residuals, "name", found.patterns), 2, 2.2),
        "retrospective": (each(check_figures.retrospective, "name", peeled and both), 2, 2.8),
        "hindcast": (each(check_figures.hindcast, "name", found.hindcast and found.hindcast.mase), 2, 2.6),
        "mortality": ([check_figures.m_components, check_figures.m_weights] * bool(traced), 2, 3.4),
        "self_test": (each(check_figures.self_test, "name", [name for name in both if name in tested]), 2, 2.6),
        "chances": (each(check_figures.zone_chances, "name", results.carried and both), 1, 2.4),
    }
