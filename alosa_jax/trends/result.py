"""The result of `trend`."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.output import FORMAT_VERSION, csv_writer, plain, text_writer, versions, write_folder
from ..report.groups import Subject
from ..report.panels import Panel
from ..report.words import chance, figure
from ..runtime.immutable import Immutable
from .text import YEARLY, trend_lines

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Trend(Immutable):
    """The result of `trend`.

    Attributes:
        year: Consecutive, from the first count to the last.
        level, level_se: By year, in the unit of the count: what a count with no error would have been.
        p_above_reference: The chance that the last level is above the reference year's.
        recent_change: The mean change in the level a year, as a share, over the recent years.
        warnings: What a reader of this result must know.
    """

    year: np.ndarray
    level: np.ndarray
    level_se: np.ndarray
    p_above_reference: float
    recent_change: float
    warnings: tuple[str, ...]
    _more: dict[str, Any]

    def to_frame(self) -> "pd.DataFrame":
        """By year: the count, and the level with its standard error and 95% interval."""
        import pandas as pd

        results = self.to_dict()
        return pd.DataFrame({name: results[name] for name in YEARLY[1:]}, pd.Index(results["year"], name="year"))

    def to_dict(self) -> dict[str, Any]:
        """As `alosa trend --json` prints it."""
        return plain({name: value for name, value in vars(self).items() if name != "_more"} | self._more)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `trend.html`, `trend.csv` and `trend.json`."""
        from .page import render

        results = {"format_version": FORMAT_VERSION, "versions": versions()} | self.to_dict()
        writers = {"trend.html": text_writer(render(results)), "trend.csv": csv_writer(self.to_frame().reset_index())}
        write_folder(Path(directory), TREND.kind, results, writers)

    def __repr__(self) -> str:
        return "\n".join([*trend_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def _row(trend: Trend) -> dict[str, Any]:
    more = trend._more
    last = {"last_year": trend.year[-1], "level": trend.level[-1], "level_se": trend.level_se[-1]}
    recent = {"recent_change": trend.recent_change, "p_decline": more["p_decline"]}
    return last | recent | {"reference_year": more["reference_year"], "p_above_reference": trend.p_above_reference}


def _yearly(change: float) -> str:
    return f"{change:+z.1%} a year"


def _panel(trend: Trend) -> Panel:
    more = trend._more
    band = more["level_lower_95"], more["level_upper_95"]
    reference = trend.level[more["reference_year"] - trend.year[0]]
    dots = np.where(more["partial"], np.nan, more["count"])
    return Panel(list(trend.year), trend.level, band, dots, reference, is_log=not np.any(dots == 0))


def _tables(trend: Trend) -> dict[str, "pd.DataFrame"]:
    return {"trend.csv": trend.to_frame().reset_index()}


TREND = Subject(
    "trend",
    "Trends in abundance",
    "The dots are the whole counts, on a log scale unless one is 0. The line is the level, in its 95% interval, and "
    "the dashed line is the reference year's.",
    _row,
    {
        "last_year": ("Last year", str),
        "level": ("Level", figure),
        "level_se": ("s.e.", figure),
        "recent_change": ("Recent change", _yearly),
        "p_decline": ("Chance of a fall", chance),
        "reference_year": ("Reference year", str),
        "p_above_reference": ("Chance above it", chance),
    },
    _panel,
    _tables,
    ("trend.csv",),
)
