"""Results in words, for the terminal and the report. Everything here reads the plain data of `results.json`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

Results = Mapping[str, Any]


def figure(value: float | None, digits: int = 3, missing: str = "undefined") -> str:
    """At least `digits` significant figures, with no exponent and no digit of a whole number lost."""
    if value is None:
        return missing
    if value and not 1e-5 < abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value) or 1)))}f}"


def rate(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.2f}"


def tonnes(kg: float | None) -> str:
    return "undefined" if kg is None else f"{figure(kg / 1000)} t"


def chance(probability: float | None) -> str:
    if probability is None:
        return "unknown"
    return "<1%" if probability < 0.005 else ">99%" if probability > 0.995 else f"{probability:.0%}"


def span(limits: Sequence[float | None], show: Any = figure) -> str:
    """An interval whose limits may not have been reached."""
    lower, upper = limits
    if lower is None:
        return "no limits" if upper is None else f"up to {show(upper)}, no lower limit"
    return f"from {show(lower)}, no upper limit" if upper is None else f"{show(lower)} to {show(upper)}"


def row(columns: Mapping[str, Sequence[Any]], index: int) -> dict[str, Any]:
    return {name: values[index] for name, values in columns.items()}


def latest(results: Results) -> dict[str, Any] | None:
    """The series and status of the last year that has estimates."""
    known = [i for i, ssb_kg in enumerate(results["series"]["ssb_kg"]) if ssb_kg is not None]
    return row(results["series"] | (results["status"] or {}), known[-1]) if known else None


def m_is_determined(limits: Sequence[float | None]) -> bool:
    """Both limits of its interval are reached, and within a factor of three."""
    lower, upper = limits
    return lower is not None and upper is not None and upper < 3 * lower


def vague_year_classes(series: Mapping[str, Any]) -> tuple[int, int]:
    """How many year classes have recruits or spawners with a standard error above half, and out of how many."""
    columns = (series[name] for name in ("recruits", "recruits_se", "ssb_kg", "ssb_kg_se"))
    pairs = [each for each in zip(*columns, strict=True) if None not in each]
    return sum(r_se > r / 2 or s_se > s / 2 for r, r_se, s, s_se in pairs), len(pairs)


def doubt(results: Results) -> str:
    """Why no target can be advised, if there is a reason. It is said before the status."""
    limits = results["fit"]["intervals"].get("m_adult")
    if limits is not None and not m_is_determined(limits):
        return (
            f"Adult M is not determined by these data (95% interval {span(limits, rate)}). The figures below hold "
            f"only if M is {rate(results['fit']['estimates']['m_adult'])}, so do not set limits from them."
        )
    vague, pairs = vague_year_classes(results["series"])
    if results["reference_points"] and vague > pairs / 4:
        return (
            f"The recruitment curve rests on poorly known values for {vague} of {pairs} year classes. That tends to "
            "make a stock look more productive than it is, so do not set limits from the figures below."
        )
    return ""


def status_sentences(results: Results) -> list[str]:
    last, points = latest(results), results["reference_points"]
    if not results["fit"]["converged"] or last is None:
        return ["The catch-at-age fit did not converge. No status or advice is given."]
    biomass = f"In {last['year']} spawner biomass was {tonnes(last['ssb_kg'])} (s.e. {tonnes(last['ssb_kg_se'])})"
    fishing = f"The exploitation rate was {rate(last['u'])} (s.e. {rate(last['u_se'])})"
    if last.get("biomass") is None:
        sentences = [f"{biomass}.", f"{fishing}.", "The data give no MSY reference points, so there are no zones."]
    else:
        sentences = [
            f"{biomass}: in the {last['biomass']} zone, against a limit (k) of {tonnes(points['k'])} and an upper "
            f"reference (ssb_msy) of {tonnes(points['ssb_msy'])}.",
            f"{fishing}: {last['exploitation']}, against u_90_msy of {rate(points['u_90_msy'])} and u_msy of "
            f"{rate(points['u_msy'])}.",
        ]
    if last.get("p_critical") is not None:
        sentences.append(
            f"Allowing for uncertainty in that year's estimates and in the recruitment curve, the chances are "
            f"{chance(last['p_critical'])} critical, {chance(last['p_cautious'])} cautious and "
            f"{chance(last['p_healthy'])} healthy, and {chance(last['p_over_exploited'])} over-exploited."
        )
    return [*sentences, f"Reference points take adult M as known, at {rate(results['fit']['estimates']['m_adult'])}."]


def advice_sentences(results: Results) -> list[str]:
    points, expected, last = results["reference_points"], results["expected_yield"], latest(results)
    if not points or last is None or doubt(results):
        return []
    if points["u_msy"] is None or points["u_max_ey"] is None:
        return [
            "These data do not support a target based on yield. Per-recruit rates need no recruitment curve: "
            f"u_35 is {rate(points['u_35'])} and u_25 is {rate(points['u_25'])}."
        ]
    target = (
        f"For a healthy stock the target exploitation rate is {rate(expected['u_max_ey'])}, which gives the most "
        f"expected yield (u_max_ey, on the {points['curve']} recruitment curve; "
        f"{rate(expected['u_max_ey_wider_bounds'])} with prior bounds ten times wider). "
        f"The alternative target, u_90_msy, is {rate(points['u_90_msy'])} and gives 90% of MSY."
    )
    rules = {
        "cautious": "In the cautious zone, removals should be held below the target.",
        "critical": "In the critical zone, removals should be near zero.",
    }
    return [target, rules[last["biomass"]]] if last["biomass"] in rules else [target]


def assessment_lines(results: Results) -> list[str]:
    years = results["series"]["year"]
    title = f"{results['name']}, {years[0]} to {years[-1]}"
    return [line for line in (title, doubt(results), *status_sentences(results), *advice_sentences(results)) if line]


def curve_rows(results: Results) -> list[tuple[str, str, str]]:
    """Name, estimate and note for the recruitment curve."""
    fit = results["spawner_recruit"]

    def shown(name: str) -> str:
        return figure(fit[name], missing="unbounded")

    def interval(name: str) -> str:
        return f"; 95% interval {span(fit['intervals'][name])}" if any(fit["intervals"][name]) else ""

    return [
        ("alpha", shown("alpha"), f"slope of the median curve{interval('alpha')}"),
        ("alpha_mean", shown("alpha_mean"), "slope of the mean curve"),
        ("k", figure(fit["k"]), "spawners that give half of r0"),
        ("r0", shown("r0"), f"ceiling of the median curve{interval('r0')}"),
        ("r0_mean", shown("r0_mean"), "ceiling of the mean curve"),
        ("sigma", shown("sigma"), "standard deviation of log recruits"),
    ]


_MEANINGS = {
    "u_max_ey": "greatest expected yield",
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
    "ssb0": "unfished spawner biomass",
    "ssb_20": "20% of unfished",
    "ssb_10": "10% of unfished",
    "spr0": "unfished spawner biomass per recruit",
}


def reference_rows(results: Results) -> list[tuple[str, str, str]]:
    """Name, value and meaning for each reference point."""
    points, rows = results["reference_points"], []
    for name, meaning in _MEANINGS.items():
        value, show = points[name], rate if name.startswith("u_") else tonnes
        text = f"{figure(value)} kg" if name == "spr0" else show(value)
        if name.startswith("u_") and value is not None:
            text = f"{value:.3f} (F {points[f'f_{name[2:]}']:.2f})"
        if any(points["intervals"].get(name, ())):
            meaning += f"; 95% interval {span(points['intervals'][name], show)}"
        rows.append((name, text, meaning))
    return rows


def recruitment_lines(results: Results) -> list[str]:
    fit, expected = results["spawner_recruit"], results["expected_yield"]
    if fit["sigma"] is None:
        return [f"No Beverton-Holt fit: {fit['status']}"]
    lines = [f"Beverton-Holt fit to {fit['pairs']} pairs", *_aligned(curve_rows(results))]
    if points := results["reference_points"]:
        lines += [f"Reference points, on the {points['curve']} curve", *_aligned(reference_rows(results))]
    if expected:
        bounds = f"alpha to {figure(expected['alpha_max'])} and k to {tonnes(expected['k_max'])}"
        lines += [
            f"u_max_ey has flat priors on {bounds}. By quadrature it is {rate(expected['u_max_ey_grid'])},",
            f"and {rate(expected['u_max_ey_wider_bounds'])} with both bounds ten times wider.",
        ]
    return lines


def stock_lines(stocks: Mapping[str, Results]) -> list[str]:
    """One line for each of many stocks."""
    advised = [results["reference_points"] for results in stocks.values() if results["reference_points"]]
    rates = ["u_msy", "u_max_ey"] if advised else []
    rows = [("stock", "pairs", "alpha", "alpha_mean", "k", "r0", "sigma", *rates, "note")]
    for name, results in stocks.items():
        fit = results["spawner_recruit"]
        open_ended = [each for each, (lower, upper) in fit["intervals"].items() if lower and upper is None]
        note = f"no upper limit on {' or '.join(open_ended)}" if open_ended else ""
        values = [figure(fit[each], missing="-") for each in rows[0][2:7]]
        values += [figure(results["reference_points"][each], missing="-") for each in rates]
        rows.append((name, str(fit["pairs"]), *values, note if fit["status"] == "estimated" else fit["status"]))
    return _aligned(rows) + [f"Rates are on the {points['curve']} curve." for points in advised[:1]]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first and last columns are words, and those between are numbers."""
    first, *middle, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join(["", name.ljust(first), *map(str.rjust, values, middle), note]).rstrip()
        for name, *values, note in rows
    ]
