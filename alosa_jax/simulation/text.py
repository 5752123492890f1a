"""The simulations in sentences and tables, for the terminal and the pages."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..report.words import Table, aligned, chance, figure, rate, tonnes, wrap
from .schema import DescribedRiver, StudiedRiver

if TYPE_CHECKING:
    import pandas as pd

    from .. import CatchCurveStudy, Evaluation, Projection, Study

ESTIMATORS = "f_msy", "f_marg", "f_max_ey"
_ZONES = "Critical", "Cautious", "Healthy", "Over-exploited"
_MOST_RATES = 12  # in a printed decision table
_HELD = " The other removals are held as in the reference points, and "


def river_sentence(results: "Projection | Evaluation | CatchCurveStudy") -> str:
    river, settings = results.river, results.settings
    if river.carried:
        curve = "Each run has its own curve, limits and last year, from one draw of the assessment's whole model."
    elif river.posterior:
        curve = "Each run has its own curve, and its own limits of the zones, from the assessment's posterior."
    else:
        curve = (
            f"The mean curve has alpha {figure(river.alpha_mean)} and r0 {figure(river.r0_mean)}, taken as "
            f"known, and sigma is {rate(river.sigma)}."
        )
    if adopted := river.adopted:
        curve += (
            f" The zones use the adopted {', '.join(f'{name} of {figure(each)}' for name, each in adopted.items())}."
        )
    names = "maturity_sd", "autocorrelation", "implementation_sd", "juvenile_loss", "adult_loss"
    used = {name: np.ravel(value) for name in names if np.any(value := getattr(settings, name, 0))}
    extras = [f"{name} {' '.join(f'{each:.3g}' for each in values)}" for name, values in used.items()]
    return f"{curve} With {', '.join(extras)}." if extras else curve


def study_sentences(results: "Study") -> str:
    settings = results.settings
    return (
        f"{settings.replicates:,} data sets of {settings.points} points for each alpha and sigma. The priors "
        f"are flat up to alpha {settings.alpha_max:g} and within a factor of {settings.r0_factor:g} of the "
        f"true r0; f_marg and f_max_ey depend on those bounds. Rates are from the fitted {settings.curve} curve."
    )


def study_table(results: "Study") -> Table:
    table = [["alpha, sigma", "True u_msy", "Bias in u", "Yield / MSY", "Biomass / ssb_msy", "Extinct", "Estimator"]]
    for each in rows(results.to_frame()):
        case = [f"{each.alpha:g}, {each.sigma:g}", rate(each.true_u_msy)]
        shares = each.mean_yield / each.true_msy, each.mean_ssb / each.true_ssb_msy
        scores = f"{each.bias:+.3f}", *map(rate, shares), f"{each.extinct:.1%}"
        table.append([*(case if each.estimator == ESTIMATORS[0] else ["", ""]), *scores, each.estimator])
    return table


def study_lines(results: "Study") -> list[str]:
    return [
        *_heading("Estimator study", results.river),
        *wrap(study_sentences(results)),
        *aligned(study_table(results)),
    ]


def projection_sentences(results: "Projection") -> str:
    settings, years = results.settings, results.decision_table.index.unique("year")
    start = "its own equilibrium" if settings.start == "equilibrium" else f"the assessment of {years[0] - 1}"
    rates = f"each of {count} rates" if (count := len(results.to_frame())) > 1 else "one rate"
    removals = f" The catch is the main fishery's.{_HELD}the best rates count every fishery's yield."
    return (
        f"{settings.runs:,} runs of {settings.years} years at {rates}, "
        f"from {start}. {river_sentence(results)} {_zones_sentence(results)}{removals * results.river.has_removals}"
    )


def rates_table(results: "Projection") -> Table:
    def show(name: str) -> str:
        return "not found" if (value := results.rates[name]) is None else _u(value)

    meanings = {f"u_max_{each}": f"the most {each} catch" for each in ("mean", "median")}
    meanings |= {f"u_90_{each}": f"90% of the most {each} catch" for each in ("mean", "median")}
    return [
        ["Of the rates tried", "By weight", "By number", "Gives"],
        *([name, show(name), show(f"{name}_fish"), meaning] for name, meaning in meanings.items()),
        ["u_safe", show("u_safe"), "", "biomass above 20% of unfished in 90% of years"],
    ]


def shown_rates(results: "Projection") -> list[float]:
    rates = results.to_frame().index.tolist()
    return rates if len(rates) <= _MOST_RATES else rates[:: -(-len(rates) // 10)]


def shown_years(results: "Projection") -> list[int]:
    """Give the last year, and from an assessment the first and the fifth too."""
    years = results.decision_table.index.unique("year").tolist()
    return sorted({years[-1], *(years[:5:4] if results.settings.start == "last-year" else [])})


def decision_table(results: "Projection", year: int) -> Table:
    """Give a row for each rate that is shown, and then for each quota."""
    has_a_past = results.settings.start == "last-year"
    table = [[f"Option, in {year if has_a_past else f'year {year}'}", "Mean catch", "Mean biomass", *_ZONES]]
    table[0] += ["Fall", "Rebuilt"] * has_a_past + [""]
    by_rate, by_quota = results.decision_table.xs(year, level="year").loc[shown_rates(results)], results.quota_table
    options = [(_u(each.u), each, "") for each in rows(by_rate)]
    for each in (each for each in rows(by_quota) if each.year == year):
        options.append(
            (f"{_mass(each.quota_kg)} quota", each, f"{chance(each.p_short)} short" * (each.p_short > 0.005))
        )
    for name, each, note in options:
        changes = [chance(each.p_fall), chance(each.p_rebuilt)] * has_a_past
        table.append([name, _mass(each.catch_kg_mean), _mass(each.ssb_kg_mean), *_chances(each), *changes, note])
    return table


def projection_lines(results: "Projection") -> list[str]:
    tables = [rates_table(results), *(decision_table(results, year) for year in shown_years(results)[-2:])]
    lines = [line for table in tables for line in ("", *aligned(table))]
    return [*_heading("Projection", results.river), *wrap(projection_sentences(results)), *lines]


def mse_sentences(results: "Evaluation") -> str:
    settings = results.settings
    removals = f"{_HELD}the assumed M counts them unless it was given."
    index = "counts" if "escapement_fish" in settings.assessed else "CPUE"
    assessed = (
        f"Under advice and target, the life-cycle assessment is run before each decision, on the catches, the {index} "
        "and the age samples of all the years so far. The first follows its control rule, and the second its target. "
    )
    return (
        f"{settings.runs:,} runs, sampled from year {settings.burn_in + 1} and scored over years "
        f"{settings.first_scored_year} to {settings.years}. {assessed * bool(settings.assessed)}"
        f"The built-in catch-curve rules aim for estimates from "
        f"{rate(settings.band[0])} to {rate(settings.band[1])}. The catch curves take M as "
        f"{rate(settings.m_assumed)}, and {settings.empty_cells} empty cells. Swing is the catch's mean change "
        f"from year to year, and bias is that of the estimated rate. {river_sentence(results)} "
        f"{_zones_sentence(results)}{removals * results.river.has_removals}"
    )


def strategy_names(results: "Evaluation") -> list[str]:
    """Name each strategy by what sets it apart."""
    columns = results.to_frame()
    forms = {"assess_every": "assess {}", "manage_every": "manage {}", "sample_size": "{} fish"}
    forms = {"rule": "{}", "start_u": "from {:g}"} | {
        name: each for name, each in forms.items() if len(set(columns[name])) > 1
    }
    return [
        f"{each.strategy}. {', '.join(form.format(getattr(each, name)) for name, form in forms.items())}"
        for each in rows(columns)
    ]


def mse_table(results: "Evaluation") -> Table:
    table = [["Rate", "Catch", "Swing", *_ZONES, "Bias", "No estimate", "Strategy"]]
    for each, name in zip(rows(results.to_frame()), strategy_names(results), strict=True):
        estimates = _signed(each.u_estimate_bias), "" if np.isnan(each.no_estimate) else chance(each.no_estimate)
        swing = "" if np.isnan(each.catch_change) else f"{each.catch_change:.0%}"
        table.append([rate(each.u_mean), _mass(each.catch_kg_mean), swing, *_chances(each), *estimates, name])
    return table


def mse_lines(results: "Evaluation") -> list[str]:
    return [
        *_heading("Strategy evaluation", results.river),
        *wrap(mse_sentences(results)),
        *aligned(mse_table(results)),
    ]


def catch_curve_study_sentences(results: "CatchCurveStudy") -> str:
    removals = f"{_HELD}the true Z counts them with M."
    return (
        f"{results.settings.replicates:,} samples of each size. {river_sentence(results)} Each entry is the bias "
        "in Z, with its root mean square error in brackets. The papers drop empty cells, and this package keeps them. "
        "Samples that gave no Z are left out, and the last column has their largest share."
        f"{removals * results.river.has_removals}"
    )


def catch_curve_study_table(results: "CatchCurveStudy") -> Table:
    cases: dict[str, list[Any]] = {}
    for each in rows(results.to_frame()):
        cases.setdefault(f"u {each.u:g}, Z {each.true_z:.2f}, {each.sample_size} fish", []).append(each)
    table = [["By", *(f"{each.by}, {each.empty_cells}" for each in next(iter(cases.values()))), "No Z", ""]]
    for case, scores in cases.items():
        errors = ("none" if np.isnan(each.bias) else f"{each.bias:+.2f} ({each.rmse:.2f})" for each in scores)
        table.append([case, *errors, chance(max(each.no_estimate for each in scores)), ""])
    return table


def catch_curve_study_lines(results: "CatchCurveStudy") -> list[str]:
    table = aligned(catch_curve_study_table(results))
    return [*_heading("Catch-curve study", results.river), *wrap(catch_curve_study_sentences(results)), *table]


def rows(table: "pd.DataFrame | pd.Series") -> Iterable[Any]:
    """Give each row as a named tuple, with its index among the fields."""
    return table.reset_index().itertuples()


def _heading(title: str, river: StudiedRiver | DescribedRiver) -> list[str]:
    return [f"{title}: {river.name}", *wrap(river.doubt)]


def _zones_sentence(results: "Projection | Evaluation") -> str:
    return (
        f"The zones are on the {results.river.reference_points.curve} curve. A chance has a Monte Carlo "
        f"standard error of up to {50 / results.settings.runs**0.5:.1f} percentage points."
    )


def _chances(each: Any) -> list[str]:
    return [chance(getattr(each, f"p_{zone.lower().replace('-', '_')}")) for zone in _ZONES]


def _u(value: float) -> str:
    return rate(value) if abs(round(value, 2) - value) < 1e-9 else f"{value:.3f}"


def _mass(kg: float) -> str:
    return tonnes(round(kg))


def _signed(value: float) -> str:
    return "none" if np.isnan(value) else f"{value:+.2f}"
