"""Figures of the recruitment curve, its uncertainty, and the yield that follows from it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..biology.recruitment import beverton_holt
from ..report.schema import present
from ..report.style import BLUE, GREY, LINES, ORANGE, RATE, RED, numbers, plain_log_labels
from ..report.words import Z_95
from .posterior_schema import SCORES
from .schema import DecisionTable, RiverAdvice

# Label, scale to that unit, and whether the axis is logarithmic.
_PROFILES = {
    "alpha": ("alpha (recruits per kg)", 1.0, True),
    "r0": ("r0 (millions of recruits)", 1e-6, True),
    "u_msy": ("u_msy (share of the run)", 1.0, False),
    "ssb_msy": ("ssb_msy (t)", 1e-3, False),
    "m_adult": ("Adult M (per year)", 1.0, False),
}
_TOP = 10.0  # of a profile's axis


def recruitment_curve(ax: Axes, results: RiverAdvice) -> None:
    """Draw recruits against the spawner biomass that produced them, the fitted curve and the replacement lines."""
    fit, series, curves = present(results.spawner_recruit), results.series, present(results.curves)
    ssb, recruits = numbers(series.ssb_kg), numbers(series.recruits_held or series.recruits)
    grid = np.linspace(1e-9, 1.05, 300) * np.nanmax(ssb)
    ax.plot(ssb / 1e3, recruits / 1e6, "o", color="black", mfc="none", label="Year classes")
    for suffix, label, dashes in (("_mean", "Mean curve", "-"), ("", "Median curve", "--")):
        alpha, r0 = (getattr(fit, name + suffix) or np.inf for name in ("alpha", "r0"))
        ax.plot(grid / 1e3, beverton_holt(grid, 1 / alpha, 1 / r0) / 1e6, dashes, color=BLUE, label=label)
    if results.posterior and (band := results.recruitment_curves):
        ends = (numbers(getattr(band, end)) / 1e6 for end in ("lower_95", "upper_95"))
        ax.fill_between(numbers(band.ssb_kg) / 1e3, *ends, color=BLUE, alpha=0.15, lw=0)
    top, points = 1.25 * np.nanmax(recruits), present(results.reference_points)
    for name, u in (("unfished", 0.0), ("u_msy", points.u_msy), ("u_col", points.u_col)):
        if u is not None and (spr := np.interp(u, curves.u, numbers(curves.spr_kg))) > 0:
            end = min(0.97 * grid[-1], (0.8 if name == "u_col" else 0.7) * top * spr)
            ax.plot([0, end / 1e3], [0, end / spr / 1e6], ":", color=GREY, lw=1, label="Replacement" * (not u))
            ax.text(
                end / 1e3,
                (1 if u else 0.85) * end / spr / 1e6,
                name,
                color=GREY,
                size=8,
                ha="left" if u else "right",
                va="bottom" if u else "top",
            )
    ax.set(title="Beverton-Holt curve", xlabel="Spawner biomass (t)", ylabel="Recruits (millions)")
    ax.set(xlim=(0, grid[-1] / 1e3), ylim=(0, top / 1e6))
    ax.legend(loc="upper left", ncols=2, columnspacing=1)


def surface(ax: Axes, results: RiverAdvice) -> None:
    """Draw contours of the likelihood over the median curve's alpha, in recruits per kg, and r0, in recruits."""
    grid, fit = present(results.surface), present(results.spawner_recruit)
    alpha, r0, deviance = numbers(grid.alpha), numbers(grid.r0) / 1e6, np.array(grid.deviance, float).T
    shares = np.array([0.5, 0.8, 0.95, 0.99])
    levels = -2 * np.log(1 - shares)  # chi-squared, with two degrees of freedom
    bands = ax.contourf(alpha, r0, deviance, [-1, *levels], colors=["#3182BD", "#6BAED6", "#BDD7E7", "#EFF3FF"])
    handles, labels = list(bands.legend_elements()[0]), [f"{share:.0%}" for share in shares]
    if fit.status == "estimated" and fit.alpha and fit.r0:
        handles += ax.plot(fit.alpha, fit.r0 / 1e6, "+", color="black", ms=9)
        labels.append("Estimate")
    if results.decision_table:
        priors = _priors(ax, results.decision_table, alpha, r0)
        handles, labels = handles + priors, labels + [str(line.get_label()) for line in priors]
    ax.set(title="Joint confidence regions", xlabel=_PROFILES["alpha"][0], ylabel=_PROFILES["r0"][0])
    ax.set(xscale="log", yscale="log", xlim=alpha[[0, -1]], ylim=r0[[0, -1]])
    plain_log_labels(ax.xaxis)
    plain_log_labels(ax.yaxis)
    ax.legend(handles, labels, loc="upper right", frameon=True, framealpha=0.9, ncols=2, columnspacing=0.8)


def _priors(ax: Axes, decisions: DecisionTable, alpha: np.ndarray, r0: np.ndarray) -> list[Any]:
    """Draw the edge of the flat priors, and the middle 95% of the species prior: a band if there is no nursery area."""
    bounds, spread = decisions.bounds, decisions.species_spread
    along = np.geomspace(bounds.alpha_min or alpha[0] / 2, present(bounds.alpha_max), 50)
    ends = (bounds.r0_min, bounds.k_min), (bounds.r0_max, bounds.k_max)
    low, high = (((on_r0 or 0) + (on_k or 0) * along) / 1e6 for on_r0, on_k in ends)
    edge = np.r_[along, along[::-1], along[0]], np.r_[high, low[::-1], high[0]].clip(min=r0[0] / 2)
    if decisions.species_r0 and spread.r0 is not None:
        angle, radius = np.linspace(0, 2 * np.pi, 100), (-2 * np.log(0.05)) ** 0.5
        across = np.exp(radius * spread.alpha * np.cos(angle))
        up = np.exp(radius * spread.r0 * np.cos(angle - np.arccos(spread.correlation))) * decisions.species_r0 / 1e6
    else:
        across, up = np.exp(Z_95 * spread.alpha * np.array([-1, -1, np.nan, 1, 1])), r0[[0, -1, 0, 0, -1]]
    return [
        *ax.plot(*edge, "--", color="black", lw=1, label="Flat priors"),
        *ax.plot(decisions.species_alpha * across, up, color=ORANGE, lw=1.2, label="Species prior"),
    ]


def profile(ax: Axes, results: RiverAdvice, name: str) -> None:
    """Draw deviance against one quantity, with the line below which its values are in the 95% interval.

    Args:
        name: "alpha", "r0", "u_msy", "ssb_msy", or an estimated "m_adult".
    """
    kind, bracket, element = name.partition("[")
    label, scale, logarithmic = _PROFILES[kind.removesuffix("_used")]
    label = label.replace(" (", f" {bracket}{element} (") if element else label
    value, deviance = numbers(results.profiles[name].value), numbers(results.profiles[name].deviance)
    value *= scale
    ax.plot(value, deviance, color=BLUE)
    ax.axhline(Z_95**2, color=RED, ls="--", lw=1)

    low = np.flatnonzero(deviance < _TOP)
    left, right = value[max(low[0] - 1, 0)], value[min(low[-1] + 1, len(value) - 1)]
    within = value[deviance < Z_95**2]
    if logarithmic:
        ax.set(xscale="log", xlim=(max(left, within[0] / 10), min(right, 1000 * within[0])))
        plain_log_labels(ax.xaxis)
    else:
        open_ended = name == "ssb_msy" and within[-1] == value[-1]
        cap = 5 * scale * np.nanmax(numbers(results.series.ssb_kg)) if open_ended else 2 * within[-1]
        ax.set_xlim(0 if left < right / 4 else left, min(right, cap))
    ax.set(xlabel=label, ylabel="Deviance", ylim=(-0.2, _TOP))


def yield_curves(ax: Axes, results: RiverAdvice) -> None:
    """Draw yield in tonnes a year against the exploitation rate: on the best curve, and as expected over all."""
    curves, points = present(results.curves), present(results.reference_points)
    for yield_kg, label, colour, marks in (
        (curves.yield_kg, "Median" if results.posterior else "At the estimates", BLUE, {"u_msy": "o", "u_90_msy": "s"}),
        (curves.expected_yield_kg, "Expected", ORANGE, {"u_max_ey": "D"}),
    ):
        if yield_kg:
            tonnes = numbers(yield_kg) / 1e3
            ax.plot(curves.u, tonnes, color=colour, label=label)
            for name, marker in marks.items():
                if (u := getattr(points, name)) is not None:
                    ax.plot(u, np.interp(u, curves.u, tonnes), marker, color=colour, ms=6, label=name)
    ax.set(title="Equilibrium yield", xlabel=RATE, ylabel="Tonnes a year", xlim=(0, 1), ylim=(0, None))
    ax.legend(loc="best")


def per_recruit(ax: Axes, results: RiverAdvice) -> None:
    """Draw spawner biomass and yield per recruit, in kg, against the exploitation rate."""
    curves = present(results.curves)
    ax.plot(curves.u, numbers(curves.spr_kg), color=BLUE, label="Spawner biomass")
    ax.plot(curves.u, numbers(curves.ypr_kg), "--", color=ORANGE, label="Yield")
    ax.set(title="Per recruit", xlabel=RATE, ylabel="kg over a recruit's life", xlim=(0, 1), ylim=(0, None))
    ax.legend(loc="upper right")


def prior(ax: Axes, results: RiverAdvice, name: str) -> None:
    """Draw a prior beside its posterior.

    Args:
        name: As in the table of priors, such as "m_adult" or "lifetime_alpha".
    """
    each, scores = {each.name: each for each in present(results.posterior).priors}[name], np.array(SCORES)
    scale, unit = (1e-6, " (millions)") if name == "r0" else (1.0, "")
    values, density = scale * each.median * np.exp(each.log_sd * scores), numbers(each.density)
    ax.plot(values, np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi), "--", color=GREY, lw=1, label="Prior")
    ax.fill_between(values, density, color=BLUE, alpha=0.5, lw=0, label="Posterior")
    shown = values[(np.abs(scores) <= 3) | (density > 0.01 * density.max())]
    ax.set(title=name + unit, xscale="log", xlim=shown[[0, -1]], ylim=(0, None), yticks=[])
    ax.set_xticks(
        [
            float(f"{each:.1g}" if shown[-1] > 10 * shown[0] else f"{each:.2g}")
            for each in np.interp([-2, 0, 2], scores, values)
        ]
    )
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:,g}")
    ax.minorticks_off()
    ax.spines["left"].set_visible(False)


def density_yields(ax: Axes, results: RiverAdvice) -> None:
    """Draw expected yield against the exploitation rate, under each density of the decision table.

    Each is a share of its own peak, since a density that does not bound r0 has no scale.
    """
    decisions, carried = present(results.decision_table), results.carried
    curves = decisions.relative_yield | ({"carried": carried.curves.expected_yield_kg} if carried else {})
    for (density, values), (colour, dashes) in zip(curves.items(), LINES, strict=False):
        share, u = numbers(values) / (numbers(values).max() or 1), np.linspace(0, 1, len(values))
        ax.plot(u, share, dashes, marker="o", markevery=[int(share.argmax())], color=colour, label=density)
    ax.set(
        title="Expected yield under each density", xlabel=RATE, ylabel="Share of the most", xlim=(0, 1), ylim=(0, 1.05)
    )
    ax.legend(loc="lower center", ncols=2)
