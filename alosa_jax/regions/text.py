"""A region's results as sentences and tables."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ..advice.limits import BIOMASS_ZONES
from ..assessment.schema import Range
from ..report.words import Table, aligned, chance, figure, tonnes, wrap
from .schema import RegionResults, RiverSummary

TRAIT_WORDS = {
    "lifetime_alpha": "Productivity (spawners per spawner)",
    "capacity": "Capacity (t per km²)",
    "m_adult": "Adult M (per year)",
    "common_share": "Share of recruit variance in common",
}
_RANGES = "ssb_kg", "escapement_fish", "u", "z", "catch_kg"
_NUMBERS = "limit_kg", "upper_kg", "limit_fish", "upper_fish", "u_limit", "z_limit", "u_target", "u_advised"


def last_year(results: RegionResults) -> int | None:
    return max((each.headline.year for each in results.rivers.values() if each.headline), default=None)


def sentences(results: RegionResults) -> str:
    rivers = results.rivers.values()
    assessed, joined = sum(not each.problem for each in rivers), sum(each.together for each in rivers)
    how = "each alone" if not joined else "in one model" if joined >= assessed else f"{joined} of them in one model"
    zones = Counter(each.headline.biomass for each in rivers if each.headline and each.converged)
    counts = [f"{zones[zone]} {zone}" for zone in BIOMASS_ZONES if zones[zone]]
    counts += [f"{rest} with no status"] if (rest := assessed - sum(map(zones.__getitem__, BIOMASS_ZONES))) else []
    which = f"{assessed} of {len(rivers)}" if assessed < len(rivers) else str(assessed)
    return (
        f"Rivers assessed: {which}, {how}."
        + f" By their spawners in {last_year(results)}, or their last year: {', '.join(counts)}." * bool(counts)
    )


def status_table(results: RegionResults) -> Table:
    heading = "River", "Spawners", "Zone", "Chance critical", "Rate", "Chance over", "Chance Z over", "Advised"
    return [[*heading, "Notes"], *([name, *_cells(each, last_year(results))] for name, each in results.rivers.items())]


def _cells(river: RiverSummary, year: int | None) -> list[str]:
    if not ((last := river.headline) and river.converged):
        return [*[""] * 7, "the chains or the fit failed" if river.doubt else "not assessed"]
    notes = {"no ages": not river.has_ages, "closed": last.u.value == 0, "advice withheld": river.doubt}
    notes[f"in {last.year}"] = last.year != year
    return [
        "unknown" if last.ssb_kg.value is None else tonnes(last.ssb_kg.value),
        last.biomass or "unknown",
        chance(last.chance("critical")),
        _percent(last.u.value),
        chance(last.chance("over-exploited")),
        chance(last.chances.get("p_above_z_limit")),
        _percent(last.u_advised, "none"),
        ", ".join(note for note, applies in notes.items() if applies),
    ]


def _percent(share: float | None, missing: str = "unknown") -> str:
    return missing if share is None else f"{share:.0%}"


def common_table(results: RegionResults) -> Table:
    def ranged(each: Range) -> str:
        return "{} ({} to {})".format(*(figure(value, 2) for value in each))

    traits = results.common.traits.items() if results.common else ()
    rows = (
        [
            TRAIT_WORDS[name],
            str(each.rivers),
            ranged(each.typical),
            ranged(each.log_sd) * (name != "common_share"),
            "",
        ]
        for name, each in traits
    )
    return [["In common", "Rivers", "Typical river", "Log s.d. among rivers", ""], *rows]


def region_lines(results: RegionResults) -> list[str]:
    shared = ["", *aligned(common_table(results))] if results.common else []
    return [*wrap(sentences(results)), "", *aligned(status_table(results)), *shared]


def flat_row(name: str, river: RiverSummary) -> dict[str, Any]:
    """Give a river's row of `region.csv`."""
    row: dict[str, Any] = {"river": name}
    if last := river.headline:
        row |= {"year": last.year, "biomass": last.biomass, "exploitation": last.exploitation}
        for key in _RANGES:
            row |= zip((key, f"{key}_lower_95", f"{key}_upper_95"), getattr(last, key) or [None] * 3, strict=True)
        row |= {key: getattr(last, key) for key in _NUMBERS} | last.chances
    return row | {
        key: getattr(river, key) for key in ("has_ages", "together", "converged", "doubt", "problem", "folder")
    }


def trait_rows(results: RegionResults) -> Iterator[dict[str, Any]]:
    for name, river in results.rivers.items():
        for trait, (median, lower, upper) in river.traits.items():
            yield {"river": name, "trait": trait, "median": median, "lower_95": lower, "upper_95": upper}
