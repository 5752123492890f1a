"""The one answer that an assessment states.

The zone, its chances, the limits and the target all come from one source: the posterior of the life-cycle form, or else
the papers' two steps. Results from release 0.3.0 may hold that release's carried answer, which then comes first.
"""

from typing import Any

import numpy as np

from ..advice.control_rule import control_rule
from ..advice.limits import BIOMASS_ZONES, EXPLOITATION_ZONES, Adopted, Limits, chance_name
from ..advice.posterior_schema import CarriedAdvice
from ..inference.verdicts import FAIL, judge_sampling
from ..report.schema import present
from ..report.words import Z_95
from .doubts import doubt
from .schema import Headline, Range, Results, Year

ZONES = {"biomass": BIOMASS_ZONES, "exploitation": EXPLOITATION_ZONES}


def sound_carried(results: Results) -> CarriedAdvice | None:
    """Give the advice from the whole model's draws, unless their chains failed and there is another answer."""
    if results.posterior:
        return results.posterior
    return results.carried if results.carried and judge_sampling(results.carried.sampler)[0] != FAIL else None


def is_in_fish(results: Results) -> bool:
    """Tell whether a limit was adopted as a number of fish, so that the escapement is what must be shown."""
    return bool(results.settings.advice.limit_fish or results.settings.advice.upper_fish)


def lacks_ages(results: Results) -> bool:
    return results.annual is not None and not hasattr(results.annual, "sample_size")


def ranges(results: Results, name: str) -> np.ndarray:
    """Give a quantity's value and the ends of its 95% interval as three rows, by year.

    An estimate's interval is worked out on the log or logit scale, so that it respects the quantity's range.
    """
    if (carried := sound_carried(results)) and getattr(carried.status, f"{name}_median", None):
        parts = "median", "lower_95", "upper_95"
        return np.array([getattr(carried.status, f"{name}_{part}") for part in parts], float)
    value, error = np.array([getattr(results.series, name), getattr(results.series, f"{name}_se")], float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sides = np.multiply.outer([-Z_95, Z_95], error / value)
        ends = 1 / (1 + (1 / value - 1) * np.exp(-sides / (1 - value))) if name == "u" else value * np.exp(sides)
    return np.vstack([value, np.where(error == 0, value, ends)])


def yearly(results: Results) -> list[Year]:
    """Give every year's estimates with their intervals, its chances and its zones.

    A posterior's zone is the one that holds its median, as the control rule has it. Otherwise it is the likeliest.
    """
    series, carried, years = results.series, sound_carried(results), []
    estimates = {name: ranges(results, name).T for name in ("ssb_kg", "escapement_fish", "u")}
    # Without an estimate of the curve, the carried limits would only reflect the priors' bounds.
    source = carried.status if carried and np.isfinite(estimated_limits(results).k) else results.status
    for i, year in enumerate(series.year):
        fields: dict[str, Any] = {name: each[i] for name, each in estimates.items()}
        chances: dict[str, float] = {}
        for kind, zones in ZONES.items():
            stated = getattr(results.status, kind)[i] if results.status else None
            columns = (getattr(source, chance_name(zone), None) for zone in zones)
            each = np.array([column[i] if column and stated else None for column in columns], float)
            fields[kind] = stated if np.isnan(each).any() or results.posterior else zones[each.argmax()]
            chances |= zip(map(chance_name, zones), each, strict=True)
        years.append(Year.of(year=year, u_assumed=series.is_assumed(i), chances=chances, **fields))
    return years


def headline(results: Results) -> Headline | None:
    """State the last year that has estimates, and the advice; or nothing, if the papers' fit did not converge."""
    series, advice = results.series, results.settings.advice
    known = [i for i, ssb_kg in enumerate(series.ssb_kg) if ssb_kg is not None]
    if not ((results.fit.converged or results.posterior) and known):
        return None
    last, estimated = yearly(results)[known[-1]], estimated_limits(results)
    kg_per_fish = (series.ssb_kg[known[-1]] or 0) / (series.escapement_fish[known[-1]] or np.nan)
    limits = Adopted.of(advice.model_dump()).over(estimated, kg_per_fish)
    target, reason = _target(results, estimated)
    advised = None if target is None else control_rule(last.ssb_kg.value or 0, limits, target, advice.u_critical)
    if results.posterior and "deaths" in results.posterior.withheld:  # for the model is then wrong about the stock
        unknown = dict.fromkeys(("ssb_kg", "escapement_fish", "u"), Range(None, None, None))
        last = last.replaced(**unknown, biomass=None, exploitation=None, chances=dict.fromkeys(last.chances))
        limits = Limits()
    ahead, mortality = (
        None if advised is None else results.outlook,
        results.posterior and results.posterior.total_mortality,
    )
    rise = results.posterior and results.posterior.p_above_reference_year
    chances = {"p_above_z_limit": mortality and mortality.p_above, "p_above_reference_year": last.ssb_kg.value and rise}
    return Headline.of(
        **dict(last) | {"chances": last.chances | chances},
        z=mortality and mortality.z,
        z_limit=mortality and mortality.limit,
        basis="carried" if sound_carried(results) else "plug-in",
        limit_kg=limits.k,
        upper_kg=limits.ssb_msy,
        limit_fish=advice.limit_fish,
        upper_fish=advice.upper_fish,
        u_limit=limits.u_msy,
        u_target=target,
        target_from=reason,
        u_advised=advised,
        catch_kg=ahead and Range(*np.array(ahead.exposed_kg, float) * advised),
    )


def estimated_limits(results: Results) -> Limits:
    """Give the limits at the estimates, or their medians over the draws."""
    points, carried = results.reference_points, sound_carried(results)
    limits = Limits.at(points.by_name if points else None)
    if results.posterior or not (carried and np.isfinite(limits.k)):
        return limits
    return Limits.at(dict(zip(carried.reference_points.name, carried.reference_points.median, strict=True)))


def _target(results: Results, estimated: Limits) -> tuple[float | None, str | None]:
    """Give the rate for a healthy stock, and where it is from."""
    advice, carried = results.settings.advice, sound_carried(results)
    if results.posterior:
        return present(results.posterior.ruling)[2:4]
    if advice.u_target is not None:
        return advice.u_target, "adopted"
    if np.isnan(estimated.u_msy) or doubt(results):
        return None, None
    inside = present(results.spawner_recruit).is_inside
    plug_in = results.inside_u_max_ey if inside else present(results.reference_points).u_max_ey
    target, reason = (carried.u_max_ey if carried else plug_in) or 0.0, "expected yield"
    if not 0 < target <= estimated.u_msy + 0.01 or estimated.u_msy == 1 or results.fit.status.get("alpha") == "fixed":
        target, reason = estimated.u_90_msy, "90% of MSY"
    return (advice.u_limit, "limit") if target > (advice.u_limit or 1) else (target, reason)
