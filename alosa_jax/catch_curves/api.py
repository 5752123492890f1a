"""`alosa catch-curve`: total mortality from each year's age sample, and what it says of status."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.columns import Headers, renames_of
from ..files.errors import InputError
from ..files.groups import GroupBy, headers_of, split
from ..files.missing import MissingCodes, codes_of
from ..files.options import check_choice, check_number, number, whole
from ..files.output import check_destination
from ..files.sources import Source
from ..notices import Notice, Severity, announce
from ..report.groups import gather, try_each
from ..river.inputs.age_samples import CELL
from .inputs import KNOWN, Samples, read_samples
from .limit import z_for_share
from .result import CATCH_CURVE, CatchCurves
from .slopes import Method, fit_slopes, years_named

if TYPE_CHECKING:
    from ..assessment.result import Assessment
    from .reference_river import ReferenceRiver

_USUAL_SHARE = 0.4


def catch_curve(
    table: Source,
    *,
    by: str | None = None,
    method: str = "poisson",
    empty_cells: str = "keep",
    first_age: int | None = None,
    last_age: int | None = None,
    sample_size: float | None = None,
    m_adult: float | None = None,
    reference: "Assessment | str | os.PathLike[str] | None" = None,
    alpha: float | None = None,
    r0: float | None = None,
    columns: Headers | None = None,
    missing: MissingCodes = None,
    z_limit: float | None = None,
    life_history: str | os.PathLike[str] | None = None,
    spr_share: float | None = None,
    min_fish: float = 0,
    min_ages: int = 0,
    group: GroupBy = None,
    out: str | os.PathLike[str] | None = None,
) -> Any:
    """Estimate Z for each year of a table of `age` and `count`, with `previous_spawnings` and `year` if known.

    Args:
        table: A file or a DataFrame. It may be wide, with a column for each age, and its oldest age may be as 7+.
        by: "spawnings", with an intercept for each age at maturity, or "age". The first, if the table allows.
        method: "poisson", "log-regression" or "chapman-robson".
        empty_cells: "keep", or "drop" as the papers do, which makes Z too low. Only "poisson" has the choice.
        first_age, last_age: The ages to use. A curve by age starts at each sample's commonest age by default.
        sample_size: The effective number of fish in each sample, in place of its count.
        m_adult: Mortality other than fishing, to turn Z into an exploitation rate. By default the reference's.
        reference: Another river, for status: an assessment, its results, or a TOML life history with `alpha` and `r0`.
        columns: The headers in your table, by the names that are read, such as `{"count": "Fish"}`.
        missing: Codes that mark a missing value in the table, such as `["NC", -99]`.
        z_limit: A limit on Z, for each year's chance of being above it.
        life_history: A TOML file, to find that limit as the Z that leaves `spr_share` of spawner biomass per recruit.
        spr_share: That share. By default it is 0.4.
        min_fish, min_ages: A sample with fewer fish, or with fish at fewer ages, among those used gets no Z.
        group: The header of a column, or several, whose values are separate rivers or species.
        out: A folder for the page and tables. Without it nothing is written.
        alpha, r0: That life history's recruitment curve, in recruits per kg and in recruits.

    Returns:
        A `CatchCurves`, or with `group` a `Groups` of them.
    """
    check_choice("by", by or "age", "spawnings", "age")
    check_choice("method", method, "poisson", "log-regression", "chapman-robson")
    check_choice("empty_cells", empty_cells, "keep", "drop")
    for name, value, most in (("first_age", first_age, 150), ("last_age", last_age, 150), ("m_adult", m_adult, 5)):
        check_number(name, value, 0, most)
    check_number("sample_size", sample_size, 1, 1e15)
    if first_age is not None and last_age is not None and last_age <= first_age:
        raise InputError(f"last_age is {last_age}. Give an age above first_age, {first_age}.")
    if reference is None and (alpha, r0) != (None, None):
        raise InputError("alpha and r0 describe a reference river. Give its life history as the reference too.")
    for name, value, least, most in (("z_limit", z_limit, 0.01, 10), ("spr_share", spr_share, 0.01, 1)):
        check_number(name, value, least, most)
    if z_limit is not None and life_history is not None:
        raise InputError("z_limit states the limit, and life_history would find it. Give one.")
    if spr_share is not None and life_history is None:
        raise InputError("spr_share needs a life history from which to find the limit. Give --life-history.")
    fewest, headers = (number("min_fish", min_fish, 0, 1e9), whole("min_ages", min_ages, 0, 150)), headers_of(group)
    missing = codes_of(missing)
    check_destination(out, CATCH_CURVE.kind)

    def read(source: Source) -> Samples:
        return read_samples(source, columns, missing, sample_size, first_age, last_age)

    samples: Any = try_each(read, split(table, headers, KNOWN, renames_of(columns), CELL)) if headers else read(table)
    if life_history is not None:
        z_limit = z_for_share(Path(life_history), spr_share := spr_share or _USUAL_SHARE)
    river = zones = None
    if reference is not None:
        from .reference_river import ReferenceRiver

        river = ReferenceRiver.of(reference, alpha, r0)
        m_adult = river.m_adult() if m_adult is None else m_adult
        zones = river.zones(m_adult)

    def fit(samples: Samples) -> CatchCurves:
        curves = fit_slopes(samples, Method(by or "", method, empty_cells, first_age, last_age, *fewest))
        curves = replace(curves, z_limit=z_limit, spr_share=spr_share, m_adult=m_adult, reference=zones)
        return _with_status(curves, river)

    result: Any = gather(CATCH_CURVE, headers, try_each(fit, samples)) if headers else fit(samples)
    if out is not None:
        (result if headers else gather(CATCH_CURVE, (), {("all",): result})).save(out)
    announce(result.warnings)
    return result


def _with_status(curves: CatchCurves, river: "ReferenceRiver | None") -> CatchCurves:
    """Add what follows from each Z, given any limit, natural mortality and reference river."""
    from scipy.special import ndtr

    z, z_se, warnings = curves.z, curves.z_se, [*curves.warnings, *(river.warnings if river else ())]
    if curves.z_limit:
        curves = replace(curves, p_above_limit=ndtr((z - curves.z_limit) / z_se))
    if (m_adult := curves.m_adult) is None:
        return curves
    if (z < m_adult).any():
        text = f"Z is below M in {years_named(curves.year, z < m_adult)}, so the exploitation rate is taken as 0."
        warnings.append(Notice("z-below-m", Severity.NOTE, text))
    u = 1 - np.exp(np.minimum(m_adult - z, 0))
    curves = replace(curves, u=u, u_se=np.where(z > m_adult, (1 - u) * z_se, np.nan), warnings=tuple(warnings))
    return river.with_status(curves) if river else curves
