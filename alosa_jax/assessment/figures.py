"""Figures of the catch-at-age fit: status, the fits to the data, and the estimated series."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import expit, logit

from ..report.style import BLUE, GREY, LINES, ORANGE, RATE, RED, ZONES, by_year, numbers
from ..report.words import Z_95, Results
from ..river.inputs.indices import INDICES, label
from .text import latest

_SERIES = {
    "catch_kg": ("Catch", "Tonnes", 1e-3),
    "catch_fish": ("Catch", "Thousands of fish", 1e-3),
    "escapement_fish": ("Count", "Thousands of fish", 1e-3),
    "partial_count": ("Partial count", "Thousands of fish", 1e-3),
}


def status(ax: Axes, results: Results) -> None:
    points, series, last = results["reference_points"], results["series"], latest(results)
    assert last is not None
    ssb, u = numbers(series["ssb_kg"]) / 1e3, numbers(series["u"])
    k, upper = points["k"] / 1e3, max(points["k"], points["ssb_msy"]) / 1e3
    right = 1.1 * max(np.nanmax(ssb), 1.2 * upper)
    for (zone, colour), start, end in zip(ZONES.items(), (0, k, upper), (k, upper, right), strict=True):
        ax.axvspan(start, end, color=colour, alpha=0.18, lw=0)
        if end > start:
            ax.text((start + end) / 2, 0.02, zone, ha="center", rotation=90 * (end - start < right / 12))
    for name, dashes in (("u_msy", "--"), ("u_max_ey", "-."), ("u_90_msy", ":")):
        if points[name] is not None:
            ax.axhline(points[name], color=GREY, ls=dashes, lw=1, label=name)
    ax.plot(ssb, u, "o-", color=BLUE, lw=0.5, ms=3.5, alpha=0.7, label="Each year")
    ax.annotate(series["year"][0], (ssb[0], u[0]), xytext=(4, 4), textcoords="offset points")
    ax.plot(last["ssb_kg"] / 1e3, last["u"], "D", color="black", mec="white", ms=8, label=str(last["year"]))
    ax.set(xlim=(0, right), ylim=(0, 1), xlabel="Spawner biomass (t)", ylabel=RATE)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)


def fitted_series(ax: Axes, results: Results, name: str) -> None:
    title = INDICES[name].title if name in INDICES else label(name).capitalize()
    title, unit, scale = _SERIES.get(name, (title, "Index, as given", 1.0))
    table = pd.DataFrame(results["diagnostics"]["fitted_series"]).set_index(["series", "year"]).astype(float) * scale
    if name == "escapement_fish" and "partial_count" in table.index:
        ax.plot(table.xs("partial_count")["observed"], "^", color=RED, mfc="none", label="At least")
    _observed_and_fitted(ax, table.xs(name))
    by_year(ax, title, unit)
    ax.set_ylim(bottom=0)


def mean_age(ax: Axes, results: Results) -> None:
    _composition_mean(ax, results, results["diagnostics"]["fitted_composition"]["age"])
    by_year(ax, "Mean age", "Years")
    ax.set_ylim(np.add(ax.get_ylim(), [-0.05, 0.05]).tolist())


def repeat_spawners(ax: Axes, results: Results) -> None:
    _composition_mean(ax, results, np.sign(results["diagnostics"]["fitted_composition"]["previous_spawnings"]))
    by_year(ax, "Repeat spawners", "Share of the sample")
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])


def females(ax: Axes, results: Results) -> None:
    _composition_mean(ax, results, np.array(results["diagnostics"]["fitted_composition"]["sex"]) == "female")
    by_year(ax, "Females", "Share of the sample")
    ax.set_ylim(0, 1)


def biomass(ax: Axes, results: Results) -> None:
    _with_interval(ax, results, "ssb_kg", 1e-3)
    _references(ax, results, {"ssb_msy": ORANGE, "k": RED}, 1e-3)
    by_year(ax, "Spawner biomass", "Tonnes")


def exploitation(ax: Axes, results: Results) -> None:
    _with_interval(ax, results, "u", 1.0)
    if assumed := results["series"].get("u_assumed"):
        rates = np.where(assumed, numbers(results["series"]["u"]), np.nan)
        ax.plot(results["series"]["year"], rates, "o", color=BLUE, mfc="white", label="Assumed")
    _references(ax, results, {"u_msy": RED, "u_90_msy": ORANGE}, 1.0)
    by_year(ax, "Exploitation rate", "Share of the run")
    ax.set_ylim(0, 1)


def recruits(ax: Axes, results: Results) -> None:
    _with_interval(ax, results, "recruits", 1e-6)
    by_year(ax, f"Recruits at age {results['settings']['life_history']['first_age']}", "Millions of fish", "Year class")


def _observed_and_fitted(ax: Axes, table: Any) -> None:
    ax.plot(table["predicted"], ".-", color=BLUE, ms=3, label="Fitted")
    ax.plot(table["observed"], "o", color="black", mfc="none", label="Observed")
    ax.set_xlim(table.index[0] - 1, table.index[-1] + 1)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, columnspacing=1, handletextpad=0.4)


def _composition_mean(ax: Axes, results: Results, by_cell: np.ndarray) -> None:
    cells = pd.DataFrame(results["diagnostics"]["fitted_composition"])[["year", "observed", "predicted"]].astype(float)
    means = cells[["observed", "predicted"]].mul(by_cell, axis=0).groupby(cells["year"]).sum()
    _observed_and_fitted(ax, means.reindex(results["series"]["year"]))


def _with_interval(ax: Axes, results: Results, name: str, scale: float) -> None:
    series = results["series"]
    year, value, error = series["year"], numbers(series[name]) * scale, numbers(series[f"{name}_se"]) * scale
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sides = np.array([[-Z_95], [Z_95]]) * error / value
        band = expit(logit(value) + sides / (1 - value)) if name == "u" else value * np.exp(sides)
    ceiling = 1.0 if name == "u" else 3 * np.nanmax(value)  # so that one vague year does not flatten the rest
    lower, upper = np.where(error == 0, value, band.clip(max=ceiling))
    ax.fill_between(year, lower, upper, color=BLUE, alpha=0.2, lw=0)
    ax.plot(year, value, "o-", color=BLUE, ms=2.5)
    ax.set(xlim=(year[0] - 0.5, year[-1] + 0.5), ylim=(0, min(ceiling, ax.get_ylim()[1])))


def _references(ax: Axes, results: Results, colours: dict[str, str], scale: float) -> None:
    points = results["reference_points"]
    if points and points["ssb_msy"] is not None:
        for (name, colour), dashes in zip(colours.items(), ("--", ":"), strict=True):
            ax.axhline(points[name] * scale, color=colour, ls=dashes, label=name)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3)


_RUNS = {
    "ssb_kg": ("Spawner biomass", "Tonnes", 1e-3),
    "u": ("Exploitation rate", "Share of the run", 1.0),
    "recruits": ("Recruits", "Millions of fish", 1e-6),
}


def runs(ax: Axes, results: Results, name: str) -> None:
    title, unit, scale = _RUNS[name]
    for number, ((run_name, run), (colour, dashes)) in enumerate(
        zip(results["details"].items(), cycle(LINES)), start=1
    ):
        if results["runs"][number - 1]["converged"]:
            series = run["series"]
            ax.plot(
                series["year"], numbers(series[name]) * scale, dashes, color=colour, label=f"{number}. {run_name[:50]}"
            )
    by_year(ax, title, unit, "Year class" if name == "recruits" else "Year")
    years = [year for run in results["details"].values() for year in run["series"]["year"]]
    ax.set(xlim=(min(years) - 0.5, max(years) + 0.5), ylim=(0, 1 if name == "u" else None))
    if name == "ssb_kg" and ax.lines:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.12), ncols=3)
