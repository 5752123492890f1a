"""Figures of the diagnostics, and of the chances of the zones."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..report.schema import present
from ..report.style import BLUE, GREEN, GREY, LINES, ORANGE, RED, by_year, numbers
from ..report.words import Z_95, rate
from ..river.inputs import indices
from .schema import CheckedRiver, MortalityProfile

_QUANTITIES = {"ssb_kg": ("Spawner biomass", "Tonnes", 1e-3), "u": ("Exploitation rate", "Share of the run", 1.0)}
_ZONES = {"ssb_kg": ("critical", "cautious", "healthy"), "u": ("over_exploited", "fully_exploited", "under_exploited")}
_M = "Adult M (per year)"


def retrospective(ax: Axes, results: CheckedRiver, name: str = "ssb_kg") -> None:
    """Draw a series by year from the whole fit, and from each fit that lacks the last years.

    Args:
        name: "ssb_kg" or "u".
    """
    (title, unit, scale), checked, years = _QUANTITIES[name], results.diagnostics, results.series.year
    peels = present(checked.retrospective).series.to_frame().astype(float)
    first = max(years[0], peels["last_year"].min() - 10)
    for (_, peel), (colour, dashes) in zip(peels[peels["year"] >= first].groupby("last_year"), cycle(LINES[:-1])):
        ax.plot(peel["year"], peel[name] * scale, ls=dashes, marker="o", markevery=[-1], color=colour, lw=1)
    shown = np.array(years) >= first
    ax.plot(
        np.array(years)[shown], numbers(getattr(results.series, name))[shown] * scale, color="black", label="All years"
    )
    by_year(ax, f"{title}: rho {rate(checked.mohns_rho[name])}", unit)
    ax.set_ylim(0, 1 if name == "u" else None)
    ax.legend(loc="lower left")


def hindcast(ax: Axes, results: CheckedRiver, name: str) -> None:
    """Draw an index by year, with each shortened fit's prediction of its next value.

    Args:
        name: The index, such as "cpue".
    """
    hindcast = present(results.diagnostics.hindcast)
    ahead = hindcast.predictions.to_frame().query("series == @name")
    seen = results.diagnostics.fitted_series.to_frame().query("series == @name and year >= @ahead.year.min() - 5")
    ax.plot(
        seen["year"], numbers(seen["observed"].tolist()), "o-", color="black", mfc="white", lw=0.7, label="Observed"
    )
    ax.plot(ahead["year"], ahead["predicted"], "D", color=BLUE, label="Predicted a year before")
    unit = "Fish" if name == "escapement_fish" else "Index, as given"
    by_year(ax, f"Hindcast of the {indices.label(name)}: MASE {rate(hindcast.mase[name])}", unit)
    ax.set_ylim(0, None)
    ax.legend(loc="lower left", ncols=2)


def residuals(ax: Axes, results: CheckedRiver, name: str) -> None:
    """Draw the residuals of one series by year, in standard deviations.

    Args:
        name: An index such as "cpue", or "recruits".
    """
    years, values = results.series.year, numbers(results.diagnostics.patterns[name].residuals)
    ax.bar(years, values, color=np.where(values > 0, BLUE, RED).tolist())
    ax.axhline(0, color=GREY, lw=0.8)
    by_year(
        ax, f"Residuals: {indices.label(name)}", "Standard deviations", "Year class" if name == "recruits" else "Year"
    )


def m_components(ax: Axes, results: CheckedRiver) -> None:
    """Draw the objective against adult M, as a whole and for each kind of data."""
    profile = present(results.diagnostics.m_profile)
    for (name, values), (colour, dashes) in zip(profile.components.items(), cycle(LINES[:-1])):
        rise = 2 * (numbers(values) - np.nanmin(numbers(values)))
        ax.plot(profile.m_adult, rise, dashes, color=colour, label=indices.label(name))
    ax.plot(profile.m_adult, numbers(profile.weights[0].deviance), color="black", lw=2, label="total")
    _m_axes(ax, profile, "What each kind of data says")


def m_weights(ax: Axes, results: CheckedRiver) -> None:
    """Draw the likelihood profile of adult M, with more and less weight on each index."""
    profile = present(results.diagnostics.m_profile)
    for row, (colour, dashes) in zip(profile.weights, cycle([("black", "-"), *LINES[:-1]])):
        label = f"{indices.label(row.series)} sigma {row.sigma:.2g}" if row.series else "as stated"
        ax.plot(profile.m_adult, numbers(row.deviance), dashes, color=colour, label=f"{label}: {rate(row.best)}")
        ax.plot(row.best or np.nan, 0, "o", color=colour, clip_on=False)
    _m_axes(ax, profile, "The best M under other weights")


def self_test(ax: Axes, results: CheckedRiver, name: str = "ssb_kg") -> None:
    """Draw the relative error by year of refits to simulated data: its median, and its middle 80%.

    Args:
        name: "ssb_kg" or "u".
    """
    test = present(results.diagnostics.self_test)
    low, middle, high = (numbers(dict(test.series)[f"{name}_{part}"]) for part in ("error_10", "bias", "error_90"))
    ax.fill_between(test.series.year, low, high, color=BLUE, alpha=0.2, lw=0)
    ax.plot(test.series.year, middle, color=BLUE)
    ax.axhline(0, color=GREY, lw=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    by_year(
        ax,
        f"{_QUANTITIES[name][0]}: coverage {test.summary[name].coverage:.0%}",
        "Relative error",
    )


def zone_chances(ax: Axes, results: CheckedRiver, name: str = "ssb_kg") -> None:
    """Draw the chance of each status zone by year, from the posterior.

    Args:
        name: "ssb_kg" for the biomass zones, or "u" for those of exploitation.
    """
    status, zones = present(results.carried).status, _ZONES[name]
    bottom = np.zeros(len(status.year))
    for zone, colour, hatch in zip(zones, (RED, ORANGE, GREEN), ("////", "", ".."), strict=True):
        label, height = zone.replace("y_", "y ").replace("_", "-"), numbers(getattr(status, f"p_{zone}"))
        ax.bar(status.year, height, 1, bottom, color=colour, alpha=0.55, hatch=hatch, ec="white", lw=0.3, label=label)
        bottom += height
    if not results.posterior and (plug_in := getattr(results.status, f"p_{zones[0]}", None)):
        ax.plot(status.year, numbers(plug_in), "_", color="black", ms=8, mew=1.5, label="plug-in")
    by_year(ax, _QUANTITIES[name][0], "Chance")
    ax.set(xlim=(status.year[0] - 0.5, status.year[-1] + 0.5), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4)


def _m_axes(ax: Axes, profile: MortalityProfile, title: str) -> None:
    ax.axhline(Z_95**2, color=GREY, ls="--", lw=0.8)
    ax.axvline(profile.used, color=GREY, ls=":", lw=0.8)
    ax.set(
        title=title,
        xlabel=_M,
        ylabel="Deviance",
        xlim=(0, profile.m_adult[-1]),
        ylim=(0, 20),
        yticks=range(0, 21, 5),
    )
    ax.legend(loc="upper left", frameon=True, edgecolor="none", framealpha=0.9)
