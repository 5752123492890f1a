"""The result of `trend`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..files.formats import stamp
from ..files.output import Folder, write_folder
from ..notices import Notice
from ..report.groups import Entry, Subject
from ..report.panels import Panel
from ..report.result import Result
from ..report.words import aligned, chance, figure, wrap
from .text import trend_sentences, year_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Trend(Result):
    """The result of `trend`.

    Attributes:
        year: Consecutive, from the first count to the last.
        count, partial: By year: the count, or NaN, and whether it missed some of the run.
        level, level_se, level_lower_95, level_upper_95: By year: what a count with no error would have been.
        p_above_reference: The chance that the last level is above that of `reference_year`.
        recent_change, recent_change_interval: The mean change in the level a year, as a share, since `recent_from`.
        p_decline: The chance that this change is a fall.
        process_sd, observation_sd: The standard deviations of a year's step and of a count's error, on the log scale.
        zero_limit: The value that a run of zeros is taken to be below.
        warnings: What a reader of this result must know.
    """

    year: np.ndarray
    level: np.ndarray
    level_se: np.ndarray
    p_above_reference: float
    recent_change: float
    warnings: tuple[Notice, ...]
    count: np.ndarray
    partial: np.ndarray
    zero_limit: float
    level_lower_95: np.ndarray
    level_upper_95: np.ndarray
    reference_year: int
    recent_from: int
    p_decline: float
    recent_change_interval: np.ndarray
    process_sd: float
    observation_sd: float

    def to_frame(self) -> "pd.DataFrame":
        """Give each year's count, and its level with the standard error and 95% interval."""
        import pandas as pd

        names = "count", "partial", "level", "level_se", "level_lower_95", "level_upper_95"
        return pd.DataFrame({name: getattr(self, name) for name in names}, pd.Index(self.year, name="year", copy=True))

    def save(self, directory: Folder) -> None:
        """Write `trend.html`, `trend.csv` and `trend.json`."""
        from .page import render

        write_folder(directory, TREND.kind, stamp() | self.to_dict(), {"trend.html": render(self), **TREND.files(self)})

    def _lines(self) -> list[str]:
        return [*aligned(year_table(self)), *(line for sentence in trend_sentences(self) for line in wrap(sentence))]


def _row(trend: Trend) -> Iterator[Entry]:
    yield Entry("last_year", "Last year", trend.year[-1])
    yield Entry("level", "Level", trend.level[-1], figure)
    yield Entry("level_se", "s.e.", trend.level_se[-1], figure)
    yield Entry("recent_change", "Recent change", trend.recent_change, "{:+z.1%} a year".format)
    yield Entry("p_decline", "Chance of a fall", trend.p_decline, chance)
    yield Entry("reference_year", "Reference year", trend.reference_year)
    yield Entry("p_above_reference", "Chance above it", trend.p_above_reference, chance)


def _panel(trend: Trend) -> Panel:
    band, dots = (trend.level_lower_95, trend.level_upper_95), np.where(trend.partial, np.nan, trend.count)
    reference = trend.level[trend.reference_year - trend.year[0]]
    return Panel(list(trend.year), trend.level, band, dots, reference, is_log=not np.any(dots == 0))


_CAPTION = (
    "The dots are the whole counts, on a log scale unless one is 0. The line is the level, in its 95% interval, and "
    "the dashed line is the reference year's."
)
TREND = Subject("trend", "Trends in abundance", _CAPTION, _row, _panel)
