"""`alosa catch-curve`: total mortality from each year's age sample, and what it says of status."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.columns import Headers
from ..files.errors import InputError
from ..files.options import check_choice, check_number
from ..files.output import plain
from ..files.sources import Source
from ..runtime.immutable import Immutable
from ..runtime.notices import announce
from .inputs import read_samples
from .slopes import check_chapman_robson, fit_slopes, years_named
from .text import catch_curve_lines

if TYPE_CHECKING:
    import pandas as pd

    from ..assessment.result import Assessment


@dataclass(frozen=True, eq=False, repr=False)
class CatchCurves(Immutable):
    """The result of `catch_curve`. `z` and `z_se` are by `year`, with NaN where a sample cannot give them."""

    year: tuple[int | None, ...]
    z: np.ndarray
    z_se: np.ndarray
    warnings: tuple[str, ...]
    _columns: dict[str, Any]
    _choices: dict[str, Any]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns).set_index("year")

    def to_dict(self) -> dict[str, Any]:
        """As `alosa catch-curve --json` prints it."""
        return plain({**self._columns, **self._choices, "warnings": self.warnings})

    def __repr__(self) -> str:
        return "\n".join([*catch_curve_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def catch_curve(
    table: Source,
    *,
    by: str | None = None,
    method: str = "poisson",
    empty_cells: str = "drop",
    first_age: int | None = None,
    last_age: int | None = None,
    sample_size: float | None = None,
    m_adult: float | None = None,
    reference: "Assessment | str | os.PathLike[str] | None" = None,
    alpha: float | None = None,
    r0: float | None = None,
    columns: Headers | None = None,
) -> CatchCurves:
    """Estimate Z for each year of a table of `age` and `count`, with `previous_spawnings` and `year` if known.

    Args:
        table: A file or a DataFrame. It may be wide, with a column for each age, and its oldest age may be as 7+.
        by: "spawnings", with an intercept for each age at maturity, or "age". The first, if the table allows.
        method: "poisson", "log-regression" or "chapman-robson".
        empty_cells: "drop", as the papers do, or "keep". Only the Poisson regression has the choice.
        first_age, last_age: The ages to use. A curve by age starts at each sample's commonest age by default.
        sample_size: The effective number of fish in each sample, in place of its count.
        m_adult: Mortality other than fishing, to turn Z into an exploitation rate. By default the reference's.
        reference: Another river, for status: an assessment, its results, or a TOML life history with `alpha` and `r0`.
        columns: The headers in your table, by the names that are read, such as `{"count": "Fish"}`.
    """
    check_choice("by", by or "age", "spawnings", "age")
    check_choice("method", method, "poisson", "log-regression", "chapman-robson")
    check_choice("empty_cells", empty_cells, "drop", "keep")
    for name, value, most in (("first_age", first_age, 150), ("last_age", last_age, 150), ("m_adult", m_adult, 5)):
        check_number(name, value, 0, most)
    check_number("sample_size", sample_size, 1, 1e15)
    if first_age is not None and last_age is not None and last_age <= first_age:
        raise InputError(f"last_age is {last_age}. Give an age above first_age, {first_age}.")
    if empty_cells == "keep" and method == "log-regression":
        raise InputError("A log regression cannot keep empty cells, since 0 has no logarithm. Use method poisson.")
    if reference is None and (alpha, r0) != (None, None):
        raise InputError("alpha and r0 describe a reference river. Give its life history as the reference too.")
    samples = read_samples(table, columns, sample_size, first_age, last_age)
    by = by or ("spawnings" if samples.has_spawnings else "age")
    if by == "spawnings" and not samples.has_spawnings:
        raise InputError(f"{samples.where}: no column previous_spawnings. Add it, or fit the curve by age.")
    if method == "chapman-robson":
        check_chapman_robson(samples, by)

    results, warnings = fit_slopes(samples, by, method, empty_cells, first_age, last_age)
    drops = method == "log-regression" or (method, empty_cells) == ("poisson", "drop")
    choices: dict[str, Any] = {
        "by": by,
        "method": method,
        "empty_cells": "drop" if drops else "keep",
        "reference": None,
    }
    z, z_se, river = results["z"], results["z_se"], None
    if reference is not None:
        from .reference_river import ReferenceRiver

        river = ReferenceRiver.of(reference, alpha, r0)
        m_adult = river.m_adult() if m_adult is None else m_adult
        choices["reference"] = river.describe(m_adult)
        warnings += river.warnings
    if m_adult is not None:
        results["u"] = 1 - np.exp(np.minimum(m_adult - z, 0))
        results["u_se"] = np.where(z > m_adult, (1 - results["u"]) * z_se, np.nan)
        results |= river.status(results["u"]) if river else {}
        if (z < m_adult).any():
            warnings.append(
                f"Z is below M in {years_named(samples, z < m_adult)}, so the exploitation rate is taken as 0."
            )
    announce(warnings)
    return CatchCurves(tuple(samples.years), z, z_se, tuple(warnings), results, choices | {"m_adult": m_adult})
