"""The ticks and labels of a finished panel, drawn again in half of Matplotlib's time.

Matplotlib makes five objects for each tick, and works the ticks out six times over. Its choice of them is kept.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.text import Text
from matplotlib.transforms import Transform, offset_copy

_TICK, _GAP = 3.5, 3.5  # in points, as the figure's pixels are
_LINE = 9.5  # the height of a label


def fix_scales(ax: Axes) -> None:
    """Nothing that changes the limits may follow."""
    (across, below), (up, beside) = _ticks(ax.xaxis), _ticks(ax.yaxis)
    on_x, on_y, reach = ax.get_xaxis_transform(), ax.get_yaxis_transform(), _TICK + _GAP
    _mark(ax, across, 0 * across, on_x, marker=TICKDOWN)
    _mark(ax, 0 * up, up, on_y, marker=TICKLEFT)
    numbers = _write(ax, across, 0, below, _moved(on_x, 0, -reach), ha="center", va="top")
    written = _write(ax, 0, up, beside, _moved(on_y, -reach, 0), ha="right", va="center_baseline")
    longest = sorted(written, key=lambda each: len(each.get_text()))[-2:]
    for each in {*numbers[1:-1], *written} - {*longest}:  # the layout need measure only those that reach furthest
        each.set_in_layout(False)
    width = max((each.get_window_extent().width for each in longest), default=0)
    height = _LINE * max((len(each.splitlines()) for each in below), default=0)
    under, left = (_moved(ax.transAxes, *by) for by in ((0, -reach - height - _GAP), (-reach - width - _GAP, 0)))
    _write(ax, 0.5, 0, [_title(ax.xaxis)], under, ha="center", va="top")
    _write(ax, 0, 0.5, [_title(ax.yaxis)], left, ha="center", va="bottom", rotation=90, rotation_mode="anchor")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set(visible=False, in_layout=False)
    ax.spines[:].set_in_layout(False)


def _ticks(axis: Axis) -> tuple[np.ndarray, list[str]]:
    """Those within the limits, and their labels."""
    places, (low, high) = np.asarray(axis.get_majorticklocs(), float), sorted(axis.get_view_interval())
    labels, slack = axis.get_major_formatter().format_ticks(places.tolist()), 1e-10 * (high - low)
    shown = np.flatnonzero((low - slack <= places) & (places <= high + slack))
    return places[shown], [labels[i] for i in shown]


def _title(axis: Axis) -> str:
    """With the power of ten that its labels leave out, if any."""
    power = axis.get_major_formatter().get_offset()
    return f"{axis.get_label_text()} (× {power})" if power else axis.get_label_text()


def _mark(ax: Axes, x: np.ndarray, y: np.ndarray, place: Transform, **style: Any) -> None:
    marks = Line2D(x, y, ls="none", ms=_TICK, mew=0.8, c="black", transform=place, clip_on=False, **style)
    ax.add_artist(marks).set_in_layout(False)


def _write(ax: Axes, x: Any, y: Any, labels: list[str], place: Transform, **style: Any) -> list[Any]:
    spots = zip(*(np.broadcast_to(each, len(labels)) for each in (x, y)), labels, strict=True)
    return [ax.add_artist(Text(*spot, transform=place, clip_on=False, **style)) for spot in spots]


def _moved(place: Transform, x: float, y: float) -> Transform:
    return offset_copy(place, x=x, y=y, units="dots")
