"""Panels for the simulations' pages."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ..report.style import BLUE, GREY, LINES, ORANGE, RATE, RED, ZONES, by_year, numbers
from ..report.words import Results
from .text import ESTIMATORS, shown_rates, strategy_names

SCORES = {  # the label, and what to divide by
    "mean_yield": ("Yield / MSY", "true_msy"),
    "mean_ssb": ("SSB / ssb_msy", "true_ssb_msy"),
    "mean_spr": ("SPR (kg)", None),
    "mean_ypr": ("YPR (kg)", None),
    "extinct": ("Share extinct", None),
}
SERIES = {
    "catch_kg": ("Catch", "Tonnes a year", 1e-3),
    "ssb_kg": ("Spawner biomass", "Tonnes", 1e-3),
    "escapement_fish": ("Escapement", "Thousands of fish", 1e-3),
    "u": ("Exploitation rate", "Share of the run", 1.0),
}


def estimates(ax: Axes, results: Results, alpha: float) -> None:
    cells = [cell for cell in results["cells"] if cell["alpha"] == alpha]
    boxes = {name: [_estimator_box(cell, name) for cell in cells] for name in ESTIMATORS}
    _grouped_boxes(ax, boxes, [f"{cell['sigma']:g}" for cell in cells], cells[0]["true_u_msy"])
    ax.set(title=f"alpha {alpha:g}", xlabel="sigma", ylabel="Rate (share of the run)", ylim=(0, 1.02))


def estimates_on_yield(ax: Axes, results: Results, cell: Results) -> None:
    curve = next(each for each in results["yield_curves"] if each["alpha"] == cell["alpha"])
    ax.plot(curve["u"], numbers(curve["yield_kg"]) / cell["true_msy"], color="black")
    for position, (name, (colour, _)) in enumerate(zip(ESTIMATORS, LINES, strict=False)):
        low, first, median, third, high = _estimator_box(cell, name)
        height = 0.6 - 0.2 * position
        ax.hlines([height] * 2, [low, first], [high, third], color=colour, lw=[1, 9])
        ax.plot(median, height, "|", color="black", ms=9)
        ax.text(median, height + 0.05, name, ha="center")
    ax.set(title=f"alpha {cell['alpha']:g}, sigma {cell['sigma']:g}", xlabel=RATE, ylabel="True yield / MSY")
    ax.set(xlim=(0, 1.01), ylim=(0, 1.05))


def score(ax: Axes, results: Results, alpha: float, name: str) -> None:
    cells, (label, per) = [cell for cell in results["cells"] if cell["alpha"] == alpha], SCORES[name]
    for estimator, (colour, dashes) in zip(ESTIMATORS, LINES, strict=False):
        values = [cell[name][estimator] / (cell[per] if per else 1) for cell in cells]
        ax.plot([cell["sigma"] for cell in cells], values, dashes, marker=".", color=colour, label=estimator)
    ax.set(title=f"alpha {alpha:g}" * (name == "mean_yield"), xlabel="sigma", ylabel=label)
    ax.set_xticks(sorted({cells[i]["sigma"] for i in (0, len(cells) // 2, -1)}))
    if name == "extinct":
        ax.set_ylim(-0.01, max(0.05, ax.get_ylim()[1]))
    if len(ax.figure.axes) == 1:
        ax.figure.legend(loc="outside upper center", ncols=3)


def against_rate(ax: Axes, results: Results, name: str) -> None:
    (title, unit, scale), columns = SERIES[name], results["by_rate"]
    low, high, median, mean = (
        scale * numbers(columns[f"{name}_{each}"]) for each in ("10th", "90th", "median", "mean")
    )
    marker = "o" if len(mean) < 20 else ""
    ax.fill_between(columns["u"], low, high, color=BLUE, alpha=0.2, lw=0, label="10th to 90th percentile")
    ax.plot(columns["u"], median, marker=marker, color=BLUE, label="Median")
    ax.plot(columns["u"], mean, "--", marker=marker, color=ORANGE, label="Mean")
    ax.set(title=title, xlabel=RATE, ylabel=unit, xlim=(0, 1), ylim=(0, None))
    if name == "ssb_kg":
        ax.legend()


def safety(ax: Axes, results: Results) -> None:
    columns = results["by_rate"]
    ax.plot(columns["u"], columns["share_above_20"], marker="o" * (len(columns["u"]) < 20), color=BLUE)
    ax.axhline(0.9, color=GREY, ls=":")
    ax.set(title="Biomass above 20% of unfished", xlabel=RATE, ylabel="Share of years", xlim=(0, 1), ylim=(0, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def zones(ax: Axes, results: Results, year: int) -> None:
    table = _rows(results["decision_table"], "year", year)
    width, bottom = np.diff(table["u"]).min(initial=0.05), np.zeros(len(table["u"]))
    for zone, colour in ZONES.items():
        ax.bar(table["u"], table[f"p_{zone}"], width, bottom, color=colour, label=zone, snap=False, ec=colour, lw=0.3)
        bottom = bottom + table[f"p_{zone}"]
    title = f"In year {year}" if results["settings"]["start"] == "equilibrium" else f"In {year}"
    ax.set(title=title, xlabel=RATE, ylabel="Chance", xlim=(-width / 2, 1), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if len(ax.figure.axes) == 1:
        ax.figure.legend(loc="outside upper center", ncols=3)


def zone_by_year(ax: Axes, results: Results, zone: str) -> None:
    for u in shown_rates(results):
        table = _rows(results["decision_table"], "u", u)
        ax.plot(table["year"], table[f"p_{zone}"], ".-", ms=2, color=colormaps["viridis"](0.95 * u), label=f"{u:g}")
    by_year(ax, f"In the {zone} zone", "Chance")
    ax.set(ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if len(ax.figure.axes) == 1:
        ax.figure.legend(loc="outside right center", title="Rate")


def trajectory(ax: Axes, results: Results, strategy: int, name: str) -> None:
    (title, unit, scale), table = SERIES[name], _rows(results["by_year"], "strategy", strategy)
    low, median, high = (scale * table[f"{name}_{each}"] for each in ("10th", "median", "90th"))
    ax.fill_between(table["year"], low, high, color=BLUE, alpha=0.2, lw=0)
    ax.plot(table["year"], median, color=BLUE)
    if name == "u":
        ax.vlines(table["year"], table["u_estimate_10th"], table["u_estimate_90th"], color=RED, lw=0.6)
        ax.plot(table["year"], table["u_estimate_median"], ".", color=RED)
    points, adopted = results["river"]["reference_points"], results["river"].get("adopted", {})
    edges = adopted.get("limit_kg", points["k"]), adopted.get("upper_kg", points["ssb_msy"])
    for limit in {"u": results["settings"]["band"], "ssb_kg": edges}.get(name, ()):
        ax.axhline(scale * limit, color=GREY, lw=0.8)
    ax.axvline(results["settings"]["burn_in"] + 1, color=GREY, ls="--", lw=0.8)
    by_year(ax, "", f"{title}\n({unit.lower()})")
    ax.set_ylim(0, 1 if name == "u" else 1.05 * scale * max(results["by_year"][f"{name}_90th"]) or 1)
    if name == "ssb_kg":
        ax.set_title(strategy_names(results)[strategy - 1][:90])


def mortality_estimates(ax: Axes, results: Results, u: float, by: str) -> None:
    scores = [each for each in results["scores"] if each["u"] == u]
    boxes: dict[str, list[Any]] = {"Empty cells dropped": [], "Kept": []}
    for each in scores:
        if each["by"] == by:
            boxes[list(boxes)[each["empty_cells"] == "keep"]].append([each[f"z_{p}th"] for p in (5, 25, 50, 75, 95)])
    _grouped_boxes(ax, boxes, list(dict.fromkeys(str(each["sample_size"]) for each in scores)), scores[0]["true_z"])
    top = max(scores[0]["true_z"], *(each["z_95th"] or 0 for each in scores))
    ax.set(title=f"By {by}, at a rate of {u:g}", xlabel="Fish in the sample", ylabel="Z (a year)", ylim=(0, 1.05 * top))


def _rows(columns: Results, key: str, value: float) -> dict[str, np.ndarray]:
    chosen = np.equal(columns[key], value)
    return {name: numbers(values)[chosen] for name, values in columns.items()}


def _estimator_box(cell: Results, estimator: str) -> list[float]:
    return [cell[f"u_{percent}th"][estimator] for percent in (5, 25, 50, 75, 95)]


def _grouped_boxes(ax: Axes, groups: dict[str, list[Any]], labels: Sequence[str], truth: float) -> None:
    """Each box is five percentiles."""
    width = 0.8 / len(groups)
    for position, (boxes, (colour, _)) in enumerate(zip(groups.values(), LINES, strict=False)):
        low, first, median, third, high = np.array(boxes, float).T
        x = np.arange(len(labels)) + width * (position + 0.5) - 0.4
        ax.vlines(x, low, high, color=colour, lw=1)
        ax.bar(x, third - first, 0.8 * width, first, color=colour)
        ax.hlines(median, x - 0.4 * width, x + 0.4 * width, color="black", lw=1)
    ax.axhline(truth, color=GREY, ls=":")
    ax.set_xticks(range(len(labels)), labels)
    if len(ax.figure.axes) == 1:
        handles = [Patch(color=colour, label=name) for name, (colour, _) in zip(groups, LINES, strict=False)]
        ax.figure.legend(handles=handles, loc="outside upper center", ncols=len(groups))
