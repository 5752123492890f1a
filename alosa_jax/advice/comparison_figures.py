"""Figures that set alternatives side by side: recruitment curves, and passage losses."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..report.schema import present
from ..report.style import LINES, RATE, numbers
from .schema import Advice, PassageResults, RiverAdvice

_PASSAGE = {
    "msy": ("MSY", "Tonnes a year", 1e-3),
    "ssb_msy": ("Spawner biomass at MSY", "Tonnes", 1e-3),
    "u_col": ("Exploitation rate at collapse", "Share of the run", 1.0),
}


def recruitment_curves(ax: Axes, results: RiverAdvice) -> None:
    """Draw recruits against spawner biomass, with each of the four forms of curve."""
    series = results.series
    ssb, recruits = numbers(series.ssb_kg) / 1e3, numbers(series.recruits_held or series.recruits) / 1e6
    ax.plot(ssb, recruits, "o", color="black", mfc="none")
    curves = present(results.recruitment_curves).to_frame().set_index("ssb_kg")
    for fit, (colour, dashes) in zip(present(results.alternatives), LINES, strict=False):
        if fit.form in curves:
            ax.plot(curves.index / 1e3, curves[fit.form].astype(float) / 1e6, dashes, color=colour, label=fit.form)
    ax.set(title="Median curves", xlabel="Spawner biomass (t)", ylabel="Recruits (millions)")
    ax.set(xlim=(0, curves.index[-1] / 1e3), ylim=(0, 1.25 * np.nanmax(recruits)))
    if len(curves.columns):
        ax.legend(loc="upper left", ncols=2, columnspacing=1)


def yield_curves(ax: Axes, results: RiverAdvice) -> None:
    """Draw yield in tonnes a year against the exploitation rate, under each form of curve."""
    curves = present(results.curves)
    for fit, (colour, dashes) in zip(present(results.alternatives), LINES, strict=False):
        if yield_kg := getattr(curves, f"yield_kg_{fit.form}", None):
            ax.plot(curves.u, numbers(yield_kg) / 1e3, dashes, color=colour)
    ax.set(title="Equilibrium yield under each", xlabel=RATE, ylabel="Tonnes a year", xlim=(0, 1), ylim=(0, None))


def passage(ax: Axes, results: Advice | PassageResults, name: str) -> None:
    """Draw a reference point against the share of juveniles, or of spent adults, that is lost at a dam.

    Args:
        name: "msy", "ssb_msy" or "u_col".
    """
    title, unit, scale = _PASSAGE[name]
    effects, stated = present(results.passage).effects, present(results.passage).stated
    losses = {"juvenile": stated.juvenile_loss, "adult": stated.adult_loss}
    for (stage, loss), (colour, dashes) in zip(losses.items(), LINES, strict=False):
        rows = np.array(effects.stage) == stage
        values = np.where(numbers(effects.msy) > 0, numbers(getattr(effects, name)), 0.0)[rows]
        ax.plot(numbers(effects.loss)[rows], values * scale, dashes, color=colour, label=f"Of {stage}s")
        ax.plot(loss, (getattr(stated, name) or 0) * scale, "o", color=colour, clip_on=False)
    ax.set(title=title, xlabel="Passage loss", ylabel=unit, xlim=(0, 1), ylim=(0, 1 if name == "u_col" else None))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    if name == "msy":
        ax.legend(loc="lower left")
