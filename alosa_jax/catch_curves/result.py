"""The result of `catch_curve`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..notices import Notice
from ..report.groups import Entry, Subject
from ..report.panels import Panel
from ..report.result import Result
from ..report.words import Z_95, chance, rate
from .text import curve_lines

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = "year z z_se z_se_sampling fish z_empty_cells_kept note p_above_limit u u_se"
_STATUS = "exploitation share_of_unfished biomass"
_CHOICES = "by method empty_cells year_class_sigma reference m_adult z_limit spr_share warnings"


class Zones(NamedTuple):
    """The limits of a reference river's zones: as rates, as shares of unfished biomass, and as the Z of each."""

    curve: str
    u_90_msy: float
    u_msy: float
    ssb_msy_share: float
    z_at_ssb_msy: float
    k_share: float
    z_at_k: float | None


@dataclass(frozen=True, eq=False, repr=False)
class CatchCurves(Result):
    """The result of `catch_curve`. Its arrays and tuples are by year, and what was not asked for is None.

    Attributes:
        year: That of each sample, or None if the table has no years.
        z, z_se: Total mortality a year, and its standard error, which allows for sampling and for year classes that
            differ in size. They are NaN where a sample cannot give them, and `note` says why.
        z_se_sampling, year_class_sigma: The error from sampling alone, and the log s.d. of the year classes.
        fish: How many were used.
        z_empty_cells_kept: The Z of a Poisson regression that keeps the empty cells.
        p_above_limit: The chance that Z is above `z_limit`.
        u, u_se: The exploitation rate that Z and `m_adult` give.
        exploitation, biomass, share_of_unfished: The status, by the zones of the `reference`.
        warnings: What a reader of this result must know.
    """

    year: tuple[int | None, ...]
    z: np.ndarray
    z_se: np.ndarray
    warnings: tuple[Notice, ...]
    z_se_sampling: np.ndarray
    fish: np.ndarray
    z_empty_cells_kept: np.ndarray | None
    note: tuple[str, ...]
    by: str
    method: str
    empty_cells: str
    year_class_sigma: float
    z_limit: float | None = None
    spr_share: float | None = None
    p_above_limit: np.ndarray | None = None
    m_adult: float | None = None
    u: np.ndarray | None = None
    u_se: np.ndarray | None = None
    reference: Zones | None = None
    exploitation: tuple[str | None, ...] | None = None
    biomass: tuple[str | None, ...] | None = None
    share_of_unfished: np.ndarray | None = None

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each year, with any exploitation rate, status and chance of being above the limit."""
        import pandas as pd

        return pd.DataFrame(self._columns()).set_index("year")

    def _columns(self) -> dict[str, Any]:
        return {name: values for name in f"{_COLUMNS} {_STATUS}".split() if (values := getattr(self, name)) is not None}

    def _json(self) -> dict[str, Any]:
        return self._columns() | {name: getattr(self, name) for name in _CHOICES.split()}

    def _lines(self) -> Iterator[str]:
        return curve_lines(self)


def _row(curves: CatchCurves) -> Iterator[Entry]:
    known = np.flatnonzero(np.isfinite(curves.z))
    yield Entry("years_with_z", "Years with a Z", known.size)
    yield Entry("mean_z", "Mean Z", curves.z[known].mean() if known.size else None, rate)
    for by_year in (
        Entry("last_year", "Last year", curves.year),
        Entry("z", "Its Z", curves.z, rate),
        Entry("z_se", "s.e.", curves.z_se, rate),
        Entry("u", "Exploitation rate", curves.u, rate),
        Entry("p_above_limit", "Chance above limit", curves.p_above_limit, chance),
    ):
        if by_year.value is not None:
            yield by_year._replace(value=by_year.value[known[-1]] if known.size else None)


def _panel(curves: CatchCurves) -> Panel:
    band = curves.z + np.outer([-Z_95, Z_95], curves.z_se)
    return Panel(curves.year, curves.z, band, curves.z, curves.z_limit)


_CAPTION = "Each year's Z, in its 95% interval. A dashed line is the limit."
CATCH_CURVE = Subject("catch_curve", "Total mortality from catch curves", _CAPTION, _row, _panel)
