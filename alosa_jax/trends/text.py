"""A trend in sentences and as a table, from its plain data."""

from ..report.words import Results, aligned, chance, figure, row, wrap

YEARLY = "year", "count", "partial", "level", "level_se", "level_lower_95", "level_upper_95"


def trend_sentences(results: Results) -> list[str]:
    last, (lower, upper) = row({name: results[name] for name in YEARLY}, -1), results["recent_change_interval"]
    return [
        f"In {last['year']} the level was {figure(last['level'])} (95% interval {figure(last['level_lower_95'])} to "
        f"{figure(last['level_upper_95'])}). The chance that it is above the level of {results['reference_year']} is "
        f"{chance(results['p_above_reference'])}.",
        f"Since {results['recent_from']} it has changed by {results['recent_change']:+.1%} a year (95% interval "
        f"{lower:+.1%} to {upper:+.1%}). The chance that it has fallen is {chance(results['p_decline'])}.",
    ]


def year_table(results: Results) -> list[list[str]]:
    rows = [["Year", "Count", "Level", "95% interval", ""]]
    for i in range(len(results["year"])):
        year, count, partial, level, _, *ends = row({name: results[name] for name in YEARLY}, i).values()
        rows.append(
            [str(year), figure(count, 1, "-"), figure(level), " to ".join(map(figure, ends)), "partial" * partial]
        )
    return rows


def trend_lines(results: Results) -> list[str]:
    return [*aligned(year_table(results)), *(line for sentence in trend_sentences(results) for line in wrap(sentence))]
