"""`alosa catch-curve`: total mortality from each year's age sample, and what it says of status."""

import os
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.errors import InputError
from ..files.options import check_choice, check_number
from ..files.output import plain
from ..runtime.immutable import Immutable
from ..runtime.notices import announce, listing
from .inputs import Samples, read_samples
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
    table: str | os.PathLike[str],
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
) -> CatchCurves:
    """Estimate Z for each year of a table of `age` and `count`, with `previous_spawnings` and `year` if known.

    Args:
        by: "spawnings", with an intercept for each age at maturity, or "age". The first, if the table allows.
        method: "poisson", "log-regression" or "chapman-robson".
        empty_cells: "drop", as the papers do, or "keep". Only the Poisson regression has the choice.
        first_age, last_age: The ages to use. A curve by age starts at each sample's commonest age by default.
        sample_size: The effective number of fish in each sample, in place of its count.
        m_adult: Mortality other than fishing, to turn Z into an exploitation rate. By default the reference's.
        reference: Another river, for status: an assessment, its results, or a TOML life history with `alpha` and `r0`.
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
    samples = read_samples(Path(table), sample_size)
    by = by or ("spawnings" if samples.has_spawnings else "age")
    if by == "spawnings" and not samples.has_spawnings:
        raise InputError(f"{table}: no column previous_spawnings. Add it, or fit the curve by age.")

    columns, warnings = _slopes(samples, by, method, empty_cells, first_age, last_age)
    drops = method == "log-regression" or (method, empty_cells) == ("poisson", "drop")
    choices: dict[str, Any] = {
        "by": by,
        "method": method,
        "empty_cells": "drop" if drops else "keep",
        "reference": None,
    }
    z, z_se, river = columns["z"], columns["z_se"], None
    if reference is not None:
        from .reference_river import ReferenceRiver

        river = ReferenceRiver.of(reference, alpha, r0)
        m_adult = river.m_adult() if m_adult is None else m_adult
        choices["reference"] = river.describe(m_adult)
        warnings += river.warnings
    if m_adult is not None:
        columns["u"] = 1 - np.exp(np.minimum(m_adult - z, 0))
        columns["u_se"] = np.where(z > m_adult, (1 - columns["u"]) * z_se, np.nan)
        columns |= river.status(columns["u"]) if river else {}
        if (z < m_adult).any():
            warnings.append(f"Z is below M in {_named(samples, z < m_adult)}, so the exploitation rate is taken as 0.")
    announce(warnings)
    return CatchCurves(tuple(samples.years), z, z_se, tuple(warnings), columns, choices | {"m_adult": m_adult})


def _slopes(
    samples: Samples, by: str, method: str, empty_cells: str, first_age: int | None, last_age: int | None
) -> tuple[dict[str, Any], list[str]]:
    """The columns that need no M, and the warnings about them."""
    from scipy.special import chdtrc

    from .estimators import chapman_robson, log_regression, poisson

    oldest = max(np.flatnonzero(fish.any(axis=1)).max(initial=0) for fish in samples.fish)
    laid_out = [_lay_out(fish, by, first_age, oldest if last_age is None else int(last_age)) for fish in samples.fish]
    dropping = (method, empty_cells) == ("poisson", "drop")
    estimate = {"poisson": poisson, "log-regression": log_regression, "chapman-robson": chapman_robson}[method]
    slopes = [estimate(fish, used & (fish > 0) if dropping else used) for fish, used in laid_out]
    z, z_se = np.array([slope[:2] for slope in slopes]).T
    notes = [slope.note for slope in slopes]
    columns = {"year": samples.years, "z": z, "z_se": z_se, "fish": [fish[used].sum() for fish, used in laid_out]}

    failures = dict.fromkeys(slope.note for slope in slopes if np.isnan(slope.z))
    warnings = [f"No Z for {_named(samples, np.array(notes) == note)}: {note}." for note in failures]
    if dropping:
        columns["z_empty_cells_kept"] = kept = np.array([poisson(*each).z for each in laid_out])
        if (gap := np.nan_to_num(kept - z).max()) > 0.005:
            warnings.append(
                f"Leaving out empty cells, as the papers do, makes Z lower by up to {gap:.2f} here, and so understates "
                "fishing. Keep them unless you are matching a published figure."
            )
    if any(poor := [slope.freedom and chdtrc(slope.freedom, slope.chi_square) < 0.01 for slope in slopes]):
        warnings.append(
            f"The fish scatter about the curve more than sampling explains in {_named(samples, poor)}, as when year "
            "classes differ in size. Those standard errors are too small."
        )
    return columns | {"note": notes}, warnings


def _named(samples: Samples, which: Any) -> str:
    return listing(["the sample" if year is None else str(year) for year in compress(samples.years, which)])


def _lay_out(fish: np.ndarray, by: str, first_age: int | None, last_age: int) -> tuple[np.ndarray, np.ndarray]:
    """A sample by age and previous spawnings as rows to fit, and which of their cells are within the ages."""
    ages = np.arange(max(len(fish), last_age + 1))
    fish = np.pad(fish, [(0, len(ages) - len(fish)), (0, len(ages) - fish.shape[1])])
    if by == "age":
        at_age = fish.sum(axis=1)
        return at_age[None], ((at_age.argmax() if first_age is None else first_age) <= ages) & (ages <= last_age)[None]
    age = np.add.outer(ages, ages)
    return fish[age.clip(max=ages[-1]), ages], ((first_age or 0) <= age) & (age <= last_age)
