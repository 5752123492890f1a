"""The report's figures, one at a time.

Each takes an assessment, its diagnostics, or the folder of its results; draws on `ax`, or on a new figure; and
returns the axes. Those that come in several kinds take the kind as a keyword, such as `name="cpue"`.
"""

import inspect
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from .advice import comparison_figures, figures as advice_figures
from .assessment import figures as series_figures
from .assessment.stored import results_from
from .diagnostics import figures as check_figures, sample_figures
from .diagnostics.result import Diagnostics, river_of
from .report.style import styled

_ARGUMENTS = """

Args:
    source: An assessment, its diagnostics, or the folder of its results.
    ax: The Matplotlib axes to draw on. By default those of a new figure."""


def _public(panel: Callable[..., None], needs: str) -> Callable[..., Axes]:
    def draw(source: Any, ax: Axes | None = None, **kind: Any) -> Axes:
        results = river_of(source) if isinstance(source, Diagnostics) else results_from(source)
        if results is None:
            raise ValueError("These figures are of a river. Give an assessment, or the diagnostics of a river.")
        if not getattr(results, needs, None) and not getattr(results.diagnostics, needs, None):
            raise ValueError(f"These results have no {needs}. Assess with diagnostics=True, and read the warnings.")
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.figure(layout="constrained").add_subplot()
        try:
            with styled():
                panel(ax, results, **kind)
        except KeyError as error:
            raise ValueError(f"These results have nothing to draw for {error}.") from None
        return ax

    about, _, own = inspect.cleandoc(panel.__doc__ or "").partition("\n\nArgs:")
    draw.__name__ = draw.__qualname__ = panel.__name__
    draw.__doc__ = (
        about + _ARGUMENTS + "\n    kind: " + ("The keywords below." if own else "Not used by this figure.") + own
    )
    return draw


status = _public(series_figures.status, "status")
data_by_year = _public(series_figures.data_by_year, "fitted_series")
biomass = _public(series_figures.biomass, "series")
exploitation = _public(series_figures.exploitation, "series")
recruits = _public(series_figures.recruits, "series")
fitted_series = _public(series_figures.fitted_series, "fitted_series")
varying = _public(series_figures.varying, "varying")
mean_age = _public(series_figures.mean_age, "fitted_composition")
repeat_spawners = _public(series_figures.repeat_spawners, "fitted_composition")
females = _public(series_figures.females, "fitted_composition")
cohorts = _public(sample_figures.cohorts, "fitted_composition")
bubbles = _public(sample_figures.bubbles, "fitted_composition")
recruitment_curve = _public(advice_figures.recruitment_curve, "curves")
surface = _public(advice_figures.surface, "surface")
profile = _public(advice_figures.profile, "profiles")
yield_curves = _public(advice_figures.yield_curves, "curves")
per_recruit = _public(advice_figures.per_recruit, "curves")
density_yields = _public(advice_figures.density_yields, "decision_table")
other_curves = _public(comparison_figures.recruitment_curves, "alternatives")
other_yields = _public(comparison_figures.yield_curves, "alternatives")
prior = _public(advice_figures.prior, "posterior")
passage = _public(comparison_figures.passage, "passage")
residuals = _public(check_figures.residuals, "patterns")
retrospective = _public(check_figures.retrospective, "retrospective")
hindcast = _public(check_figures.hindcast, "hindcast")
m_components = _public(check_figures.m_components, "m_profile")
m_weights = _public(check_figures.m_weights, "m_profile")
self_test = _public(check_figures.self_test, "self_test")
zone_chances = _public(check_figures.zone_chances, "carried")

__all__ = [
    "biomass",
    "bubbles",
    "cohorts",
    "data_by_year",
    "density_yields",
    "exploitation",
    "females",
    "fitted_series",
    "hindcast",
    "m_components",
    "m_weights",
    "mean_age",
    "other_curves",
    "other_yields",
    "passage",
    "per_recruit",
    "prior",
    "profile",
    "recruitment_curve",
    "recruits",
    "repeat_spawners",
    "residuals",
    "retrospective",
    "self_test",
    "status",
    "surface",
    "yield_curves",
    "zone_chances",
]
