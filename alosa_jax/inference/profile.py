"""Likelihood profiles and surfaces, for parameters and derived quantities."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.result import Fit, solution_of
from ..notices import Notice, Severity, announce
from ..runtime.immutable import Immutable
from ..runtime.progress import if_slow
from .conditional import Conditional
from .limits import BETTER, Axis, Interval, Points, Solver, ends_of, find_interval, locate

if TYPE_CHECKING:
    import pandas as pd

Bounds = tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class _Slice(Immutable):
    objective: np.ndarray
    deviance: np.ndarray
    better_optimum: Mapping[str, Any] | None
    warnings: tuple[Notice, ...]

    @property
    def ok(self) -> np.ndarray:
        """Tell whether each point was solved."""
        return np.isfinite(self.objective)

    def _frame(self, grid: dict[str, np.ndarray]) -> "pd.DataFrame":
        import pandas as pd

        columns = grid | {"objective": self.objective, "deviance": self.deviance, "ok": self.ok}
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


@dataclass(frozen=True, eq=False, repr=False)
class Profile(_Slice):
    """The least objective at each value of one quantity.

    Attributes:
        name, estimate: The quantity, and its value in the fit.
        values: The grid, on the natural scale.
        objective: NaN where the point could not be solved, which `ok` marks.
        deviance: Twice the objective's rise above the least one known.
        better_optimum: The parameters at a point that beats the fit, if one was met.
        warnings: What a reader of this result must know.
    """

    name: str
    estimate: float
    values: np.ndarray
    _solve: Solver
    _axis: Axis
    _points: Points
    _intervals: dict[float, Interval]

    def interval(self, level: float = 0.95) -> Interval:
        """Find the likelihood-ratio interval. The search goes past the grid where it has to."""
        if level not in self._intervals:
            self._intervals[level], points = find_interval(self._solve, self._axis, self._points, level)
            if np.nanmin(points.objective) < np.nanmin(self._points.objective) - BETTER:
                text = f"The search for the limits of {self.name} met a better optimum. Refit from other starts."
                announce([Notice("better-optimum", Severity.SERIOUS, text)])
        return self._intervals[level]

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each value."""
        return self._frame({"value": self.values})

    def __repr__(self) -> str:
        return f"Profile of {self.name}: estimate {self.estimate:.6g}, 95% interval {self.interval()}"


@dataclass(frozen=True, eq=False, repr=False)
class Surface(_Slice):
    """The least objective at each point of a grid of two quantities.

    Attributes:
        names: Of the two quantities.
        x_values, y_values: The grid, on the natural scale.
        objective, deviance: As in `Profile`, with a row for each x and a column for each y.
        better_optimum, warnings: As in `Profile`.
    """

    names: tuple[str, str]
    x_values: np.ndarray
    y_values: np.ndarray

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each point of the grid."""
        return self._frame(dict(zip(self.names, np.meshgrid(self.x_values, self.y_values, indexing="ij"), strict=True)))

    def __repr__(self) -> str:
        return f"Surface of {' by '.join(self.names)}: {self.ok.sum()} of {self.ok.size} points solved"


def profile(fit: Fit, name: str, values: ArrayLike | None = None, *, bounds: Bounds | None = None) -> Profile:
    """Profile one quantity, re-optimizing the rest at each point.

    Args:
        fit: The result of `fit`.
        name: A scalar parameter or derived quantity, or an element such as `"u[2019]"`.
        values: The grid. By default it is chosen to span the 95% interval.
        bounds: The range of a derived quantity, such as `(0, math.inf)`. It is then searched on a log
            or logit scale, and a limit that is not reached is reported as the bound. Without them the
            search finds the ends of the range for itself, which takes longer.
    """
    with if_slow(f"Profiling {name}"):
        solve = Conditional(fit, {name: bounds})
        found = trace(solve, solve.axes[0], solve.optimum, values, fit)
    announce(found.warnings)
    return found


def surface(fit: Fit, x: str, y: str, x_values: ArrayLike | None = None, y_values: ArrayLike | None = None) -> Surface:
    """Profile two quantities over a grid, by default 3.5 standard errors each way.

    Args:
        fit: The result of `fit`.
        x, y: The two quantities, named as in `profile`.
        x_values, y_values: Their grids, on the natural scale.
    """
    if solution_of(fit).row_of(x) == solution_of(fit).row_of(y):
        raise ValueError(f"A surface needs two different quantities; both are {x!r}.")
    solve = Conditional(fit, {x: None, y: None})
    grids = [
        axis.natural(axis.grid(25)) if given is None else _checked(given)
        for axis, given in zip(solve.axes, (x_values, y_values), strict=True)
    ]
    at = [locate(grid, axis.lower, axis.upper) for axis, grid in zip(solve.axes, grids, strict=True)]
    with if_slow(f"Profiling {x} and {y}"):
        points = _solve_grid(solve, np.stack(np.meshgrid(*at, indexing="ij"), -1).reshape(-1, 2), solve.optimum)
    objective = points.objective.reshape(len(grids[0]), -1)
    found = Surface(*_findings(f"{x} and {y}", objective, solve.optimum.join(points), fit, solve), (x, y), *grids)
    announce(found.warnings)
    return found


def trace(
    solve: Solver, axis: Axis, optimum: Points, values: ArrayLike | None = None, fit: Fit | None = None
) -> Profile:
    """Build a profile with any solver for its points."""
    intervals: dict[float, Interval] = {}
    if values is None:
        first = axis.grid(40)
        intervals[0.95], known = find_interval(solve, axis, optimum.join(solve(first[:, None], optimum)), 0.95)
        if np.isfinite(intervals[0.95]).all():  # so that it plots smoothly, however narrow it proved
            inside = locate(np.linspace(intervals[0.95][0], intervals[0.95][1], 18)[1:-1], axis.lower, axis.upper)
            known = known.join(solve(inside[:, None], known))
        # The grid is ours, so a point that failed matters only if it is near the middle and may hide a limit.
        ordered = known.select(np.argsort(known.at[:, 0]))
        at = ordered.at[:, 0]
        ends = np.where(intervals[0.95].reached, at[ordered.ok][[0, -1]], first[[0, -1]].clip(*ends_of(solve)))
        shown = ordered.select(ordered.ok | (np.isin(at, first) & (ends[0] <= at) & (at <= ends[1])))
        grid = axis.natural(shown.at[:, 0])
    else:
        grid = _checked(values)
        shown = _solve_grid(solve, locate(grid, axis.lower, axis.upper)[:, None], optimum)
        known = optimum.join(shown.select(np.isfinite(shown.at[:, 0])))
    findings = _findings(axis.name, shown.objective, known, fit, solve)
    return Profile(*findings, axis.name, float(axis.estimate), grid, solve, axis, known, intervals)


def _checked(values: ArrayLike) -> np.ndarray:
    grid = np.array(values, dtype=float)
    if grid.ndim != 1 or not grid.size or not np.isfinite(grid).all():
        raise ValueError("A grid must be a non-empty list of finite numbers.")
    return grid


def _solve_grid(solve: Solver, at: np.ndarray, optimum: Points) -> Points:
    """Solve the points that are within bounds, and mark the others."""
    points = Points(at, np.full(len(at), np.nan), np.full((len(at), optimum.x.shape[1]), np.nan))
    if (within := np.isfinite(at).all(axis=1)).any():
        _, points.objective[within], points.x[within] = solve(at[within], optimum)
    return points


def _findings(
    name: str, objective: np.ndarray, known: Points, fit: Fit | None, solve: Any
) -> tuple[np.ndarray, np.ndarray, Mapping[str, Any] | None, tuple[Notice, ...]]:
    best, better, warnings = np.nanargmin(known.objective), None, []
    if fit is not None and (fall := fit.objective - known.objective[best]) > BETTER and fall > 100 * solve.noise:
        values = solution_of(fit).names.unflatten(solve.objective.values_and_slopes(known.x[best])[0])
        better = {parameter: values[parameter] for parameter in fit.model.parameters}
        text = (
            f"The profile of {name} met a better optimum: objective {known.objective[best]:.6f} against the "
            f"fit's {fit.objective:.6f}. Refit with `better_optimum` as the start."
        )
        warnings.append(Notice("better-optimum", Severity.SERIOUS, text))
    if failed := int(np.isnan(objective).sum()):
        text = (
            f"{failed} of {objective.size} points in the profile of {name} could not be solved, and are marked "
            "in `ok`. They may lie outside the values that the model allows."
        )
        warnings.append(Notice("profile-points-unsolved", Severity.IMPRECISE, text))
    return objective, 2 * (objective - known.objective[best]), better, tuple(warnings)
