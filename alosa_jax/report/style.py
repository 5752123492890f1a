"""What the figures share: Okabe and Ito's colours, which colour-blind readers can tell apart, and small helpers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import RLock
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

BLUE, ORANGE, RED, GREEN, GREY = "#0072B2", "#E69F00", "#D55E00", "#009E73", "#555555"
ZONES = {"critical": RED, "cautious": ORANGE, "healthy": GREEN}
LINES = [(BLUE, "-"), (ORANGE, "--"), (GREEN, "-."), (RED, ":"), ("#CC79A7", "-"), ("#56B4E9", "--"), ("black", "-.")]
RATE = "Exploitation rate (share of the run)"

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # which spares measuring the axes to place each title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),  # a power of ten in the corner is easily missed
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.markersize": 4,
    "text.parse_math": False,  # a name with dollar signs stays as it was typed
    "text.hinting": "none",
    "svg.fonttype": "none",  # as text, which can be searched and edited
    "svg.hashsalt": "alosa",
}
_drawing = RLock()


@contextmanager
def styled(from_defaults: bool = False) -> Iterator[None]:
    """Draw in the report's style, over the user's settings or over Matplotlib's defaults, and then put them back.

    The settings belong to the whole process, so threads take turns. Otherwise one would put back the other's.
    """
    with _drawing, matplotlib.style.context(_STYLE, after_reset=from_defaults):
        yield


def numbers(values: Sequence[float | None]) -> np.ndarray:
    """Give floats, with NaN for None."""
    return np.array(values, dtype=float)


def by_year(ax: Axes, title: str, unit: str, xlabel: str = "Year") -> None:
    ax.set(title=title, xlabel=xlabel, ylabel=unit)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def plain_log_labels(axis: Axis) -> None:
    """Label a log axis 20, 50, 100 rather than in powers."""
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    axis.set_major_locator(MaxNLocator(5) if decades < 0.8 else LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())
