"""The report's smaller sentences and tables."""

import math

from ..advice.posterior_schema import PriorAndPosterior
from ..report.schema import Number, present
from ..report.words import Z_95, Table, chance, figure, rate
from .headline import is_in_fish, yearly
from .schema import Results


def maturity_sentence(results: Results) -> str:
    maturity, model = present(results.fit.maturity), results.settings.model
    first, schedules = (
        results.settings.life_history.first_age,
        maturity if isinstance(maturity, dict) else {"": maturity},
    )
    lists = (f"{', '.join(map(rate, each))}{sex and f' for {sex}s'}" for sex, each in schedules.items())
    mean = ", averaged over year classes," * (model.first_spawners == "free" or model.state_space)
    return f"The chance that an immature fish matures{mean} from age {first} is {'; and '.join(lists)}."


def carried_table(results: Results) -> Table:
    """Set the plug-in reference points beside the carried ones, in results from release 0.3.0."""
    carried, plug_in = present(results.carried), present(results.expected_yield)
    rates = [f"{figure(each.u_max_ey)} ± {figure(each.monte_carlo_error, 1)}" for each in (plug_in, carried)]
    rates[0] = figure(results.inside_u_max_ey) if results.inside_u_max_ey else rates[0]
    table, points = (
        [("", "Plug-in", "Carried", ""), ("u_max_ey", *rates, "± Monte Carlo error")],
        carried.reference_points,
    )
    exact = zip(*map(present, (points.plug_in_median, points.plug_in_lower_95, points.plug_in_upper_95)), strict=True)
    drawn = zip(points.median, points.lower_95, points.upper_95, strict=True)
    for name, *ranges in zip(points.name, exact, drawn, strict=True):
        show = rate if name.startswith("u_") else figure if name == "spr0" else _in_tonnes
        cells = ("{} ({} to {})".format(*map(show, each)) for each in ranges)
        table.append((name, *cells, "share of the run" if show is rate else "kg a recruit" if show is figure else "t"))
    return table


def prior_table(priors: list[PriorAndPosterior]) -> Table:
    rows = [("Name", "Prior", "Posterior", "")]
    for each in priors:
        ends = (each.median * math.exp(side * each.log_sd) for side in (0, -Z_95, Z_95))
        prior, posterior = ("{} ({} to {})".format(*map(_rounded, values)) for values in (ends, each.posterior))
        rows.append((each.name, prior, posterior, ""))
    return rows


def source_table(priors: list[PriorAndPosterior]) -> Table:
    sources = {each.name.partition("[")[0]: f"The {each.meaning}. Prior: {each.source}." for each in priors}
    return [("Name", "What it is, and where its prior is from"), *sources.items()]


def reweighting_table(priors: list[PriorAndPosterior]) -> Table:
    """Give the answer with each prior's median a standard deviation lower, and then higher; the largest moves first."""
    shown = {"ssb_kg": _in_tonnes, "p_critical": chance}
    shown |= dict.fromkeys(("u_target", "u_advised"), lambda u: "none" if u is None else f"{u:.0%}")
    rows = [("Prior", "Last biomass, t", "Chance critical", "Target", "Advised rate", "")]
    for each in sorted(priors, key=lambda each: -abs(each.higher.p_critical - each.lower.p_critical)):
        cells = (
            " / ".join(show(getattr(side, name)) for side in (each.lower, each.higher)) for name, show in shown.items()
        )
        rows.append((each.name, *cells, ""))  # type: ignore[arg-type]
    return rows


def _rounded(value: float) -> str:
    return figure(float(f"{value:.3g}")) if value < 1e6 else f"{figure(value / 1e6)} million"


def year_table(results: Results) -> Table:
    """Give the headline's answer for every year."""
    in_fish, zone = is_in_fish(results), "Zone" if results.posterior else "Likeliest zone"
    rows = [["Year", "Escapement, thousands" if in_fish else "Biomass, t", "95% interval", zone, "Chance critical"]]
    rows[0] += ["Rate", "95% interval", "Chance over", zone]
    for each in yearly(results):
        biomass, rates = (
            [show(value), "" if lower == upper else f"{show(lower)} to {show(upper)}"]
            for (value, lower, upper), show in (
                (each.escapement_fish if in_fish else each.ssb_kg, _in_tonnes),
                (each.u, rate),
            )
        )
        biomass += [each.biomass or "none", chance(each.chance("critical"))]
        rates = [rates[0], "assumed"] if each.u_assumed else rates
        rows.append(
            [str(each.year), *biomass, *rates, chance(each.chance("over-exploited")), each.exploitation or "none"]
        )
    return rows


def _in_tonnes(kg: Number) -> str:
    return figure(kg and kg / 1000)
