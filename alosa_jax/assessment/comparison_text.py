"""Several runs of an assessment as one table of text."""

from collections.abc import Callable

from ..report.schema import Number
from ..report.words import Table, aligned, figure, rate, tonnes
from .schema import ComparisonResults, RunSummary


def comparison_table(results: ComparisonResults) -> Table:
    """Make a table with a column for each run."""
    columns = [_column(run) for run in results.runs]
    rows = [[label, *(column[label] for column in columns), ""] for label in columns[0]]
    return [["Run", *(str(i + 1) for i in range(len(columns))), ""], *rows]


def comparison_lines(results: ComparisonResults) -> list[str]:
    names = [f"{number}. {run.name}" for number, run in enumerate(results.runs, start=1)]
    return [*names, *aligned(comparison_table(results))]


def _column(run: RunSummary) -> dict[str, str]:
    def with_error(value: Number, error: Number, show: Callable[[Number], str] = rate) -> str:
        return show(value) + (f" ± {show(error)}" if error else "")

    def zone(name: str | None) -> str:  # a standard error above the estimate itself spans every zone
        return "none" if name is None else "unclear" if (run.ssb_kg_se or 0) > (run.ssb_kg or 0) else name

    return {
        "Method": run.method.replace("vpa", "VPA"),
        "Indices": run.indices.replace(" ", ", ") or "none",
        "Composition": run.composition,
        "Adult M": "varies" if run.m_adult is None else with_error(run.m_adult, run.m_adult_se),
        "Curve": run.curve or "none",
        "alpha": figure(run.alpha),
        "k": tonnes(run.k),
        "sigma": rate(run.sigma),
        "spr0, kg": figure(run.spr0),
        **{name: rate(getattr(run, name)) for name in ("u_90_msy", "u_max_ey", "u_msy", "u_col")},
        "ssb_msy": tonnes(run.ssb_msy),
        "Last year": str(run.year or "none"),
        "Its u": with_error(run.u, run.u_se),
        "Its biomass": with_error(run.ssb_kg, run.ssb_kg_se, tonnes).replace(" t ±", " ±"),
        "Fishing": zone(run.exploitation),
        "Zone": zone(run.biomass),
        "Target rate": "none" if run.u_target is None else rate(run.u_target),
        "Advised rate": "none" if run.u_advised is None else rate(run.u_advised),
    }
