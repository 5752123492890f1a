"""The pages: each one HTML file with its figures inside it."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import matplotlib.style
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import (
    advice_figures,
    check_figures,
    comparison_figures,
    listings,
    sample_figures,
    series_figures,
    summaries,
    text,
    words,
)
from .style import STYLE
from .words import Results

Panel = Callable[[Axes, Results], None]
Plans = dict[str, tuple[Sequence[Panel], int, float]]  # a figure's panels, its columns, and a row's height in inches

_PASSAGE = [partial(comparison_figures.passage, name=name) for name in ("msy", "ssb_msy", "u_col")], 3, 2.8


def render(results: Results) -> str:
    return _render("report", results, _plans(results))


def render_passage(results: Results) -> str:
    return _render("passage", results, {"passage": _PASSAGE})


def render_comparison(results: Results) -> str:
    panels = [partial(comparison_figures.runs, name=name) for name in ("ssb_kg", "u", "recruits")]
    return _render("comparison", results, {"series": (panels, 1, 2.9)})


def render_meta(results: Results) -> str:
    size = results["form"].replace("-", "_")
    labels = {"lifetime_alpha": "Lifetime alpha (spawners per spawner)", f"{size}_t_per_km2": f"{size} (t per km²)"}
    panels = [partial(comparison_figures.shrinkage, key=key, label=label) for key, label in labels.items()]
    height = min(1.4 + 0.3 * len(results["rivers"]["stock"]), 12)
    return _render("meta", results, {"rivers": (panels * results["converged"], 2, height)})


def _render(page: str, results: Results, plans: Plans) -> str:
    environment = Environment(
        loader=PackageLoader(__package__ or "", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = {name: getattr(words, name) for name in ("figure", "rate", "tonnes", "chance")}
    environment.filters.update(filters, bounds=words.bounds_in_words)
    with matplotlib.style.context(["default", STYLE]):
        figures = {name: _draw(results, *plan) for name, plan in plans.items() if plan[0]}
    helpers = {"text": text, "listings": listings, "summaries": summaries}
    return environment.get_template(f"{page}.html.jinja").render(**results, **helpers, results=results, figures=figures)


def _plans(results: Results) -> Plans:
    """The figures of an assessment, each with the panels that these results can fill."""

    def having(*panels: tuple[object, Panel]) -> list[Panel]:
        return [panel for available, panel in panels if available]

    series, curves = results["series"], results["curves"] or {}
    estimated = results["fit"]["objective"] is not None
    fits: list[Panel] = [
        partial(series_figures.fitted_series, name=name)
        for name in dict.fromkeys(results["diagnostics"]["fitted_series"]["series"])
        if name != "partial_count" or "escapement_fish" not in results["diagnostics"]["fitted_series"]["series"]
    ]
    if composition := results["diagnostics"]["fitted_composition"]:
        fits += [series_figures.mean_age, series_figures.repeat_spawners] + [series_figures.females] * (
            "sex" in composition
        )
    alternatives = having(
        (results["alternatives"], comparison_figures.recruitment_curves),
        (any(each["msy"] for each in results["alternatives"] or ()), comparison_figures.yield_curves),
    )
    estimates = having(
        (any(series["ssb_kg"]), series_figures.biomass),
        (any(series["u"]), series_figures.exploitation),
        (any(series["recruits"]), series_figures.recruits),
    )
    recruitment = having(
        (results["spawner_recruit"] and results["spawner_recruit"]["sigma"], advice_figures.recruitment_curve),
        (results["surface"], advice_figures.surface),
    )
    yields = having(
        (curves.keys() & {"yield_kg", "expected_yield_kg"}, advice_figures.yield_curves),
        (curves, advice_figures.per_recruit),
    )
    profiles = [partial(advice_figures.profile, name=name) for name in results["profiles"]]
    plans: Plans = {
        "status": (having((results["status"] and any(results["status"]["biomass"]), series_figures.status)), 1, 3.8),
        "fits": (fits if estimated else [], 2, 2.6),
        "series": (estimates if estimated else [], 1, 2.3),
        "recruitment": (recruitment, 2, 3.5),
        "alternatives": (alternatives, 2, 3.2),
        "passage": _PASSAGE if results["passage"] else ([], 1, 0),
        "profiles": (profiles, 2, 2.2),
        "yield": (yields, 2, 3.2),
        "densities": (
            having(((results["decision_table"] or {}).get("relative_yield"), check_figures.density_yields)),
            1,
            3.0,
        ),
    }
    return plans | (_check_plans(results) if results["fit"]["converged"] else {})


def _check_plans(results: Results) -> Plans:
    found = results["diagnostics"]
    cells, peeled = found["fitted_composition"], found.get("retrospective") and found["retrospective"]["series"]["year"]

    def each(panel: Callable[..., None], keyword: str, kinds: Any) -> list[Panel]:
        return [partial(panel, **{keyword: kind}) for kind in kinds or ()]

    both, tested = ("ssb_kg", "u"), (found.get("self_test") or {}).get("summary", {})
    ages = cells and results["runs"] and sample_figures.common_maturity_ages(results)
    traced = found.get("m_profile") and found["m_profile"]["weights"][0]["best"] is not None
    return {
        "cohorts": (each(sample_figures.cohorts, "matured", ages), 1, 2.2),
        "bubbles": (each(sample_figures.bubbles, "sex", cells and dict.fromkeys(cells.get("sex", [None]))), 1, 3.6),
        "residuals": (each(check_figures.residuals, "name", found.get("patterns")), 2, 2.2),
        "retrospective": (each(check_figures.retrospective, "name", peeled and both), 2, 2.8),
        "hindcast": (each(check_figures.hindcast, "name", (found.get("hindcast") or {}).get("mase")), 2, 2.6),
        "mortality": ([check_figures.m_components, check_figures.m_weights] * bool(traced), 2, 3.4),
        "self_test": (each(check_figures.self_test, "name", [name for name in both if name in tested]), 2, 2.6),
        "chances": (each(check_figures.zone_chances, "name", results["carried"] and both), 1, 2.4),
    }


def _draw(results: Results, panels: Sequence[Panel], columns: int, height: float) -> str:
    """The panels as one SVG, in a data address."""
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(8.5, height * rows), layout="constrained")
    for position, panel in enumerate(panels, start=1):
        panel(figure.add_subplot(rows, columns, position), results)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
