"""The result of `catch_curve`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.output import plain
from ..report.groups import Subject
from ..report.panels import Panel
from ..report.words import Z_95, chance, rate
from ..runtime.immutable import Immutable
from .text import catch_curve_lines

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class CatchCurves(Immutable):
    """The result of `catch_curve`.

    Attributes:
        year: Of each sample, or None if the table has no years.
        z, z_se: By year: total mortality a year, and its standard error, which allows for sampling and for year
            classes that differ in size. NaN where a sample cannot give them.
        warnings: What a reader of this result must know.
    """

    year: tuple[int | None, ...]
    z: np.ndarray
    z_se: np.ndarray
    warnings: tuple[str, ...]
    _columns: dict[str, Any]
    _choices: dict[str, Any]

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each year, with any exploitation rate, status and chance of being above the limit."""
        import pandas as pd

        return pd.DataFrame(self._columns).set_index("year")

    def to_dict(self) -> dict[str, Any]:
        """Return what `alosa catch-curve --json` prints."""
        return plain({**self._columns, **self._choices, "warnings": self.warnings})

    def __repr__(self) -> str:
        return "\n".join([*catch_curve_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def _row(curves: CatchCurves) -> dict[str, Any]:
    known = np.flatnonzero(np.isfinite(curves.z))
    names = [name for name in ("year", "z", "z_se", "u", "p_above_limit") if name in curves._columns]
    last = {
        name.replace("year", "last_year"): curves._columns[name][known[-1]] if known.size else None for name in names
    }
    return {"years_with_z": known.size, "mean_z": curves.z[known].mean() if known.size else None} | last


def _panel(curves: CatchCurves) -> Panel:
    band = curves.z + np.outer([-Z_95, Z_95], curves.z_se)
    return Panel(curves.year, curves.z, band, curves.z, curves._choices["z_limit"])


def _tables(curves: CatchCurves) -> dict[str, "pd.DataFrame"]:
    return {"catch_curve.csv": curves.to_frame().reset_index()}


CATCH_CURVE = Subject(
    "catch_curve",
    "Total mortality from catch curves",
    "Each year's Z, in its 95% interval. A dashed line is the limit.",
    _row,
    {
        "years_with_z": ("Years with a Z", str),
        "mean_z": ("Mean Z", rate),
        "last_year": ("Last year", str),
        "z": ("Its Z", rate),
        "z_se": ("s.e.", rate),
        "u": ("Exploitation rate", rate),
        "p_above_limit": ("Chance above limit", chance),
    },
    _panel,
    _tables,
    ("catch_curve.csv",),
)
