"""The page of one trend."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ..files.formats import versions
from ..report.page import render_page
from ..report.style import BLUE, RED, by_year, plain_log_labels
from . import text

if TYPE_CHECKING:
    from .. import Trend


def render(trend: "Trend") -> str:
    return render_page("trends/trend", trend, {"level": ([level], 1, 3.8)}, text=text, versions=versions())


def level(ax: Axes, trend: "Trend") -> None:
    year, count, partial, reference = trend.year, trend.count, trend.partial, trend.reference_year
    ax.fill_between(year, trend.level_lower_95, trend.level_upper_95, color=BLUE, alpha=0.2, lw=0)
    ax.plot(year, trend.level, color=BLUE, label="Level")
    for which, marker, label in (
        ((count > 0) & ~partial, "o", "Count"),
        ((count > 0) & partial, "^", "At least"),
        ((count == 0) & ~partial, "v", "None seen"),
    ):
        if which.any():
            ax.plot(year[which], count[which], marker, color="black", mfc="none", label=label, clip_on=False)
    ax.axhline(trend.level[reference - year[0]], color=RED, ls="--", lw=1, label=f"Level of {reference}")
    if is_log := not np.any((count == 0) & ~partial):
        ax.set_yscale("log")
        plain_log_labels(ax.yaxis)
    else:
        ax.set_ylim(0, min(ax.get_ylim()[1], 2 * np.nanmax(count)))
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    by_year(ax, "", "Count (log scale)" if is_log else "Count")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
