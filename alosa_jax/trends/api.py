"""`alosa trend`: the level of a river that has only a count or an index, by a random walk in its logarithm."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.columns import Headers, renames_of
from ..files.groups import GroupBy, headers_of, split
from ..files.options import whole
from ..files.output import check_destination
from ..files.sources import Source
from ..report.groups import attempted, gathered
from ..report.words import Z_95
from ..runtime.notices import announce
from .inputs import KNOWN, Counts, read_counts
from .result import TREND, Trend

if TYPE_CHECKING:
    from .fitting import Estimate

_PADDING = 32  # years: series are padded to a multiple of this, so that few lengths are compiled


def trend(
    table: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    reference_year: int | None = None,
    recent_years: int = 10,
    group: GroupBy = None,
    columns: Headers | None = None,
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

    Returns:
        A `Trend`, or with `group` a `Groups` of them.
    """
    reference = None if reference_year is None else whole("reference_year", reference_year, -(10**6), 10**6)
    recent, headers = whole("recent_years", recent_years, 2, 400), headers_of(group)
    if out is not None:
        check_destination(Path(out), TREND.kind)
    read = partial(read_counts, columns=columns, reference_year=reference)
    if headers:
        outcomes: dict[Any, Any] = attempted(read, split(table, headers, KNOWN, renames_of(columns)))
        sound = {key: each for key, each in outcomes.items() if isinstance(each, Counts)}
        outcomes |= zip(sound, _trends(list(sound.values()), reference, recent), strict=True)
        return gathered(TREND, headers, outcomes, out)
    (result,) = _trends([read(table)], reference, recent)
    if out is not None:
        result.save(out)
    announce(result.warnings)
    return result


def _trends(counts: Sequence[Counts], reference_year: int | None, recent_years: int) -> list[Trend]:
    if not counts:
        return []
    from .fitting import fit_series
    from .model import Series

    length = _PADDING * -(-max(len(each.year) for each in counts) // _PADDING)
    spans = [(each.year[0] if reference_year is None else reference_year, each.year[-recent_years:]) for each in counts]
    contrasts = np.zeros((len(counts), 2, length))
    for (above, slope), each, (reference, recent) in zip(contrasts, counts, spans, strict=True):
        above[: len(each.year)] = 1.0 * (each.year == each.year[-1]) - (each.year == reference)
        slope[recent - each.year[0]] = (recent - recent.mean()) / (len(recent) * recent.var())
    estimates = fit_series([Series.of(each, length) for each in counts], contrasts)
    return [
        _trend(each, estimate, int(reference), int(recent[0]))
        for each, estimate, (reference, recent) in zip(counts, estimates, spans, strict=True)
    ]


def _trend(counts: Counts, estimate: "Estimate", reference_year: int, recent_from: int) -> Trend:
    years, warnings = len(counts.year), list(counts.warnings)
    level, error = np.exp(estimate.value[:years]), estimate.error[:years]
    if (counted := np.sum((counts.count > 0) & ~counts.partial)) < 10:
        warnings.append(f"With only {counted} whole counts, real change can barely be told from error in counting.")
    if is_last := reference_year == counts.year[-1]:
        warnings.append(f"The reference year, {reference_year}, is the last, so there is nothing to compare.")
    more = {
        **{"count": counts.count, "partial": counts.partial},
        **{"level_lower_95": level * np.exp(-Z_95 * error), "level_upper_95": level * np.exp(Z_95 * error)},
        **{"reference_year": reference_year, "recent_from": recent_from, "p_decline": 1 - estimate.positive[-1]},
        "recent_change_interval": np.expm1(estimate.value[-1] + np.array([-Z_95, Z_95]) * estimate.error[-1]),
        **{"process_sd": estimate.step_sd, "observation_sd": estimate.error_sd},
    }
    above = np.nan if is_last else float(estimate.positive[-2])
    return Trend(counts.year, level, level * error, above, float(np.expm1(estimate.value[-1])), tuple(warnings), more)
