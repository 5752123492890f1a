"""The page of a meta-analysis, and its figure."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ..report.page import render_page
from ..report.style import BLUE, GREY, numbers, plain_log_labels
from ..report.words import Results
from . import text


def render_meta(results: Results) -> str:
    size = results["form"].replace("-", "_")
    labels = {"lifetime_alpha": "Lifetime alpha (spawners per spawner)", f"{size}_t_per_km2": f"{size} (t per km²)"}
    panels = [partial(shrinkage, key=key, label=label) for key, label in labels.items()]
    height = min(1.4 + 0.3 * len(results["rivers"]["stock"]), 12)
    return render_page("meta_analysis/meta", results, {"rivers": (panels * results["converged"], 2, height)}, text=text)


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
