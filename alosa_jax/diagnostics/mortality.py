"""What each kind of data says of adult M, and how the best M moves with the weight on each index."""

import numpy as np
from scipy.special import chdtri

from ..inference.refit import Problem, Refit
from ..river.api import River, input_of
from ..runtime.cores import importing
from .refusal import CannotCheck
from .schema import MortalityProfile, WeightedProfile

_POINTS = 25
_TOLERANCE, _WITH_EFFECTS = 1e-4, 2e-2  # in standard errors. Half the square is what is left in the objective
_SIGMA_FACTORS = 1 / 3, 2 / 3, 3.0
_LIMIT = chdtri(1, 0.05) / 2


def m_profile(river: River, problem: Problem) -> MortalityProfile:
    """Hold M at each value, whether or not the model estimates it. Its elements are scaled together."""
    if "m_adult" not in river.model.parameters or river.model.parameters["m_adult"].random:
        raise CannotCheck("The changed mortality has no parameter m_adult to hold. Profile its own with aj.profile.")
    stated, data = np.asarray(problem.fit.estimates["m_adult"]), river.data
    weighted = [name for name in input_of(river).indices if data.series[name].sigma is not None]
    level = float(stated.mean())
    grid = np.linspace(0, min(max(1.2, 2 * level), 4.9), _POINTS).clip(min=0.005)
    shape = stated / level if level > 1e-3 else np.ones(stated.shape)
    cases = [(None, 1.0)] + [(name, each) for name in weighted for each in _SIGMA_FACTORS]

    def trace(case: tuple[str | None, float]) -> tuple[WeightedProfile, list[Refit]]:
        name, factor = case
        sigma = data.series[name].sigma * factor if name else None
        series = data.series | ({name: data.series[name]._replace(sigma=sigma)} if name else {})
        row, points = _trace(problem.with_data(data._replace(series=series)), shape, grid, level)
        return row.replaced(series=name, sigma=None if sigma is None else float(np.mean(sigma)), factor=factor), points

    traced = problem.parallel_map(trace, cases)
    components = {
        name: [point.components[name] if point.converged else np.nan for point in traced[0][1]]
        for name in problem.fit.components
    }
    weights, is_own = [row for row, _ in traced], "m_adult_used" in problem.fit.estimates
    return MortalityProfile.of(m_adult=grid, used=level, components=components, weights=weights, of_own_process=is_own)


def _trace(problem: Problem, shape: np.ndarray, grid: np.ndarray, level: float) -> tuple[WeightedProfile, list[Refit]]:
    """Walk the grid outwards from the fit. A limit or a best value at its end is None."""
    with importing:
        from scipy.optimize import minimize_scalar

    problem = problem.holding({"m_adult": level * shape})
    points: dict[int, Refit] = {}
    first = int(np.abs(grid - level).argmin())

    def solve(m_adult: float, near: Refit | None) -> Refit:
        start = problem._replace(x=near.x) if near and near.converged else problem
        return start.holding({"m_adult": m_adult * shape}).solve(
            _TOLERANCE if problem.objective.has_exact_hessian else _WITH_EFFECTS
        )

    for i in (*range(first, len(grid)), *range(first - 1, -1, -1)):
        points[i] = solve(grid[i], points.get(i - 1 if i > first else i + 1))
    ordered = [points[i] for i in range(len(grid))]
    objective = np.array([point.objective if point.converged else np.nan for point in ordered])
    if np.isnan(objective).all():
        return WeightedProfile.of(best=None, lower=None, upper=None, deviance=objective), ordered

    i = int(np.nanargmin(objective))
    bracket = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    best = minimize_scalar(lambda m: solve(m, ordered[i]).objective, bounds=bracket, options={"xatol": 1e-3})
    rise = objective - np.fmin(best.fun, objective[i])

    def limit(side: slice) -> float | None:
        """Interpolate in the square root of the rise, which is near linear."""
        values, rises = np.append(best.x, grid[side]), np.append(0, rise[side])
        values, rises = values[np.isfinite(rises)], rises[np.isfinite(rises)]
        last = np.flatnonzero(rises < _LIMIT)[-1]
        return (
            None
            if last == len(rises) - 1
            else float(np.interp(_LIMIT**0.5, rises[last:][:2] ** 0.5, values[last:][:2]))
        )

    above = int(np.searchsorted(grid, best.x))
    lower, upper = limit(slice(above - 1, None, -1)), limit(slice(above, None))
    return WeightedProfile.of(best=best.x, lower=lower, upper=upper, deviance=2 * rise), ordered
