"""The page of one trend."""

import numpy as np
from matplotlib.axes import Axes

from ..report.page import render_page
from ..report.style import BLUE, RED, by_year, numbers, plain_log_labels
from ..report.words import Results
from .text import trend_sentences, year_table


def render(results: Results) -> str:
    plans = {"level": ([level], 1, 3.8)}
    return render_page("trends/trend", results, plans, sentences=trend_sentences(results), table=year_table(results))  # type: ignore[arg-type]


def level(ax: Axes, results: Results) -> None:
    year, count, partial = np.array(results["year"]), numbers(results["count"]), np.array(results["partial"])
    ax.fill_between(year, results["level_lower_95"], results["level_upper_95"], color=BLUE, alpha=0.2, lw=0)
    ax.plot(year, results["level"], color=BLUE, label="Level")
    for which, marker, label in (
        ((count > 0) & ~partial, "o", "Count"),
        ((count > 0) & partial, "^", "At least"),
        ((count == 0) & ~partial, "v", "None seen"),
    ):
        if which.any():
            ax.plot(year[which], count[which], marker, color="black", mfc="none", label=label, clip_on=False)
    reference = results["reference_year"]
    ax.axhline(results["level"][reference - year[0]], color=RED, ls="--", lw=1, label=f"Level of {reference}")
    if is_log := not np.any((count == 0) & ~partial):
        ax.set_yscale("log")
        plain_log_labels(ax.yaxis)
    else:
        ax.set_ylim(0, min(ax.get_ylim()[1], 2 * np.nanmax(count)))
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    by_year(ax, "", "Count (log scale)" if is_log else "Count")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
