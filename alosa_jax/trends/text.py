"""A trend in sentences and as a table."""

from typing import TYPE_CHECKING

from ..files.formats import plain
from ..report.words import chance, figure

if TYPE_CHECKING:
    from .. import Trend

_NO_STEP = 1e-3  # a standard deviation of the steps that the search has taken to 0


def trend_sentences(trend: "Trend") -> list[str]:
    (level, interval), (lower, upper) = _level(trend, -1), trend.recent_change_interval
    sentences = [
        f"In {trend.year[-1]} the level was {level} (95% interval {interval}). The chance that it is above the "
        f"level of {trend.reference_year} is {chance(plain(trend.p_above_reference))}.",
        f"Since {trend.recent_from} it has changed by {trend.recent_change:+z.1%} a year (95% interval "
        f"{lower:+.1%} to {upper:+.1%}). The chance that it has fallen is {chance(trend.p_decline)}.",
    ]
    if trend.count[-1] == 0 and not trend.partial[-1]:
        if (last := trend.year[trend.count > 0][-1]) < trend.recent_from:
            sentences[1] = f"The counts since {trend.recent_from} are too low to show a trend."
        sentences.insert(0, f"No fish have been counted since {last}.")
    elif trend.process_sd < _NO_STEP:
        sentences.append("The likeliest level is constant. The intervals and chances allow for its having changed.")
    return sentences


def year_table(trend: "Trend") -> list[list[str]]:
    rows = [["Year", "Count", "Level", "95% interval", ""]]
    for i, count in enumerate(trend.count):
        counted = figure(plain(count), 1 if count.is_integer() else 3, "-")
        rows.append([str(trend.year[i]), counted, *_level(trend, i), "partial" if trend.partial[i] else ""])
    return rows


def _level(trend: "Trend", index: int) -> tuple[str, str]:
    """Format a year's level and its interval. A value far below what a count could detect is shown as 0."""
    values = trend.level[index], trend.level_lower_95[index], trend.level_upper_95[index]
    level, lower, upper = ("0" if value < trend.zero_limit / 10 else figure(value) for value in values)
    return level, f"{lower} to {upper}"
