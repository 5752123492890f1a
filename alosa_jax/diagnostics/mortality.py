"""What each kind of data says of adult M, and how the best M moves with the weight on each index."""

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtri

from ..inference.refit import Problem, Refit
from ..river.api import River
from ..river.inputs.indices import INDICES

_POINTS = 25
_SIGMA_FACTORS = 1 / 3, 2 / 3, 3.0
_LIMIT = chdtri(1, 0.05) / 2


def m_profile(river: River, problem: Problem) -> dict[str, Any]:
    """M is held at each value whether or not the model estimates it. Its elements are scaled together."""
    stated, data = np.asarray(problem.fit.estimates["m_adult"]), river._observed
    level = float(stated.mean())
    grid = np.linspace(0, min(max(1.2, 2 * level), 4.9), _POINTS).clip(min=0.005)
    shape = stated / level if level > 1e-3 else np.ones(stated.shape)
    cases = [(None, 1.0)] + [(name, each) for name in data.series if name in INDICES for each in _SIGMA_FACTORS]

    def trace(case: tuple[str | None, float]) -> tuple[dict[str, Any], list[Refit]]:
        name, factor = case
        series = {key: each._replace(sigma=each.sigma * factor ** (key == name)) for key, each in data.series.items()}
        altered = data._replace(series=series)
        altered = altered if river.data is data else river.data._replace(river=altered)
        row, points = _trace(problem.with_data(altered), shape, grid, level)
        return {"series": name, "sigma": name and series[name].sigma, "factor": factor} | row, points

    traced = problem.each(trace, cases)
    components = {
        name: [point.components[name] if point.converged else np.nan for point in traced[0][1]]
        for name in problem.fit.components
    }
    return {"m_adult": grid, "used": level, "components": components, "weights": [row for row, _ in traced]}


def _trace(problem: Problem, shape: np.ndarray, grid: np.ndarray, level: float) -> tuple[dict[str, Any], list[Refit]]:
    """The grid is walked outwards from the fit. A limit or a best value at its end is None."""
    problem = problem.holding({"m_adult": level * shape})
    points: dict[int, Refit] = {}
    first = int(np.abs(grid - level).argmin())

    def solve(m_adult: float, near: Refit | None) -> Refit:
        start = problem._replace(x=near.x) if near and near.converged else problem
        return start.holding({"m_adult": m_adult * shape}).solve()

    for i in (*range(first, len(grid)), *range(first - 1, -1, -1)):
        points[i] = solve(grid[i], points.get(i - 1 if i > first else i + 1))
    ordered = [points[i] for i in range(len(grid))]
    objective = np.array([point.objective if point.converged else np.nan for point in ordered])
    if np.isnan(objective).all():
        return {"best": None, "lower": None, "upper": None, "deviance": objective}, ordered

    i = int(np.nanargmin(objective))
    bracket = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    best = minimize_scalar(lambda m: solve(m, ordered[i]).objective, bounds=bracket, options={"xatol": 1e-3})
    rise = objective - np.fmin(best.fun, objective[i])

    def limit(side: slice) -> float | None:
        """Interpolated in the square root of the rise, which is near linear."""
        values, rises = np.append(best.x, grid[side]), np.append(0, rise[side])
        values, rises = values[np.isfinite(rises)], rises[np.isfinite(rises)]
        last = np.flatnonzero(rises < _LIMIT)[-1]
        return (
            None
            if last == len(rises) - 1
            else float(np.interp(_LIMIT**0.5, rises[last:][:2] ** 0.5, values[last:][:2]))
        )

    above = int(np.searchsorted(grid, best.x))
    ends = {"lower": limit(slice(above - 1, None, -1)), "upper": limit(slice(above, None))}
    return {"best": best.x, **ends, "deviance": 2 * rise}, ordered
