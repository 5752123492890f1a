"""The one answer that an assessment states, from the plain data of `results.json`.

It is the carried answer if there is a sound one, and otherwise the plug-in one. The zone, its chances, the limits and
the target all come from that same source.
"""

from typing import Any, NamedTuple

import numpy as np

from ..advice.limits import BIOMASS_ZONES, EXPLOITATION_ZONES, Adopted, Limits, chance_name
from ..files.output import plain
from ..inference.verdicts import FAIL, judge_sampling
from ..report.words import Z_95, Results, row
from .doubts import doubt

ZONES = {"biomass": BIOMASS_ZONES, "exploitation": EXPLOITATION_ZONES}


class Range(NamedTuple):
    """An estimate or a median, and its 95% interval."""

    value: float
    lower: float | None
    upper: float | None


class Headline(NamedTuple):
    """`target_from` is "expected yield", "90% of MSY", "adopted" or "limit"; or None with no target."""

    basis: str
    year: int
    ssb_kg: Range
    u: Range
    u_assumed: bool
    biomass: str | None
    exploitation: str | None
    chances: dict[str, float | None]
    limit_kg: float | None
    upper_kg: float | None
    u_limit: float | None
    u_target: float | None
    target_from: str | None
    u_advised: float | None
    catch_kg: Range | None  # in the year after the data, at the advised rate


def sound_carried(results: Results) -> Results | None:
    """Figures from chains that failed their check stay out of the advice."""
    carried = results["carried"]
    return carried if carried and judge_sampling(carried["sampler"])[0] != FAIL else None


def interval(value: Any, error: Any, is_rate: bool = False) -> np.ndarray:
    """The two ends, worked out on the log or logit scale so that they respect the quantity's range."""
    value, error = np.array(value, float), np.array(error, float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sides = np.multiply.outer([-Z_95, Z_95], error / value)
        ends = 1 / (1 + (1 / value - 1) * np.exp(-sides / (1 - value))) if is_rate else value * np.exp(sides)
        return np.where(error == 0, value, ends)


def yearly(results: Results) -> dict[str, list[Any]]:
    """Biomass and the rate with their intervals, the chances, and the likeliest zones, for every year."""
    series, status, carried = results["series"], results["status"] or {}, sound_carried(results)
    table: dict[str, Any] = {"year": series["year"]}
    for name in ("ssb_kg", "u"):
        if carried:
            parts = [carried["status"][f"{name}_{part}"] for part in ("median", "lower_95", "upper_95")]
        else:
            parts = [series[name], *interval(series[name], series[f"{name}_se"], name == "u")]
        table |= zip((name, f"{name}_lower_95", f"{name}_upper_95"), parts, strict=True)
    # Without an estimate of the curve, the carried limits would only reflect the priors' bounds.
    source = carried["status"] if carried and np.isfinite(Limits.at(results["reference_points"]).k) else status
    nothing = [None] * len(series["year"])
    for kind, zones in ZONES.items():
        stated = status.get(kind, nothing)
        chances = np.array([source.get(chance_name(zone), nothing) for zone in zones], float)
        chances[:, [zone is None for zone in stated]] = np.nan
        table[kind] = [
            zone if np.isnan(each).any() else zones[each.argmax()] for zone, each in zip(stated, chances.T, strict=True)
        ]
        table |= zip(map(chance_name, zones), chances, strict=True)
    return plain(table)


def headline(results: Results) -> Headline | None:
    """Of the last year that has estimates."""
    known = [i for i, ssb_kg in enumerate(results["series"]["ssb_kg"]) if ssb_kg is not None]
    if not (results["fit"]["converged"] and known):
        return None
    last, estimates = row(yearly(results), known[-1]), row(results["series"], known[-1])
    ssb_kg, u = (Range(last[name], last[f"{name}_lower_95"], last[f"{name}_upper_95"]) for name in ("ssb_kg", "u"))
    advice, estimated = results["settings"]["advice"], estimated_limits(results)
    limits = Adopted.of(advice).over(estimated, estimates["ssb_kg"] / estimates["escapement_fish"])
    target, reason = _target(results, estimated)
    advised = None if target is None else control_rule(ssb_kg.value, limits, target, advice.get("u_critical", 0.0))
    ahead = advised is not None and results["outlook"]
    return Headline(
        "carried" if sound_carried(results) else "plug-in",
        last["year"],
        ssb_kg,
        u,
        estimates.get("u_assumed", False),
        last["biomass"],
        last["exploitation"],
        {name: last[name] for name in last if name.startswith("p_")},
        *plain([limits.k, limits.ssb_msy, limits.u_msy]),
        target,
        reason,
        advised,
        Range(*(advised * kg for kg in ahead["exposed_kg"])) if ahead else None,
    )  # type: ignore[call-arg]


def estimated_limits(results: Results) -> Limits:
    """The estimates, or the medians of the carried draws."""
    limits, carried = Limits.at(results["reference_points"]), sound_carried(results)
    if not (carried and np.isfinite(limits.k)):
        return limits
    points = carried["reference_points"]
    return Limits.at(dict(zip(points["name"], points["median"], strict=True)))


def control_rule(ssb_kg: float, limits: Limits, target: float, when_critical: float) -> float | None:
    """The target above the upper reference, `when_critical` below the limit, and a straight line between."""
    if np.isnan(limits.k):
        return None
    upper = limits.ssb_msy if np.isfinite(limits.ssb_msy) else limits.k
    share = float(ssb_kg >= limits.k) if upper <= limits.k else (ssb_kg - limits.k) / (upper - limits.k)
    return float(np.interp(share, [0, 1], [min(when_critical, target), target]))


def _target(results: Results, estimated: Limits) -> tuple[float | None, str | None]:
    """The rate for a healthy stock, and where it is from."""
    advice, carried = results["settings"]["advice"], sound_carried(results)
    if advice.get("u_target") is not None:
        return advice["u_target"], "adopted"
    if np.isnan(estimated.u_msy) or doubt(results):
        return None, None
    inside = results["spawner_recruit"].get("fitted_in") == "assessment"
    plug_in = results["inside_u_max_ey"] if inside else results["reference_points"]["u_max_ey"]
    target, reason = carried["u_max_ey"] if carried else plug_in, "expected yield"
    if (
        not target
        or target > estimated.u_msy + 0.01
        or estimated.u_msy == 1
        or results["fit"]["status"].get("alpha") == "fixed"
    ):
        target, reason = estimated.u_90_msy, "90% of MSY"
    return (advice["u_limit"], "limit") if target > (advice.get("u_limit") or 1) else (target, reason)
