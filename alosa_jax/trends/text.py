"""A trend in sentences and as a table, from its plain data."""

from ..report.words import Results, aligned, chance, figure, wrap

YEARLY = "year", "count", "partial", "level", "level_se", "level_lower_95", "level_upper_95"
_NO_STEP = 1e-3  # a standard deviation of the steps that the search has taken to 0


def trend_sentences(results: Results) -> list[str]:
    level, interval = _level(results, -1)
    lower, upper = results["recent_change_interval"]
    sentences = [
        f"In {results['year'][-1]} the level was {level} (95% interval {interval}). The chance that it is above the "
        f"level of {results['reference_year']} is {chance(results['p_above_reference'])}.",
        f"Since {results['recent_from']} it has changed by {results['recent_change']:+z.1%} a year (95% interval "
        f"{lower:+.1%} to {upper:+.1%}). The chance that it has fallen is {chance(results['p_decline'])}.",
    ]
    if results["count"][-1] == 0 and not results["partial"][-1]:
        last = max(year for year, count in zip(results["year"], results["count"], strict=True) if count)
        if last < results["recent_from"]:
            sentences[1] = f"The counts since {results['recent_from']} are too low to show a trend."
        sentences.insert(0, f"No fish have been counted since {last}.")
    elif results["process_sd"] < _NO_STEP:
        sentences.append("The likeliest level is constant. The intervals and chances allow for its having changed.")
    return sentences


def year_table(results: Results) -> list[list[str]]:
    rows = [["Year", "Count", "Level", "95% interval", ""]]
    for i, (year, count, partial) in enumerate(zip(*(results[name] for name in YEARLY[:3]), strict=True)):
        rows.append(
            [
                str(year),
                figure(count, 1 if count is None or count % 1 == 0 else 3, "-"),
                *_level(results, i),
                "partial" * partial,
            ]
        )
    return rows


def _level(results: Results, index: int) -> tuple[str, str]:
    """Format a year's level and its interval. A value far below what a count could detect is shown as 0."""
    values = (results[name][index] for name in ("level", "level_lower_95", "level_upper_95"))
    level, lower, upper = ("0" if value < results["zero_limit"] / 10 else figure(value) for value in values)
    return level, f"{lower} to {upper}"


def trend_lines(results: Results) -> list[str]:
    return [*aligned(year_table(results)), *(line for sentence in trend_sentences(results) for line in wrap(sentence))]
