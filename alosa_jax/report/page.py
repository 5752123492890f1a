"""The report: one HTML file with its figures inside it."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial

import matplotlib.style
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import advice_figures, series_figures, text
from .style import STYLE
from .text import Results

Panel = Callable[[Axes, Results], None]


def render(results: Results) -> str:
    environment = Environment(
        loader=PackageLoader(__package__ or "", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(figure=text.figure, rate=text.rate, tonnes=text.tonnes, chance=text.chance)
    with matplotlib.style.context(["default", STYLE]):
        figures = {name: _draw(results, *plan) for name, plan in _plans(results).items() if plan[0]}
    return environment.get_template("report.html.jinja").render(**results, results=results, text=text, figures=figures)


def _plans(results: Results) -> dict[str, tuple[Sequence[Panel], int, float]]:
    """For each figure: the panels that these results can fill, its columns, and the height of a row in inches."""

    def having(*panels: tuple[object, Panel]) -> list[Panel]:
        return [panel for available, panel in panels if available]

    series, curves = results["series"], results["curves"] or {}
    estimated = results["fit"]["objective"] is not None
    fits = [
        partial(series_figures.fitted_series, name=name)
        for name in dict.fromkeys(results["diagnostics"]["fitted_series"]["series"])
    ]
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
    return {
        "status": (having((results["status"] and any(results["status"]["biomass"]), series_figures.status)), 1, 3.8),
        "fits": ([*fits, series_figures.mean_age, series_figures.repeat_spawners] if estimated else [], 2, 2.6),
        "series": (estimates if estimated else [], 1, 2.3),
        "recruitment": (recruitment, 2, 3.5),
        "profiles": (profiles, 2, 2.2),
        "yield": (yields, 2, 3.2),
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
