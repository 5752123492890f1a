"""The page on ageing error: the age-bias plot (Campana, Annand and McMillan 1995), and agreement by year."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..files.formats import versions
from ..report.page import Panel, Plans, render_page
from ..report.style import BLUE, GREY, LINES, by_year
from ..report.words import Z_95
from .ageing import Ageing


def render(ageing: Ageing) -> str:
    plots: list[Panel] = [partial(age_bias, reading=each) for each in ageing.by_age["reading"].unique()]
    plans: Plans = {"bias": (plots, 2, 3.4), "years": ([agreement_by_year], 1, 2.8)}
    matrix = ageing.matrix.pivot(index="true_age", columns="read_age", values="probability").fillna(0)
    table = [["True age", *(f"Read {age}" for age in matrix), ""]]
    table += [[str(age), *(f"{each:.3f}" for each in chances), ""] for age, chances in matrix.iterrows()]
    return render_page("records/ageing", ageing, plans, table=table, versions=versions())


def age_bias(ax: Axes, ageing: Ageing, reading: int) -> None:
    rows = ageing.by_age[ageing.by_age["reading"] == reading].astype(float)
    ends, error = rows["age"].agg(["min", "max"]) + np.array([-0.5, 0.5]), Z_95 * rows["bias_se"].fillna(0)
    ax.plot(ends, ends, "--", color=GREY, lw=1)
    ax.errorbar(rows["age"], rows["age"] + rows["bias"], error, fmt="o", color=BLUE, capsize=3)
    for age, fish in zip(rows["age"], rows["fish"], strict=True):
        ax.text(age, 0.01, f"{fish:,.0f}", ha="center", size=7, color=GREY, transform=ax.get_xaxis_transform())
    ax.set(xlabel=f"Age in reading {ageing.reference}", ylabel=f"Mean age in reading {reading}")
    ax.set_title(f"Reading {reading}: {np.average(rows['agreement'], weights=rows['fish']):.0%} agree")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def agreement_by_year(ax: Axes, ageing: Ageing) -> None:
    yearly = ageing.agreement.dropna(subset="year").astype({"year": float})
    for (reading, rows), (colour, _) in zip(yearly.groupby("reading"), 2 * LINES, strict=False):
        ax.scatter(rows["year"], rows["agreement"], 4 + 2 * np.sqrt(rows["fish"]), colour, label=f"Reading {reading}")
    by_year(ax, f"Agreement with reading {ageing.reference}", "Share of the fish")
    ax.set_ylim(0, 1.05)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="lower left", ncols=4)
