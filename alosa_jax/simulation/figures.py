"""Panels for the simulations' pages."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ..report.style import BLUE, GREY, LINES, ORANGE, RATE, RED, ZONES, by_year
from .text import ESTIMATORS, shown_rates, strategy_names

if TYPE_CHECKING:
    from .. import CatchCurveStudy, Evaluation, Projection, Study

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


def estimates(ax: Axes, results: "Study", alpha: float) -> None:
    cells = results.to_frame().xs(alpha)
    boxes = {name: _percentiles(cells.xs(name, level="estimator"), "u") for name in ESTIMATORS}
    _grouped_boxes(ax, boxes, [f"{each:g}" for each in results.settings.sigma], cells.true_u_msy.iloc[0])
    ax.set(title=f"alpha {alpha:g}", xlabel="sigma", ylabel="Rate (share of the run)", ylim=(0, 1.02))


def estimates_on_yield(ax: Axes, results: "Study", alpha: float, sigma: float) -> None:
    curve, cell = results.yield_curves[results.settings.alpha.index(alpha)], results.to_frame().xs(alpha).xs(sigma)
    ax.plot(curve.u, curve.yield_kg / cell.true_msy.iloc[0], color="black")
    for position, (name, (colour, _)) in enumerate(zip(ESTIMATORS, LINES, strict=False)):
        low, first, median, third, high = _percentiles(cell, "u")[position]
        height = 0.6 - 0.2 * position
        ax.hlines([height] * 2, [low, first], [high, third], color=colour, lw=[1, 9])
        ax.plot(median, height, "|", color="black", ms=9)
        ax.text(median, height + 0.05, name, ha="center")
    ax.set(title=f"alpha {alpha:g}, sigma {sigma:g}", xlabel=RATE, ylabel="True yield / MSY")
    ax.set(xlim=(0, 1.01), ylim=(0, 1.05))


def score(ax: Axes, results: "Study", alpha: float, name: str) -> None:
    cells, sigmas, (label, per) = results.to_frame().xs(alpha), results.settings.sigma, SCORES[name]
    values = cells[name] / (cells[per] if per else 1)
    for estimator, (colour, dashes) in zip(ESTIMATORS, LINES, strict=False):
        ax.plot(sigmas, values.xs(estimator, level="estimator"), dashes, marker=".", color=colour, label=estimator)
    ax.set(title=f"alpha {alpha:g}" * (name == "mean_yield"), xlabel="sigma", ylabel=label)
    ax.set_xticks(sorted({sigmas[i] for i in (0, len(sigmas) // 2, -1)}))
    if name == "extinct":
        ax.set_ylim(-0.01, max(0.05, ax.get_ylim()[1]))
    if len(ax.figure.axes) == 1:
        ax.figure.legend(loc="outside upper center", ncols=3)


def against_rate(ax: Axes, results: "Projection", name: str) -> None:
    (title, unit, scale), columns = SERIES[name], results.to_frame().reset_index()
    low, high, median, mean = (scale * columns[f"{name}_{each}"] for each in ("10th", "90th", "median", "mean"))
    marker = "o" if len(mean) < 20 else ""
    ax.fill_between(columns.u, low, high, color=BLUE, alpha=0.2, lw=0, label="10th to 90th percentile")
    ax.plot(columns.u, median, marker=marker, color=BLUE, label="Median")
    ax.plot(columns.u, mean, "--", marker=marker, color=ORANGE, label="Mean")
    ax.set(title=title, xlabel=RATE, ylabel=unit, xlim=(0, 1), ylim=(0, None))
    if name == "ssb_kg":
        ax.legend()


def safety(ax: Axes, results: "Projection") -> None:
    columns = results.to_frame().reset_index()
    ax.plot(columns.u, columns.share_above_20, marker="o" * (len(columns.u) < 20), color=BLUE)
    ax.axhline(0.9, color=GREY, ls=":")
    ax.set(title="Biomass above 20% of unfished", xlabel=RATE, ylabel="Share of years", xlim=(0, 1), ylim=(0, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def zones(ax: Axes, results: "Projection", year: int) -> None:
    table = results.decision_table.xs(year, level="year").reset_index()
    width, bottom = np.diff(table.u).min(initial=0.05), np.zeros(len(table.u))
    for zone, colour in ZONES.items():
        ax.bar(table.u, table[f"p_{zone}"], width, bottom, color=colour, label=zone, snap=False, ec=colour, lw=0.3)
        bottom = bottom + table[f"p_{zone}"]
    title = f"In year {year}" if results.settings.start == "equilibrium" else f"In {year}"
    ax.set(title=title, xlabel=RATE, ylabel="Chance", xlim=(-width / 2, 1), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if len(ax.figure.axes) == 1:
        ax.figure.legend(loc="outside upper center", ncols=3)


def zone_by_year(ax: Axes, results: "Projection", zone: str) -> None:
    for u in shown_rates(results):
        table = results.decision_table.xs(u).reset_index()
        ax.plot(table.year, table[f"p_{zone}"], ".-", ms=2, color=colormaps["viridis"](0.95 * u), label=f"{u:g}")
    by_year(ax, f"In the {zone} zone", "Chance")
    ax.set(ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if len(ax.figure.axes) == 1:
        ax.figure.legend(loc="outside right center", title="Rate")


def trajectory(ax: Axes, results: "Evaluation", strategy: int, name: str) -> None:
    (title, unit, scale), table = SERIES[name], results.by_year.xs(strategy).reset_index()
    low, median, high = (scale * table[f"{name}_{each}"] for each in ("10th", "median", "90th"))
    ax.fill_between(table.year, low, high, color=BLUE, alpha=0.2, lw=0)
    ax.plot(table.year, median, color=BLUE)
    if name == "u":
        ax.vlines(table.year, table.u_estimate_10th, table.u_estimate_90th, color=RED, lw=0.6)
        ax.plot(table.year, table.u_estimate_median, ".", color=RED)
    points, adopted = results.river.reference_points, results.river.adopted
    edges = adopted.get("limit_kg", points.k), adopted.get("upper_kg", points.ssb_msy)
    for limit in {"u": results.settings.band, "ssb_kg": edges}.get(name, ()):
        ax.axhline(scale * limit, color=GREY, lw=0.8)
    ax.axvline(results.settings.burn_in + 1, color=GREY, ls="--", lw=0.8)
    by_year(ax, "", f"{title}\n({unit.lower()})")
    ax.set_ylim(0, 1 if name == "u" else 1.05 * scale * max(results.by_year[f"{name}_90th"]) or 1)
    if name == "ssb_kg":
        ax.set_title(strategy_names(results)[strategy - 1][:90])


def mortality_estimates(ax: Axes, results: "CatchCurveStudy", u: float, by: str) -> None:
    scores = results.to_frame().xs(u)
    groups = {"Empty cells dropped": "drop", "Kept": "keep"}
    boxes = {label: _percentiles(scores.xs(by).xs(cells), "z") for label, cells in groups.items()}
    _grouped_boxes(ax, boxes, [str(size) for size in scores.index.unique("sample_size")], scores.true_z.iloc[0])
    top = max(scores.true_z.iloc[0], scores.z_95th.fillna(0).max())
    ax.set(title=f"By {by}, at a rate of {u:g}", xlabel="Fish in the sample", ylabel="Z (a year)", ylim=(0, 1.05 * top))


def _percentiles(table: Any, name: str) -> np.ndarray:
    return table[[f"{name}_{percent}th" for percent in (5, 25, 50, 75, 95)]].to_numpy(float)


def _grouped_boxes(ax: Axes, groups: dict[str, np.ndarray], labels: Sequence[str], truth: float) -> None:
    """Draw a box from each row of five percentiles, with the groups side by side."""
    width = 0.8 / len(groups)
    for position, (boxes, (colour, _)) in enumerate(zip(groups.values(), LINES, strict=False)):
        low, first, median, third, high = boxes.T
        x = np.arange(len(labels)) + width * (position + 0.5) - 0.4
        ax.vlines(x, low, high, color=colour, lw=1)
        ax.bar(x, third - first, 0.8 * width, first, color=colour)
        ax.hlines(median, x - 0.4 * width, x + 0.4 * width, color="black", lw=1)
    ax.axhline(truth, color=GREY, ls=":")
    ax.set_xticks(range(len(labels)), labels)
    if len(ax.figure.axes) == 1:
        handles = [Patch(color=colour, label=name) for name, (colour, _) in zip(groups, LINES, strict=False)]
        ax.figure.legend(handles=handles, loc="outside upper center", ncols=len(groups))
