"""Figures that set alternatives side by side: runs, recruitment curves, passage losses and rivers."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .style import BLUE, GREY, LINES, RATE, by_year, numbers, plain_log_labels
from .words import Results

_RUNS = {
    "ssb_kg": ("Spawner biomass", "Tonnes", 1e-3),
    "u": ("Exploitation rate", "Share of the run", 1.0),
    "recruits": ("Recruits", "Millions of fish", 1e-6),
}
_PASSAGE = {
    "msy": ("MSY", "Tonnes a year", 1e-3),
    "ssb_msy": ("Spawner biomass at MSY", "Tonnes", 1e-3),
    "u_col": ("Exploitation rate at collapse", "Share of the run", 1.0),
}


def runs(ax: Axes, results: Results, name: str) -> None:
    title, unit, scale = _RUNS[name]
    for number, ((label, run), (colour, dashes)) in enumerate(zip(results["details"].items(), cycle(LINES)), start=1):
        if results["runs"][number - 1]["converged"]:
            series = run["series"]
            ax.plot(
                series["year"], numbers(series[name]) * scale, dashes, color=colour, label=f"{number}. {label[:50]}"
            )
    by_year(ax, title, unit, "Year class" if name == "recruits" else "Year")
    years = [year for run in results["details"].values() for year in run["series"]["year"]]
    ax.set(xlim=(min(years) - 0.5, max(years) + 0.5), ylim=(0, 1 if name == "u" else None))
    if name == "ssb_kg" and ax.lines:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.12), ncols=3)


def recruitment_curves(ax: Axes, results: Results) -> None:
    ssb, recruits = numbers(results["series"]["ssb_kg"]) / 1e3, numbers(results["series"]["recruits"]) / 1e6
    ax.plot(ssb, recruits, "o", color="black", mfc="none")
    curves = results["recruitment_curves"]
    for fit, (colour, dashes) in zip(results["alternatives"], LINES, strict=False):
        if fit["form"] in curves:
            ax.plot(
                numbers(curves["ssb_kg"]) / 1e3,
                numbers(curves[fit["form"]]) / 1e6,
                dashes,
                color=colour,
                label=fit["form"],
            )
    ax.set(title="Median curves", xlabel="Spawner biomass (t)", ylabel="Recruits (millions)")
    ax.set(xlim=(0, curves["ssb_kg"][-1] / 1e3), ylim=(0, 1.25 * np.nanmax(recruits)))
    if len(curves) > 1:
        ax.legend(loc="upper left", ncols=2, columnspacing=1)


def yield_curves(ax: Axes, results: Results) -> None:
    curves = results["curves"]
    for fit, (colour, dashes) in zip(results["alternatives"], LINES, strict=False):
        if (column := f"yield_kg_{fit['form']}") in curves:
            ax.plot(curves["u"], numbers(curves[column]) / 1e3, dashes, color=colour)
    ax.set(title="Equilibrium yield under each", xlabel=RATE, ylabel="Tonnes a year", xlim=(0, 1), ylim=(0, None))


def passage(ax: Axes, results: Results, name: str) -> None:
    title, unit, scale = _PASSAGE[name]
    effects, stated = results["passage"]["effects"], results["passage"]["stated"]
    for stage, (colour, dashes) in zip(("juvenile", "adult"), LINES, strict=False):
        rows = np.array(effects["stage"]) == stage
        values = np.where(numbers(effects["msy"]) > 0, numbers(effects[name]), 0.0)[rows]
        ax.plot(numbers(effects["loss"])[rows], values * scale, dashes, color=colour, label=f"Of {stage}s")
        ax.plot(stated[f"{stage}_loss"], (stated[name] or 0) * scale, "o", color=colour, clip_on=False)
    ax.set(title=title, xlabel="Passage loss", ylabel=unit, xlim=(0, 1), ylim=(0, 1 if name == "u_col" else None))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    if name == "msy":
        ax.legend(loc="lower left")


def shrinkage(ax: Axes, results: Results, key: str, label: str) -> None:
    rivers = results["rivers"]
    names = key, f"{key}_lower_95", f"{key}_upper_95", f"alone_{key}"
    shrunk, lower, upper, alone = (numbers(rivers[name]) for name in names)
    rows, known = np.arange(len(shrunk)), np.concatenate([shrunk, lower, upper])
    low, high = known[known > 0].min() / 2, known[known > 0].max() * 2
    shown = np.nan_to_num(alone, nan=np.inf).clip(low, high)
    ax.axvline(results[key], color=GREY, ls=":", label="Typical river")
    ax.hlines(rows + 0.12, lower, upper, color=BLUE)
    ax.plot(shrunk, rows + 0.12, "o", color=BLUE, label="Shrunken")
    for marker, which, name in (("o", shown == alone, "Alone"), ("<", shown == low, ""), (">", shown == high, "")):
        if which.any():
            ax.plot(shown[which], rows[which] - 0.12, marker, color="black", mfc="white", clip_on=False, label=name)
    ax.set(xscale="log", xlim=(low, high), ylim=(len(rows) - 0.5, -0.5), xlabel=label)
    ax.set_yticks(*((rows, [name[:24] for name in rivers["stock"]]) if len(rows) <= 60 else ([],)))
    plain_log_labels(ax.xaxis)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1)
