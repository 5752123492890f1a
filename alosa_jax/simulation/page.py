"""The simulations' pages, and the figures on each."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ..files.formats import versions
from ..report.page import Plans, render_page
from . import figures as panels, text as simulation_text

if TYPE_CHECKING:
    from .. import CatchCurveStudy, Evaluation, Projection, Study

_MOST_ALPHAS, _MOST_STRATEGIES = 5, 12  # that are drawn


def render_simulation(page: str, results: Any) -> str:
    return render_page(
        f"simulation/{page}/page", results, _PLANS[page](results), words=simulation_text, versions=versions()
    )


def _study(results: "Study") -> Plans:
    alphas, sigmas = results.settings.alpha, results.settings.sigma
    few = alphas[:: -(-len(alphas) // _MOST_ALPHAS)]
    noisiest = partial(panels.estimates_on_yield, alpha=alphas[len(alphas) // 2], sigma=sigmas[-1])
    scores = [partial(panels.score, alpha=alpha, name=name) for name in panels.SCORES for alpha in few]
    return {
        "estimates": ([partial(panels.estimates, alpha=alpha) for alpha in alphas], min(len(alphas), 3), 2.7),
        "yield": ([noisiest], 1, 3.0),
        "scores": (scores * (len(sigmas) > 1), len(few), 1.7),
    }


def _projection(results: "Projection") -> Plans:
    by_rate = [partial(panels.against_rate, name=name) for name in ("catch_kg", "ssb_kg", "escapement_fish")]
    years = simulation_text.shown_years(results)
    by_year = [partial(panels.zone_by_year, zone=zone) for zone in ("critical", "healthy")]
    return {
        "rates": ([*by_rate, panels.safety], 2, 2.8),
        "zones": ([partial(panels.zones, year=year) for year in years], len(years), 2.9),
        "years": (by_year * (results.settings.start == "last-year"), 2, 3.0),
    }


def _mse(results: "Evaluation") -> Plans:
    strategies, names = results.to_frame().index[:_MOST_STRATEGIES], ("ssb_kg", "catch_kg", "u")
    by_year = [partial(panels.trajectory, strategy=each, name=name) for each in strategies for name in names]
    return {"years": (by_year, 3, 1.9)}


def _catch_curve_study(results: "CatchCurveStudy") -> Plans:
    cases = dict.fromkeys((u, by) for u, by, *_ in results.to_frame().index)
    return {"estimates": ([partial(panels.mortality_estimates, u=u, by=by) for u, by in cases], 2, 2.9)}


_PLANS: dict[str, Callable[[Any], Plans]] = {
    "study": _study,
    "projection": _projection,
    "mse": _mse,
    "catch_curve_study": _catch_curve_study,
}
