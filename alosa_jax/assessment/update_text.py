"""The yearly update in sentences and tables."""

from collections.abc import Callable, Iterator

from ..notices import listing
from ..report.schema import present
from ..report.words import Table, aligned, chance, fish, tonnes, wrap
from ..river.inputs.indices import label
from .schema import Change, Headline, Results

_MOST_LISTED = 8  # changes in a sentence


def update_sentences(results: Results) -> Iterator[str]:
    since = present(results.since)
    new = [each for each in since.inputs if (each.year or 0) > since.last_year]
    years = listing([str(year) for year in dict.fromkeys(each.year for each in new)])
    yield f"The earlier results ended in {since.last_year}."
    yield f"There are new data for {years}." if new else "There are no new years of data."
    for what, changes in (
        ("past values", [each for each in since.inputs if each not in new]),
        ("settings", since.settings),
    ):
        yield (
            f"These {what} changed: {listing(list(map(_in_words, changes)), _MOST_LISTED)}."
            if changes
            else f"No {what} changed."
        )
    if since.before and since.before.ssb_kg.value and since.last_ssb_kg_now:
        then, now = tonnes(since.before.ssb_kg.value), tonnes(since.last_ssb_kg_now.value)
        yield f"The spawner biomass of {since.last_year} was put at {then} then, and is put at {now} now."


def _name(change: Change) -> str:
    return f"{label(change.name)} in {change.year}" if change.year else change.name


def _in_words(change: Change) -> str:
    if change.before == change.now:
        return f"{_name(change)} (revised)"
    return f"{_name(change)} ({change.before or 'none'} to {change.now or 'none'})"


def change_table(results: Results) -> Table:
    since = present(results.since)
    rows = (
        (_name(each), each.before or "none", "revised" if each.before == each.now else each.now or "none", "")
        for each in (*since.settings, *since.inputs)
    )
    return [("What changed", "Before", "Now", ""), *rows]


def update_table(results: Results) -> Table:
    """Give the answer before, with today's settings and values for the same years, and now."""
    since = present(results.since)
    steps = since.before, since.without_new_years, results.headline

    def share(u: float | None) -> str:
        return "none" if u is None else f"{u:.0%}"

    rows: dict[str, Callable[[Headline], str]] = {
        "Year": lambda each: str(each.year),
        "Zone": lambda each: each.biomass or "none",
        "Chance critical": lambda each: chance(each.chance("critical")),
        "Chance over-exploited": lambda each: chance(each.chance("over-exploited")),
        "Spawner biomass": lambda each: tonnes(each.ssb_kg.value),
        "Escapement": lambda each: fish(each.escapement_fish.value),
        "Critical below": lambda each: fish(each.limit_fish) if each.limit_fish else tonnes(each.limit_kg),
        "Healthy above": lambda each: fish(each.upper_fish) if each.upper_fish else tonnes(each.upper_kg),
        "Over-exploited above": lambda each: share(each.u_limit),
        "Target rate": lambda each: share(each.u_target),
        "Advised rate": lambda each: share(each.u_advised),
    }
    cells = ([name, *(show(each) if each else "unknown" for each in steps), ""] for name, show in rows.items())
    return [["", "Before", "With the revisions", "With the new years", ""], *cells]


def update_lines(results: Results) -> list[str]:
    if not results.since:
        return []
    return [
        *wrap(f"Since the last assessment. {' '.join(update_sentences(results))}"),
        *aligned(update_table(results)),
        "",
    ]
