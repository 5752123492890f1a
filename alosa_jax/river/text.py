"""A river's estimates in words and tables, and the limits past which they count as poorly known."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..report.words import Table, aligned, figure, rate, span, tonnes
from .outputs import elements_of
from .schema import FitResults, FitSummary


def fit_lines(results: FitResults) -> list[str]:
    state, series = "converged" if results.converged else "did NOT converge", results.series
    rows = [["Year", "u", "s.e.", "Spawners", "s.e.", ""]]
    for i, year in enumerate(series.year):
        values = rate(series.u[i]), rate(series.u_se[i]), tonnes(series.ssb_kg[i]), tonnes(series.ssb_kg_se[i])
        rows.append([str(year), *values, "u assumed" * series.is_assumed(i)])
    scalars = [
        [name, figure(results.estimates[name]), figure(results.std_errors[name], missing="-"), status]
        for name, status in results.status.items()
        if isinstance(status, str)
    ]
    return [
        f"{results.name}: {state}, on {results.devices}. Objective {figure(results.objective, 10)}.",
        *aligned(rows),
        *aligned([["", "Value", "s.e.", ""], *scalars]),
    ]


def vague_year_classes(series: Mapping[str, Any]) -> tuple[int, int]:
    """Count the year classes whose recruits or spawners have a standard error above half, and all that are known."""
    columns = (series[name] for name in ("recruits", "recruits_se", "ssb_kg", "ssb_kg_se"))
    pairs = [each for each in zip(*columns, strict=True) if None not in each]
    return sum(r_se > r / 2 or s_se > s / 2 for r, r_se, s, s_se in pairs), len(pairs)


def vague_selectivity(std_errors: Mapping[str, float | None]) -> list[str]:
    """List the ages whose 95% interval would be wider than the whole range from 0 to 1."""
    return [name for name, error in elements_of("selectivity", std_errors).items() if (error or 0) > 0.25]


_PARAMETERS = {
    "m_adult": "adult natural mortality, per year",
    "selectivity": "share of the exploitation rate met at that age",
    "m_adult_used": "adult natural mortality from the last year on, on which the reference points rest",
    "m_juvenile": "juvenile natural mortality from the last year on, likewise",
    "mortality_sigma": "standard deviation of a year's step in ln M",
    "catchability_sigma": "standard deviation of a year's step in ln catchability",
    "mean_log_f": "long-run mean of ln F, where F = −ln(1 − u)",
    "f_sigma": "standard deviation of a year's new departure in ln F",
    "f_correlation": "of ln F, from one year to the next",
    "u_last": "exploitation rate in the last year",
    "z_init": "total mortality before the first year",
    "h": "power of run biomass in CPUE; below 1, CPUE falls more slowly than the run",
    "lifetime_alpha": "spawners that one spawner leaves, when they are few and there is no fishing or dam",
    "larval_q": "larval index for each unit of spawners",
    "recruitment_sigma": "standard deviation of log recruits",
    "maturity_sigma": "standard deviation of a year class's logit maturity",
    "female_share": "of recruits",
}


def parameter_table(fit: FitSummary, own_quantities: Iterable[str]) -> Table:
    rows = [("Name", "Value", "s.e.", "Meaning")]
    meanings = _PARAMETERS | dict.fromkeys(own_quantities, "from the changed model")
    for kind, meaning in meanings.items():
        for name in (name for name in fit.estimates if name.partition("[")[0] == kind):
            error = figure(fit.std_errors[name]) if fit.status[name] == "estimated" else fit.status[name]
            interval = f"; 95% interval {span(fit.intervals[name])}" if name in fit.intervals else ""
            rows.append((name, figure(fit.estimates[name]), error, meaning + interval))
    return rows


def m_is_determined(limits: Any) -> bool:
    """Tell whether both limits of M's interval are reached, and within a factor of three."""
    lower, upper = limits
    return lower is not None and upper is not None and upper < 3 * lower
