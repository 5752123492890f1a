"""The simulations' pages, and the figures on each."""

from functools import partial

from ..report.page import Plans, render_page
from ..report.words import Results
from . import figures as panels, text as simulation_text

_MOST_ALPHAS, _MOST_STRATEGIES = 5, 12  # that are drawn


def render_simulation(page: str, results: Results) -> str:
    plans = {"study": _study, "projection": _projection, "mse": _mse, "catch_curve_study": _catch_curve_study}
    return render_page(f"simulation/{page}/page", results, plans[page](results), words=simulation_text)


def _study(results: Results) -> Plans:
    alphas, sigmas = results["settings"]["alpha"], results["settings"]["sigma"]
    few = alphas[:: -(-len(alphas) // _MOST_ALPHAS)]
    noisiest = next(
        cell for cell in results["cells"] if (cell["alpha"], cell["sigma"]) == (alphas[len(alphas) // 2], sigmas[-1])
    )
    scores = [partial(panels.score, alpha=alpha, name=name) for name in panels.SCORES for alpha in few]
    return {
        "estimates": ([partial(panels.estimates, alpha=alpha) for alpha in alphas], min(len(alphas), 3), 2.7),
        "yield": ([partial(panels.estimates_on_yield, cell=noisiest)], 1, 3.0),
        "scores": (scores * (len(sigmas) > 1), len(few), 1.7),
    }


def _projection(results: Results) -> Plans:
    by_rate = [partial(panels.against_rate, name=name) for name in ("catch_kg", "ssb_kg", "escapement_fish")]
    years = simulation_text.shown_years(results)
    by_year = [partial(panels.zone_by_year, zone=zone) for zone in ("critical", "healthy")]
    return {
        "rates": ([*by_rate, panels.safety], 2, 2.8),
        "zones": ([partial(panels.zones, year=year) for year in years], len(years), 2.9),
        "years": (by_year * (results["settings"]["start"] == "last-year"), 2, 3.0),
    }


def _mse(results: Results) -> Plans:
    strategies, names = results["strategies"]["strategy"][:_MOST_STRATEGIES], ("ssb_kg", "catch_kg", "u")
    return {
        "years": (
            [partial(panels.trajectory, strategy=each, name=name) for each in strategies for name in names],
            3,
            1.9,
        )
    }


def _catch_curve_study(results: Results) -> Plans:
    cases = dict.fromkeys((each["u"], each["by"]) for each in results["scores"])
    return {"estimates": ([partial(panels.mortality_estimates, u=u, by=by) for u, by in cases], 2, 2.9)}
