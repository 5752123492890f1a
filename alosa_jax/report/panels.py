"""A small chart of one series, as coordinates for an SVG. Matplotlib would take a minute over hundreds of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .words import figure

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 234, 8, 112  # of the plot, in a panel of 240 by 130


class Panel(NamedTuple):
    """A line, the band about it and dots, by year and with NaN for a gap, and a `level` to mark, such as a limit."""

    year: Sequence[Any]
    line: Any
    band: Any = None  # its lower and its upper edge
    dots: Any = None
    level: float | None = None
    is_log: bool = False


class Paths(NamedTuple):
    """A panel as SVG paths, with the x, y, anchor and text of each label."""

    line: str
    band: str
    dots: str
    level: str
    labels: list[tuple[float, float, str, str]]


def draw(panel: Panel) -> Paths:
    year, nothing = np.nan_to_num(np.array(panel.year, float)), np.full(len(panel.year), np.nan)
    line, dots = (nothing if each is None else np.array(each, float) for each in (panel.line, panel.dots))
    lower, upper = (nothing, nothing) if panel.band is None else np.array(panel.band, float)
    scale: Any = np.log if panel.is_log else np.asarray
    shown = np.concatenate([line, dots, [panel.level or np.nan]])
    if not (shown := shown[shown > 0]).size:
        return Paths("", "", "", "", [((_LEFT + _RIGHT) / 2, _BOTTOM / 2, "middle", "no estimates")])
    least, most = float(f"{shown.min() / 1.6:.2g}") * panel.is_log, float(f"{1.3 * shown.max():.2g}")
    x = np.interp(year, [year.min() - 0.5, year.max() + 0.5], [_LEFT, _RIGHT])

    def height(values: Any) -> np.ndarray:
        return np.interp(scale(np.clip(values, least, most)), scale([least, most]), [_BOTTOM, _TOP])

    def points(x: np.ndarray, values: np.ndarray, each: str = "{:.1f},{:.1f}") -> str:
        return " ".join(map(each.format, x.tolist(), height(values).tolist()))

    def stretches(values: np.ndarray) -> list[np.ndarray]:
        known = np.flatnonzero(np.isfinite(values))
        return np.split(known, np.flatnonzero(np.diff(year[known]) > 1) + 1) if known.size else []

    labels = [(_LEFT - 4.0, y, "end", figure(value, 1)) for value, y in ((most, _TOP + 6.0), (least, _BOTTOM))]
    ends = (year.min(), _LEFT, "start"), (year.max(), _RIGHT, "end")
    labels += [(edge, _BOTTOM + 13.0, anchor, f"{each:.0f}") for each, edge, anchor in ends if each]
    bands = (f"M{points(x[at], lower[at])} {points(x[at][::-1], upper[at][::-1])}z" for at in stretches(upper))
    return Paths(
        "".join(f"M{points(x[rows], line[rows])}h0" for rows in stretches(line)),
        "".join(bands),
        points(x[np.isfinite(dots)], dots[np.isfinite(dots)], "M{:.1f},{:.1f}h0"),
        f"M{_LEFT},{height(panel.level):.1f}H{_RIGHT}" if panel.level else "",
        labels,
    )
