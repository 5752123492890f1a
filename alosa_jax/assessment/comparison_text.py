"""Several runs of an assessment as one table of text."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..report.words import Results, Table, aligned, figure, rate, tonnes


def comparison_table(results: Results) -> Table:
    """A column for each run."""

    def with_error(value: float | None, error: float | None, show: Any = rate) -> str:
        return show(value) + (f" ± {show(error)}" if error else "")

    shown: dict[str, Callable[[Results], str]] = {
        "Method": lambda run: run["method"].replace("vpa", "VPA"),
        "Indices": lambda run: run["indices"].replace(" ", ", ") or "none",
        "Composition": lambda run: run["composition"],
        "Adult M": lambda run: (
            with_error(run["m_adult"], run["m_adult_se"]) if run["m_adult"] is not None else "varies"
        ),
        "Curve": lambda run: run["curve"] or "none",
        "alpha": lambda run: figure(run["alpha"]),
        "k": lambda run: tonnes(run["k"]),
        "sigma": lambda run: rate(run["sigma"]),
        "spr0, kg": lambda run: figure(run["spr0"]),
        **{name: partial(_rate_of, name) for name in ("u_90_msy", "u_max_ey", "u_msy", "u_col")},
        "ssb_msy": lambda run: tonnes(run["ssb_msy"]),
        "Last year": lambda run: str(run["year"] or "none"),
        "Its u": lambda run: with_error(run["u"], run["u_se"]),
        "Its biomass": lambda run: with_error(run["ssb_kg"], run["ssb_kg_se"], tonnes).replace(" t ±", " ±"),
        "Fishing": partial(_zone_of, "exploitation"),
        "Zone": partial(_zone_of, "biomass"),
    }
    runs = results["runs"]
    rows = [[label, *map(show, runs), ""] for label, show in shown.items()]
    return [["Run", *(str(i + 1) for i in range(len(runs))), ""], *rows]


def comparison_lines(results: Results) -> list[str]:
    names = [f"{number}. {run['name']}" for number, run in enumerate(results["runs"], start=1)]
    return [*names, *aligned(comparison_table(results))]


def _rate_of(name: str, run: Results) -> str:
    return rate(run[name])


def _zone_of(name: str, run: Results) -> str:
    """A standard error above the estimate itself spans every zone."""
    return "none" if run[name] is None else "unclear" if (run["ssb_kg_se"] or 0) > run["ssb_kg"] else run[name]
