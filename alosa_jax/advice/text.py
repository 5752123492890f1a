"""Curves, reference points and passage losses as tables of text, which the terminal and the report both show."""

from collections.abc import Mapping

from ..report.schema import present
from ..report.words import Table, aligned, figure, rate, span, tonnes, wrap
from .schema import Advice, Alternative, CurveEstimates, DecisionTable, GivenPoints, PassageEffects, Points

_MEANINGS = {
    "u_max_ey": "greatest expected yield",
    "u_max_utility": "greatest expected utility, allowing for risk aversion",
    "u_marg": "MSY at the mode of alpha's marginal density",
    "u_mmy": "greatest least yield over the species' range of alpha",
    "u_90_msy": "90% of MSY",
    "u_msy": "MSY",
    "u_col": "collapse",
    "u_35": "35% of unfished spawners per recruit",
    "u_25": "25% of unfished spawners per recruit",
    "u_01": "slope of yield per recruit at a tenth of its start",
    "u_max": "greatest yield per recruit",
    "u_low": "replacement in 9 years of 10",
    "u_med": "replacement in half the years",
    "u_high": "replacement in 1 year of 10",
    "msy": "maximum sustainable yield",
    "ssb_msy": "spawner biomass at MSY: the upper stock reference",
    "k": "the limit reference point",
    "ssb_msy_fish": "the upper stock reference, as fish that escape the fishery",
    "k_fish": "the limit reference point, likewise",
    "ssb0": "unfished spawner biomass",
    "ssb0_fish": "the unfished run",
    "ssb_20": "20% of unfished",
    "ssb_10": "10% of unfished",
    "spr0": "unfished spawner biomass per recruit",
}


def curve_table(fit: CurveEstimates) -> Table:
    rows = [("Name", "Estimate", "s.e.", "Meaning")]
    for name, meaning in {
        "alpha": "slope of the median curve",
        "alpha_mean": "slope of the mean curve",
        "k": "spawners that give half of r0",
        "r0": "ceiling of the median curve",
        "r0_mean": "ceiling of the mean curve",
        "sigma": "standard deviation of log recruits" + ", as in the assessment" * fit.is_inside,
    }.items():
        if any(fit.intervals.get(name, ())):
            meaning += f"; 95% interval {span(fit.intervals[name])}"
        value = figure(getattr(fit, name), missing="undefined" if name == "k" else "unbounded")
        rows.append((name, value, figure(fit.std_errors.get(name), 2, missing=""), meaning))
    return rows


def alternatives_table(alternatives: list[Alternative]) -> Table:
    advised = "u_msy" in alternatives[0].model_fields_set
    rows = [["Curve", "ΔAIC", "sigma", *["u_msy", "u_col", "msy", "ssb_msy"] * advised, "Median curve"]]
    for fit in alternatives:
        values = ", ".join(f"{name} {figure(each, missing='unbounded')}" for name, each in fit.parameters.items())
        note = values if fit.status == "estimated" or fit.status in values else f"{values} ({fit.status})"
        points = [rate(fit.u_msy), rate(fit.u_col), tonnes(fit.msy), tonnes(fit.ssb_msy)] if advised else []
        rows.append([fit.form, f"{fit.delta_aic:.2f}", figure(fit.sigma), *points, note])
    return rows


def reference_table(points: Points) -> Table:
    values, rows = points.by_name, [("Name", "Value", "s.e.", "Meaning")]
    for name in (name for name in _MEANINGS if name in values):
        value, error, meaning = values[name], points.std_errors[name], _MEANINGS[name]
        show = rate if name.startswith("u_") else (lambda kg: f"{figure(kg)} kg") if name == "spr0" else tonnes
        show = figure if name.endswith("_fish") else show
        text, spread = show(value), "" if error is None else show(error)
        if name.startswith("u_") and value is not None:
            f = values[f"f_{name[2:]}"]
            text, spread = f"{value:.3f} (F {'∞' if f is None else rate(f)})", figure(error, 2, missing="")
        if any(points.intervals.get(name, ())):
            meaning += f"; 95% interval {span(points.intervals[name], show)}"
        rows.append((name, text, spread, meaning))
    return rows if any(points.std_errors.values()) else [(name, value, meaning) for name, value, _, meaning in rows]


def posterior_table(points: Points) -> Table:
    """Give each point's median and 95% interval, in place of the standard error."""
    bare = points.replaced(intervals={}, std_errors=dict.fromkeys(points.std_errors))
    rows = [("Name", "Median", "95% interval", "Meaning")]
    for name, value, meaning in reference_table(bare)[1:]:
        show = rate if name.startswith("u_") else figure if name == "spr0" or name.endswith("_fish") else tonnes
        rows.append(
            (name, value, span(points.intervals[name], show) if any(points.intervals.get(name, ())) else "", meaning)
        )
    return rows


def decision_table(table: DecisionTable) -> Table:
    names = ["u_msy", "u_marg", "u_max_ey", *["u_max_utility"] * bool(table.risk_aversion)]
    rows = [["Density", *names, "u_marg, wider", "u_max_ey, wider", "Curve"]]
    for row in table.rows:
        rates = (getattr(row, name) for name in (*names, "u_marg_wider_bounds", "u_max_ey_wider_bounds"))
        rows.append([row.density, *("none" if u is None else f"{u:.3f}" for u in rates), row.curve])
    return rows


def decision_note(table: DecisionTable) -> str:
    source = "the alewife's" if table.prior in ("flat", "species") else f"from {table.prior}"
    species = f"The species prior is {source}, with a median alpha of {figure(table.species_alpha)}"
    if table.species_r0 is None:
        species += "; it has no part for r0 without life_history.nursery_area_km2."
    else:
        species += f" and r0 of {figure(table.species_r0)} for {table.nursery_area_km2:g} km² of nursery."
    return (
        "u_msy is at a density's joint mode and u_marg at the mode for alpha alone; a mode on a bound is none. The "
        f'bounds are {table.bounds.in_words()}, and "wider" has them ten times as wide. {species}'
    )


def point_lines(results: Advice | GivenPoints) -> list[str]:
    if not (points := results.reference_points):
        return []
    lines = [f"Reference points, on the {'curve as given' if points.curve == 'given' else f'{points.curve} curve'}"]
    lines += aligned(reference_table(points))
    if isinstance(results, GivenPoints):
        if results.given.alpha and (loss := results.given.juvenile_passage_loss):
            lines.append(f"A juvenile passage loss of {loss:.0%} has been taken off the alpha and r0 given.")
        lines.append("Standard errors, and the points that need spawners and recruits, come with --table.")
    if (table := results.decision_table) and table.rows:
        lines += ["Reference rates under each density", *aligned(decision_table(table)), *wrap(decision_note(table))]
    return lines


def recruitment_lines(results: Advice) -> list[str]:
    fit, expected = present(results.spawner_recruit), results.expected_yield
    if fit.sigma is None:
        return [f"No Beverton-Holt fit: {fit.status}", *point_lines(results)]
    lines = [f"Beverton-Holt fit to {fit.pairs} pairs", *aligned(curve_table(fit))]
    if results.alternatives:
        lines += ["Curves compared", *aligned(alternatives_table(results.alternatives))]
    lines += point_lines(results)
    if expected:
        density = "posterior" if expected.prior != "flat" else "likelihood"
        lines += wrap(f"The reference point u_max_ey is by NUTS, under the {density}; the last table is by quadrature.")
    return lines + (wrap(passage_note(results.passage)) if results.passage else [])


def stock_lines(stocks: Mapping[str, Advice]) -> list[str]:
    """Give one line for each of many stocks."""
    advised = [results.reference_points for results in stocks.values() if results.reference_points]
    rates = ["u_msy", "u_max_ey"] if advised else []
    rows = [("stock", "pairs", "alpha", "alpha_mean", "k", "r0", "sigma", *rates, "least AIC", "by", "note")]
    for name, results in stocks.items():
        fit, curves = present(results.spawner_recruit), results.alternatives
        open_ended = [each for each, (lower, upper) in fit.intervals.items() if lower and upper is None]
        note = f"no upper limit on {' or '.join(open_ended)}" if open_ended else ""
        values = [figure(getattr(fit, each), missing="-") for each in rows[0][2:7]]
        values += [figure(getattr(results.reference_points, each), missing="-") for each in rates]
        best = next((curve.form for curve in curves or () if curve.delta_aic < 1e-6), "-")
        values += [best, f"{curves[0].delta_aic:.1f}" if curves else "-"]
        rows.append((name, str(fit.pairs), *values, note if fit.status == "estimated" else fit.status))
    notes = ['The estimates are Beverton-Holt\'s, and "by" is how far its AIC is above the least.']
    return aligned(rows) + notes + [f"Rates are on the {points.curve} curve." for points in advised[:1]]


def passage_table(passage: PassageEffects) -> Table:
    """Tabulate every fourth loss."""
    effects = passage.effects
    rows = [("Stage", "Loss", "msy", "ssb_msy", "u_msy", "u_col", "")]
    columns = effects.stage, effects.loss, effects.msy, effects.ssb_msy, effects.u_msy, effects.u_col
    for stage, loss, msy, ssb_msy, u_msy, u_col in zip(*columns, strict=True):
        if round(20 * loss) % 4 == 0:
            rates = (rate(u_msy), rate(u_col), "") if msy else ("none", "none", "collapsed")
            rows.append((stage, f"{loss:.0%}", tonnes(msy), tonnes(ssb_msy), *rates))
    return rows


def passage_note(passage: PassageEffects) -> str:
    stated, juvenile, adult = passage.stated, passage.juvenile_loss_at_collapse, passage.adult_loss_at_collapse
    adults = "no loss of adults does" if adult is None else f"so does a loss of {adult:.0%} of adults"
    losses = f"{stated.juvenile_loss:.0%} of juveniles and {stated.adult_loss:.0%} of adults"
    lost = f", and {tonnes(stated.msy)} with the stated {losses}" * bool(stated.juvenile_loss or stated.adult_loss)
    return (
        f"MSY is {tonnes(passage.no_loss.msy)} with no passage loss{lost}. A loss of "
        f"{juvenile:.0%} of juveniles collapses the stock even unfished, and {adults}."
    )


def passage_lines(passage: PassageEffects) -> list[str]:
    return ["Effect of passage losses", *aligned(passage_table(passage)), *wrap(passage_note(passage))]
