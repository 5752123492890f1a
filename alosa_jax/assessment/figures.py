"""Figures of the catch-at-age fit: status, the fits to the data, and the estimated series."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..diagnostics.schema import FittedComposition
from ..report.schema import present
from ..report.style import BLUE, GREEN, GREY, LINES, ORANGE, RATE, RED, ZONES, by_year, numbers
from ..river.inputs.declared_columns import CATCHES
from ..river.inputs.indices import INDICES, label
from .declared import TARGETS
from .headline import is_in_fish, ranges
from .phrases import Language
from .schema import ComparisonResults, Results

_SERIES = {
    "catch_kg": ("Catch", "Tonnes", 1e-3),
    "catch_fish": ("Catch", "Thousands of fish", 1e-3),
    "escapement_fish": ("Count", "Thousands of fish", 1e-3),
    "partial_count": ("Partial count", "Thousands of fish", 1e-3),
}


def status(ax: Axes, results: Results, language: str = "en") -> None:
    """Draw each year as a dot, at its spawner biomass and exploitation rate, over the status zones.

    The cross is the last year's 95% intervals. Against limits in fish, the escapement takes the place of the biomass.

    Args:
        language: Of the labels: "en" or "fr".
    """
    say, last = Language(language), results.headline
    if last is None or last.limit_kg is None:
        raise KeyError("the status zones")
    name, per_kg = _unit_of_limits(results)
    ssb, u, k = ranges(results, name)[0] / 1e3, ranges(results, "u")[0], per_kg * last.limit_kg / 1e3
    upper = max(k, per_kg * last.upper_kg / 1e3) if last.upper_kg else np.inf
    right = 1.1 * max(np.nanmax(ssb), 1.2 * (upper if last.upper_kg else k))
    edges = 0, k, min(upper, right), right
    for (zone, colour), start, end in zip(ZONES.items(), edges, edges[1:], strict=False):
        ax.axvspan(start, end, color=colour, alpha=0.18, lw=0)
        if end > start:
            ax.text(
                (start + end) / 2, 0.98, say.term(zone), ha="center", va="top", rotation=90 * (end - start < right / 12)
            )
    if last.u_limit is not None:
        ax.axhline(last.u_limit, color=GREY, ls="--", lw=1, label=say.term("Over-exploitation"))
    if u_lower := results.settings.advice.u_lower:
        ax.axhline(u_lower, color=GREY, ls=":", lw=1, label=say.term("Under-exploitation"))
    if last.u_target is not None:
        floor = min(results.settings.advice.u_critical, last.u_target)
        corners = [0, k, upper if last.upper_kg else k, right]
        ax.plot(corners, [floor, floor, *[last.u_target] * 2], color=GREEN, lw=2, label=say.term("Control rule"))
    ax.plot(ssb, u, "o-", color=BLUE, lw=0.5, ms=3.5, alpha=0.7, label=say.term("Each year"))
    backing = {"color": "white", "alpha": 0.85, "pad": 0.5}  # since a line may pass there
    ax.annotate(str(results.series.year[0]), (ssb[0], u[0]), xytext=(4, 6), textcoords="offset points", bbox=backing)
    (kg, *kg_ends), (rate, *rate_ends) = numbers(getattr(last, name)) / 1e3, numbers(last.u)
    ax.plot([*kg_ends, np.nan, kg, kg], [rate, rate, np.nan, *rate_ends], color="black", lw=1.3)
    ax.plot(kg, rate, "D", color="black", mec="white", ms=8, label=str(last.year))
    across = "Escapement (thousands of fish)" if is_in_fish(results) else "Spawner biomass (t)"
    ax.set(xlim=(0, right), ylim=(-0.01, 1), xlabel=say.term(across), ylabel=say.term(RATE))
    ax.yaxis.set_major_formatter(lambda share, _: say.percent(share))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)


def _unit_of_limits(results: Results) -> tuple[str, float]:
    """Name the quantity that the limits are of, and give what turns the headline's kg into its unit."""
    if is_in_fish(results) and (last := results.headline) and last.ssb_kg.value:
        return "escapement_fish", present(last.escapement_fish.value) / present(last.ssb_kg.value)
    return "ssb_kg", 1.0


def data_by_year(ax: Axes, results: Results) -> None:
    """Draw a row for each kind of data, with a mark in each year that has it."""
    seen = results.diagnostics.fitted_series.to_frame().dropna(subset="observed")
    kinds = {label(str(name)): set[int]() for name in dict.fromkeys(seen["series"])}
    for name, year in zip(seen["series"], seen["year"], strict=True):
        kinds[label(name)].add(year)
    if cells := results.diagnostics.fitted_composition:
        kinds["age samples"] = set(cells.year)
    for place, years in enumerate(kinds.values()):
        ax.broken_barh([(year - 0.425, 0.85) for year in sorted(years)], (place - 0.3, 0.6), color=BLUE, lw=0)
    ax.set_yticks(range(len(kinds)), [kind[0].upper() + kind[1:] for kind in kinds])
    by_year(ax, "The years that have each kind of data", "Data")
    ax.set(xlim=(results.series.year[0] - 1, results.series.year[-1] + 1), ylim=(len(kinds) - 0.5, -0.5))


def fitted_series(ax: Axes, results: Results, name: str) -> None:
    """Draw one series by year, as observed and as fitted.

    Args:
        name: Its column in the annual table, such as "catch_kg" or "cpue".
    """
    title = INDICES[name].title if name in INDICES else label(name).capitalize()
    is_removal = any(each.name == name for each in results.settings.removal)
    title, unit, scale = _SERIES.get(name, (title, "Tonnes", 1e-3) if is_removal else (title, "Index, as given", 1.0))
    table = results.diagnostics.fitted_series.to_frame().set_index(["series", "year"]).astype(float) * scale
    if name == "escapement_fish" and "partial_count" in table.index:
        ax.plot(table.xs("partial_count")["observed"], "^", color=RED, mfc="none", label="At least")
    _observed_and_fitted(ax, table.xs(name))
    by_year(ax, title, unit)
    ax.set_ylim(bottom=0)


def varying(ax: Axes, results: Results, name: str) -> None:
    """Draw a removal's rate or an effect's factor by year, with its 95% interval and the value that it is held at.

    Args:
        name: The name of a removal or an effect in `model.toml`.
    """
    part, year = {each.name: each for each in results.varying}[name], results.series.year
    value, lower, upper = np.array(part.by_year, float).T
    ax.fill_between(year, lower, upper, color=BLUE, alpha=0.2, lw=0)
    ax.plot(year, value, "o-", color=BLUE, ms=2.5)
    if part.held is not None:
        ax.axhline(part.held, color=GREY, ls="--", lw=1, label="Held at")
        ax.legend(loc="best")
    on = TARGETS.get(part.on, label(part.on))
    by_year(ax, label(name).capitalize(), f"Share of the fish {on}" if part.kind == "removal" else f"Factor on {on}")
    ax.set_ylim(0, min(ax.get_ylim()[1], 3 * value.max()) or None)


def mean_age(ax: Axes, results: Results) -> None:
    """Draw the mean age in each year's sample, in years, as observed and as fitted."""
    _composition_mean(ax, results, np.array(_cells(results).age))
    by_year(ax, "Mean age", "Years")
    ax.set_ylim(np.add(ax.get_ylim(), [-0.05, 0.05]).tolist())


def repeat_spawners(ax: Axes, results: Results) -> None:
    """Draw the share of each year's sample that had spawned before, as observed and as fitted."""
    _composition_mean(ax, results, np.sign(numbers(_cells(results).previous_spawnings)))
    by_year(ax, "Repeat spawners", "Share of the sample")
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])


def females(ax: Axes, results: Results) -> None:
    """Draw the share of females in each year's sample, as observed and as fitted. It needs a model with two sexes."""
    sex = np.array(present(_cells(results).sex))
    _composition_mean(ax, results, np.where(sex == "unsexed", np.nan, sex == "female"))
    by_year(ax, "Females", "Share of the sample")
    ax.set_ylim(0, 1)


def catch_columns(results: Results) -> list[str]:
    return [name for name in CATCHES if hasattr(results.annual, name)]


def catch(ax: Axes, results: Results) -> None:
    """Draw the main fishery's catch by year, as it was given. If years differ in their unit, the commoner is drawn."""
    table = present(results.annual).to_frame().set_index("year")[catch_columns(results)].astype(float)
    title, unit, scale = _SERIES[name := str(table.count().idxmax())]
    ax.bar(table.index, table[name] * scale, color=BLUE)
    by_year(ax, title, unit)
    ax.set(xlim=(table.index[0] - 0.5, table.index[-1] + 0.5), ylim=(0, None))


def biomass(ax: Axes, results: Results) -> None:
    """Draw spawner biomass by year, with its 95% interval and the limits; or the escapement, if those are in fish."""
    name, per_kg = _unit_of_limits(results)
    _with_interval(ax, results, name, 1e-3)
    _references(ax, results, {"upper_kg": ("Upper reference", ORANGE), "limit_kg": ("Limit", RED)}, per_kg * 1e-3)
    by_year(ax, *(("Spawner biomass", "Tonnes") if name == "ssb_kg" else ("Escapement", "Thousands of fish")))


def exploitation(ax: Axes, results: Results) -> None:
    """Draw the share of the run that was caught, by year, with its 95% interval and the limits of the zones."""
    _with_interval(ax, results, "u", 1.0)
    if assumed := results.series.u_assumed:
        rates = np.where(assumed, numbers(results.series.u), np.nan)
        ax.plot(results.series.year, rates, "o", color=BLUE, mfc="white", label="Assumed")
    _references(ax, results, {"u_limit": ("Over-exploitation", RED), "u_target": ("Target", ORANGE)}, 1.0)
    by_year(ax, "Exploitation rate", "Share of the run")
    ax.set_ylim(0, 1)


def recruits(ax: Axes, results: Results) -> None:
    """Draw the number of recruits by year class, with its 95% interval."""
    _with_interval(ax, results, "recruits", 1e-6)
    by_year(ax, f"Recruits at age {results.settings.life_history.first_age}", "Millions of fish", "Year class")


def _cells(results: Results) -> FittedComposition:
    return present(results.diagnostics.fitted_composition)


def _observed_and_fitted(ax: Axes, table: Any) -> None:
    ax.plot(table["predicted"], ".-", color=BLUE, ms=3, label="Fitted")
    ax.plot(table["observed"], "o", color="black", mfc="none", label="Observed")
    ax.set_xlim(table.index[0] - 1, table.index[-1] + 1)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, columnspacing=1, handletextpad=0.4)


def _composition_mean(ax: Axes, results: Results, by_cell: np.ndarray) -> None:
    cells = _cells(results).to_frame()[["year", "observed", "predicted"]].astype(float)
    shares, known = cells[["observed", "predicted"]], np.isfinite(by_cell)
    means = shares.mul(by_cell, axis=0).groupby(cells["year"]).sum() / shares[known].groupby(cells["year"]).sum()
    _observed_and_fitted(ax, means.reindex(results.series.year))


def _with_interval(ax: Axes, results: Results, name: str, scale: float) -> None:
    year, (value, *band) = results.series.year, scale * ranges(results, name)
    ceiling = 1.0 if name == "u" else 3 * np.nanmax(value)  # so that one vague year does not flatten the rest
    lower, upper = np.minimum(band, ceiling)
    ax.fill_between(year, lower, upper, color=BLUE, alpha=0.2, lw=0)
    ax.plot(year, value, "o-", color=BLUE, ms=2.5)
    ax.set(xlim=(year[0] - 0.5, year[-1] + 0.5), ylim=(0, min(ceiling, ax.get_ylim()[1])))


def _references(ax: Axes, results: Results, lines: dict[str, tuple[str, str]], scale: float) -> None:
    """Draw a line at some fields of the headline. `lines` has the label and colour for each."""
    for (name, (words, colour)), dashes in zip(lines.items(), ("--", ":"), strict=True):
        if value := getattr(results.headline, name, None):
            ax.axhline(value * scale, color=colour, ls=dashes, label=words)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="best", ncols=2, frameon=True, edgecolor="none")


_RUNS = {
    "ssb_kg": ("Spawner biomass", "Tonnes", 1e-3),
    "u": ("Exploitation rate", "Share of the run", 1.0),
    "recruits": ("Recruits", "Millions of fish", 1e-6),
}


def runs(ax: Axes, results: ComparisonResults, name: str) -> None:
    title, unit, scale = _RUNS[name]
    for number, ((run_name, run), (colour, dashes)) in enumerate(zip(results.details.items(), cycle(LINES)), start=1):
        if results.runs[number - 1].converged:
            values = numbers(getattr(run.series, name)) * scale
            ax.plot(run.series.year, values, dashes, color=colour, label=f"{number}. {run_name[:50]}")
    by_year(ax, title, unit, "Year class" if name == "recruits" else "Year")
    years = [year for run in results.details.values() for year in run.series.year]
    ax.set(xlim=(min(years) - 0.5, max(years) + 0.5), ylim=(0, 1 if name == "u" else None))
    if name == "ssb_kg" and ax.lines:
        columns = 3 if max(map(len, results.details)) <= 30 else 2  # so that the legend is no wider than the figure
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.12), ncols=columns)
