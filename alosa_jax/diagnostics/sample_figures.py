"""Figures of the fit to the age samples, cell by cell."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..report.schema import present
from ..report.style import BLUE, LINES, RED, by_year, plain_log_labels
from .schema import CheckedRiver

_AREA = 22  # in points², of the bubble for a residual of 1


def common_maturity_ages(results: CheckedRiver) -> list[int]:
    """List the ages at which a fiftieth of the sampled fish, or more, matured."""
    sampled = _of_exact_years(results).groupby("matured")["observed"].sum()
    return sampled.index[sampled >= sampled.sum() / 50].astype(int).tolist()


def cohorts(ax: Axes, results: CheckedRiver, matured: int) -> None:
    """Draw the fish of each year class on each of its runs, by year, as sampled and as fitted.

    Args:
        matured: The age at which those fish first spawned.
    """
    cells = _of_exact_years(results).query("matured == @matured")
    if cells.empty:
        raise ValueError(f"The model has no fish that mature at age {matured}.")
    run = pd.Series(np.sum(np.array(present(results.runs), float), axis=(1, 2, 3)) / 1e3, results.series.year)
    fish = cells.groupby(["year", "age"])[["observed", "predicted"]].sum().mul(run, level="year", axis=0).reset_index()
    by_cohort = fish.assign(born=fish["year"] - fish["age"]).pivot(index="born", columns="age")
    for turn, (colour, _) in enumerate(LINES[:3]):  # a gap after each year class parts it from the next
        year, observed, predicted = (
            np.pad(by_cohort[name].to_numpy(float)[by_cohort.index % 3 == turn], (0, 1), constant_values=np.nan).ravel()
            for name in ("year", "observed", "predicted")
        )
        ax.plot(year[year > 0], np.where(observed > 0, observed, np.nan)[year > 0], "x", color=colour, ms=3.5, mew=0.9)
        ax.plot(year, predicted, color=colour, lw=1)
    top = fish[["observed", "predicted"]].to_numpy().max()
    ax.set(yscale="log", ylim=(top / 1000, 1.5 * top), xlim=(run.index[0] - 1, run.index[-1] + 1))
    plain_log_labels(ax.yaxis)
    by_year(ax, f"Fish that matured at age {matured}", "Thousands of fish")


def bubbles(ax: Axes, results: CheckedRiver, sex: str | None = None) -> None:
    """Draw the residuals of the age samples, by year and by age and previous spawnings. Area shows size.

    Args:
        sex: "female" or "male", for a model with two sexes.
    """
    cells, ahead = _cells(results), results.diagnostics.composition_residuals
    multinomial = "multinomial" in results.settings.likelihood.composition
    kind = ("One-step-ahead" if ahead else "Pearson") if multinomial else "Standardised"
    if ahead:
        cells = cells.assign(residual=np.array(ahead.residual, float))
        cells = cells[np.array(ahead.telling) | (cells["residual"].abs() > 3)]
    else:
        cells = cells[cells[["observed", "predicted"]].max(axis=1) > 0.005]
    if "sex" in cells:
        cells = cells[cells["sex"] == (sex := sex or "female")]
    title = f"{kind} residuals" + (f", {sex}{'s' * (sex != 'unsexed')}" if sex else "")
    rows = cells.groupby(["matured", "previous_spawnings", "label"], dropna=False)
    size, row = _AREA * cells["residual"].abs().clip(upper=8), rows.ngroup()
    for side, colour, face, label in ((1, BLUE, BLUE, "More fish than predicted"), (-1, RED, "none", "Fewer")):
        which = side * cells["residual"] > 0
        ax.scatter(cells["year"][which], row[which], size[which], facecolors=face, edgecolors=colour, alpha=0.7, lw=0.9)
        ax.scatter([], [], 2 * _AREA, facecolors=face, edgecolors=colour, alpha=0.7, label=f"{label} ({2 * side:+})")
    ax.set_yticks(range(rows.ngroups), [label for _, _, label in rows.size().index])
    ax.set_ylim(rows.ngroups - 0.3, -0.7)
    by_year(ax, title, "Age at maturity, previous spawnings")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=2, handletextpad=0.1)


def _cells(results: CheckedRiver) -> pd.DataFrame:
    cells = present(results.diagnostics.fitted_composition).to_frame()
    cells = cells.astype(dict.fromkeys(["observed", "predicted", "residual", "previous_spawnings"], float))
    age_plus, plus = (np.broadcast_to(cells.get(name, False), len(cells)) for name in ("age_plus", "spawnings_plus"))
    cells["matured"] = (cells["age"] - cells["previous_spawnings"]).mask(age_plus | plus)
    marks: pd.Series = cells["previous_spawnings"].map("{:.0f}".format).replace("nan", "?") + np.where(plus, "+", "")
    by_age: pd.Series = "age " + cells["age"].astype(str) + np.where(age_plus, "+", "")
    return cells.assign(
        label=cells["matured"].map("{:.0f}".format).where(cells["matured"].notna(), by_age) + ", " + marks
    )


def _of_exact_years(results: CheckedRiver) -> pd.DataFrame:
    """Give the cells with an age at maturity, in the years when those hold nearly all the sample."""
    cells = _cells(results).dropna(subset="matured")
    return cells[cells.groupby("year")["predicted"].transform("sum") > 0.9]
