"""The page of a meta-analysis, and its figure."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ..files.formats import plain, versions
from ..report.page import render_page
from ..report.style import BLUE, GREY, numbers, plain_log_labels
from . import text

if TYPE_CHECKING:
    from .. import Meta


def render(meta: "Meta") -> str:
    size = meta.form.replace("-", "_")
    labels = {"lifetime_alpha": "Lifetime alpha (spawners per spawner)", f"{size}_t_per_km2": f"{size} (t per km²)"}
    panels = [partial(shrinkage, quantity=name, label=label) for name, label in labels.items() if meta.converged]
    height = min(1.4 + 0.3 * len(meta.stock), 12)
    return render_page("meta_analysis/meta", meta, {"rivers": (panels, 2, height)}, text=text, versions=versions())


def shrinkage(ax: Axes, meta: "Meta", quantity: str, label: str) -> None:
    each = getattr(meta, quantity)
    shrunk, lower, upper, alone = numbers(plain([each.shrunken, each.lower_95, each.upper_95, each.alone]))
    rows, known = np.arange(len(shrunk)), np.concatenate([shrunk, lower, upper])
    low, high = known[known > 0].min() / 2, known[known > 0].max() * 2
    shown = np.nan_to_num(alone, nan=np.inf).clip(low, high)
    ax.axvline(each.typical, color=GREY, ls=":", label="Typical river")
    ax.hlines(rows + 0.12, lower, upper, color=BLUE)
    ax.plot(shrunk, rows + 0.12, "o", color=BLUE, label="Shrunken")
    for marker, which, name in (("o", shown == alone, "Alone"), ("<", shown == low, ""), (">", shown == high, "")):
        if which.any():
            ax.plot(shown[which], rows[which] - 0.12, marker, color="black", mfc="white", clip_on=False, label=name)
    ax.set(xscale="log", xlim=(low, high), ylim=(len(rows) - 0.5, -0.5), xlabel=label)
    ax.set_yticks(*((rows, [name[:24] for name in meta.stock]) if len(rows) <= 60 else ([],)))
    plain_log_labels(ax.xaxis)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1)
