"""`alosa trend`: the level of a river that has only a count or an index, by a random walk in its logarithm."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..files.columns import Headers, renames_of
from ..files.groups import GroupBy, headers_of, split
from ..files.missing import MissingCodes, codes_of
from ..files.options import whole
from ..files.output import check_destination
from ..files.sources import Source
from ..notices import Notice, Severity, announce
from ..report.groups import Groups, gather, try_each
from .inputs import KNOWN, Counts, read_counts
from .result import TREND, Trend
from .series import series_of, zero_limit

_PADDING = 32  # years: series are padded to a multiple of this, so that few lengths are compiled


def trend(
    table: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    reference_year: int | None = None,
    recent_years: int = 10,
    group: GroupBy = None,
    columns: Headers | None = None,
    missing: MissingCodes = None,
) -> Any:
    """Estimate each year's level from a table of `year` and `count`, through gaps, zeros and partial counts.

    Args:
        table: A file or a DataFrame. The count may be any index. One that missed part of the run is written as 1200+,
            or has yes in a column `partial`.
        out: A folder for the page and table. Without it nothing is written.
        reference_year: The year with whose level the last is compared. By default the first.
        recent_years: How many of the last years the recent trend spans.
        group: The header of a column, or several, whose values are separate rivers or species.
        columns: The headers in your table, by the names that are read, such as `{"count": "Fish"}`.
        missing: Codes that mark a missing value in the table, such as `["NC", -99]`.

    Returns:
        A `Trend`, or with `group` a `Groups` of them.
    """
    reference = None if reference_year is None else whole("reference_year", reference_year, -(10**6), 10**6)
    recent, headers = whole("recent_years", recent_years, 2, 400), headers_of(group)
    codes = codes_of(missing)
    check_destination(out, TREND.kind)

    def fit(source: Source) -> Trend:
        return _trend(read_counts(source, columns, reference, codes), reference, recent)

    result: Trend | Groups
    if headers:
        result = gather(TREND, headers, try_each(fit, split(table, headers, KNOWN, renames_of(columns))))
    else:
        result = fit(table)
    if out is not None:
        result.save(out)
    announce(result.warnings)
    return result


def _trend(counts: Counts, reference_year: int | None, recent_years: int) -> Trend:
    from .fitting import fit_series

    year, years = counts.year, len(counts.year)
    reference, recent = int(year[0] if reference_year is None else reference_year), year[-recent_years:]
    length = _PADDING * -(-years // _PADDING)
    above, slope = contrasts = np.zeros((2, length))
    above[:years] = 1.0 * (year == year[-1]) - (year == reference)
    slope[recent - year[0]] = (recent - recent.mean()) / (len(recent) * recent.var())
    estimate = fit_series(series_of(counts, length), contrasts)
    return Trend(
        year=year,
        level=(level := np.exp(estimate.value[:years])),
        level_se=level * estimate.error[:years],
        p_above_reference=np.nan if reference == year[-1] else float(estimate.positive[-2]),
        recent_change=float(np.expm1(estimate.value[-1])),
        warnings=(*counts.warnings, *_warnings(counts, reference)),
        count=counts.count,
        partial=counts.partial,
        zero_limit=zero_limit(counts),
        level_lower_95=np.exp(estimate.interval[0, :years]),
        level_upper_95=np.exp(estimate.interval[1, :years]),
        reference_year=reference,
        recent_from=int(recent[0]),
        p_decline=float(1 - estimate.positive[-1]),
        recent_change_interval=np.expm1(estimate.interval[:, -1]),
        process_sd=float(estimate.step_sd),
        observation_sd=float(estimate.error_sd),
    )


def _warnings(counts: Counts, reference_year: int) -> Iterator[Notice]:
    whole = np.isfinite(counts.count) & ~counts.partial
    if (counted := np.sum(counts.count[whole] > 0)) < 10:
        text = f"With only {counted} whole count{'s' * int(counted > 1)} above 0, real change can barely be told from"
        yield Notice("few-counts", Severity.IMPRECISE, f"{text} error in counting.")
    if not whole[-1]:
        text = f"Every count after {counts.year[whole][-1]} is partial. A partial count can show a rise but not a fall,"
        yield Notice("last-counts-partial", Severity.SERIOUS, f"{text} so the level since then may be too high.")
    if reference_year == counts.year[-1]:
        text = f"The reference year, {reference_year}, is the last, so there is nothing to compare."
        yield Notice("reference-year-is-last", Severity.NOTE, text)
