"""Reference points with standard errors, by the delta method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import betainc

from ..biology.life_history import SEXES, LifeHistory
from ..biology.population import SURVIVALS
from ..engine.delta import Estimates
from .reference_points import QUANTILES, ReferencePoints, solve_points

_STEP = 1e-5  # in standard errors; the points are solved to rounding, so central differences are accurate

LIFE_FIELDS = "maturity", "m_adult", "selectivity", "female_share", "m_juvenile", *SURVIVALS.values()


def with_estimates(life_history: LifeHistory, values: Mapping[str, Any]) -> LifeHistory:
    return replace(life_history, **life_arguments(values, isinstance(life_history.m_adult, Mapping)))


def life_arguments(values: Mapping[str, Any], m_adult_by_sex: bool) -> dict[str, Any]:
    """Pick the estimates that belong to a life history, with a first axis of sexes turned into keys."""
    arguments = {name: values[name] for name in LIFE_FIELDS if name in values}
    for name, by_sex in (
        ("maturity", np.ndim(values.get("maturity", 0)) == 2),
        ("m_adult", m_adult_by_sex or np.ndim(values.get("m_adult", 0)) == 2),
    ):
        if by_sex and name in values:
            arguments[name] = dict(zip(SEXES, values[name], strict=True))
    return arguments


def ratio_quantiles(recruits_per_kg: np.ndarray) -> Estimates:
    """Estimate the quantiles, with the standard errors of Maritz and Jarrett (1978), on the log scale."""
    logs, count = np.sort(np.log(recruits_per_kg)), len(recruits_per_kg)
    rank = 1 + (count - 1) * np.array(QUANTILES)[:, None]
    weights = np.diff(betainc(rank, count + 1 - rank, np.arange(count + 1) / count))
    variance = np.sum(weights * (logs - (weights @ logs)[:, None]) ** 2, axis=1)
    return Estimates({"log_ratios": np.log(np.quantile(recruits_per_kg, QUANTILES))}, np.diag(np.sqrt(variance)))


def points_with_errors(
    life_history: LifeHistory,
    sources: Sequence[Estimates],
    curve_of: Callable[[Mapping[str, Any]], tuple[float | None, float | None]],
) -> ReferencePoints:
    """Solve the points, with errors from independent sources. `curve_of` gives alpha and r0 from their values."""

    def solve(values: Mapping[str, Any]) -> ReferencePoints:
        ratios = np.exp(values["log_ratios"]) if "log_ratios" in values else None
        return solve_points(with_estimates(life_history, values), *curve_of(values), ratios)

    centre = {name: value for source in sources for name, value in source.values.items()}
    points = solve(centre)
    variance = np.zeros(len(points))
    for source in sources:
        for column in source.root.T:
            up, down = (solve(centre | source.shifted(side * _STEP * column)) for side in (1, -1))
            variance += ((np.array([*up.values()], float) - np.array([*down.values()], float)) / (2 * _STEP)) ** 2
    # A point that nothing estimated moves, or that is held at an end of its range, has no standard error.
    errors = {name: float(np.sqrt(each)) for name, each in zip(points, variance, strict=True) if each > 0}
    return ReferencePoints(points, errors)
