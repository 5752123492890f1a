"""The page of a region, and its figures."""

from collections.abc import Sequence
from functools import partial
from typing import Any
from urllib.parse import quote

import numpy as np
from matplotlib.axes import Axes

from ..assessment.schema import Headline
from ..report.page import Plans, render_page
from ..report.style import BLUE, GREY, RATE, ZONES, by_year, numbers, plain_log_labels
from . import text
from .schema import RegionResults

_MOST_NAMED = 80  # rivers, in a figure


def render(results: RegionResults) -> str:
    height, rivers = min(1.1 + 0.22 * len(results.rivers), 19), results.rivers.values()
    traits = [name for name in text.TRAIT_WORDS if any(name in each.traits and each.converged for each in rivers)]
    plans: Plans = {
        "status": ([spawners, fishing] * any(_headlines(results)), 2, height),
        "traits": ([partial(trait, name=name) for name in traits], 2, height),
        "years": ([year_effects] * bool(results.common), 1, 2.8),
    }
    return render_page("regions/region", results, plans, text=text, quote=quote)


def spawners(ax: Axes, results: RegionResults) -> None:
    lasts = [each if each and each.limit_kg else None for each in _headlines(results)]
    colours = [ZONES.get(each.biomass or "", GREY) if each else GREY for each in lasts]
    _by_river(ax, results, [each and numbers(each.ssb_kg) / each.limit_kg for each in lasts], colours)
    _marks(ax, [each.upper_kg / each.limit_kg if each and each.upper_kg and each.limit_kg else None for each in lasts])
    ax.axvline(1, color=ZONES["critical"], ls="--")
    ax.set(xscale="log", title="Spawners", xlabel="Times the river's limit")
    plain_log_labels(ax.xaxis)


def fishing(ax: Axes, results: RegionResults) -> None:
    lasts = _headlines(results)
    _by_river(ax, results, [each and each.u for each in lasts], [BLUE] * len(lasts))
    _marks(ax, [each and each.u_limit for each in lasts])
    ax.set(xlim=(-0.03, 1), title="Fishing", xlabel=RATE)


def trait(ax: Axes, results: RegionResults, name: str) -> None:
    rivers = results.rivers.values()
    _by_river(ax, results, [each.traits.get(name) if each.converged else None for each in rivers], [BLUE] * len(rivers))
    if results.common and (shared := results.common.traits.get(name)):
        typical, lower, upper = numbers(shared.typical)
        ax.axvline(typical, color=GREY, ls=":")
        ax.axvspan(lower, upper, color=GREY, alpha=0.12, lw=0)
    ax.set(xlabel=text.TRAIT_WORDS[name], xscale="linear" if name == "common_share" else "log")
    if name != "common_share":
        plain_log_labels(ax.xaxis)


def year_effects(ax: Axes, results: RegionResults) -> None:
    assert results.common is not None
    each = results.common.year_effects
    ax.fill_between(each.year_class, numbers(each.lower_95), numbers(each.upper_95), color=BLUE, alpha=0.2, lw=0)
    ax.plot(each.year_class, numbers(each.median), "o-", color=BLUE)
    ax.axhline(1, color=GREY, ls=":")
    ax.set(yscale="log")
    by_year(ax, "Good and poor years for the whole region", "Factor on recruits", "Year of birth")
    plain_log_labels(ax.yaxis)


def _headlines(results: RegionResults) -> list[Headline | None]:
    return [each.headline if each.converged else None for each in results.rivers.values()]


def _by_river(ax: Axes, results: RegionResults, ranges: Sequence[Any], colours: Sequence[str]) -> None:
    """Draw a median and its interval in a row for each river. Only a panel on the left has their names."""
    median, lower, upper = np.array([[None] * 3 if each is None else each for each in ranges], float).T
    rows, place = np.arange(len(ranges)), ax.get_subplotspec()
    ax.hlines(rows, lower, upper, colors=colours)
    ax.scatter(median, rows, c=colours, zorder=3)
    is_named = place is not None and place.is_first_col() and len(rows) <= _MOST_NAMED
    ax.set_yticks(rows, [name[:28] * is_named for name in results.rivers])
    ax.set_ylim(len(rows) - 0.5, -0.5)


def _marks(ax: Axes, values: Sequence[Any]) -> None:
    ax.plot(numbers(values), np.arange(len(values)), "|", color="black", ms=10, zorder=4)
