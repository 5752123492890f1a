"""Re-optimizing a model with some of its quantities held at given values, many points at a time."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..engine.curvature import WEAK, Curvature
from ..engine.descent import Point
from ..engine.minimum import ACCEPT, Minimum, rounding_noise
from ..engine.optimize import minimize, minimize_unchecked
from ..engine.result import Fit, solution_of
from ..engine.tails import FAR, may_be_logs, noise_between
from ..engine.transforms import unconstrain
from ..engine.uncertainty import Status
from ..runtime.cores import blas_threads_for
from ..runtime.parallel import in_chunks
from .held import TOLERANCE, Held, descend_all, positions, pulled
from .limits import BETTER, Axis, Points, locate

_BATCH = 8  # points solved together by vmap
_NEAR = 1e-3  # in standard errors: how close a derived quantity must come to its value
_STIFFNESS = 300.0  # of the pull on a derived quantity, relative to the likelihood's own curvature
_NOISY = BETTER / 10  # the rounding error at which a point near the optimum can no longer be used


class Conditional:
    """The least objective with the named quantities held, as a function of where they are held.

    A parameter is held by leaving it out of the search. A derived quantity is held by an augmented
    Lagrangian. Either way the search is whitened by the fit's Hessian, and starts where the fit's
    covariance predicts.
    """

    def __init__(self, fit: Fit, bounds: dict[str, tuple[float, float] | None]) -> None:
        solution = solution_of(fit)
        layout, minimum, flat, effects = solution.layout.outer, solution.minimum, solution.flat, solution.effects
        if minimum.curvature is None:
            raise ValueError(f"This fit cannot be profiled. {fit.warnings[0]}")
        rows = np.array([solution.row_of(name) for name in bounds])
        objective, self._anchor = solution.objective, solution.restart
        hessian = minimum.hessian
        if (self._anchor != minimum.x).any():
            hessian = objective.derivatives(self._anchor).hessian
        hessian = hessian + np.diag(0.01 * layout.bounded)
        with blas_threads_for(len(hessian)):
            root: Any = Curvature.of(hessian, np.ones(len(hessian), bool)).basis(floor=WEAK**2)
        self._over_effects = bool(effects and flat.from_effects[rows].any())
        if effects and self._over_effects:
            root = objective.joint_root(self._anchor, root)
            objective, layout, self._anchor = objective.over_effects(), solution.layout, root.centre()
            minimum = minimum._replace(x=np.asarray(effects.joint_x(effects.mode)))
        self.objective, self._layout = objective, layout
        self._rows = _BATCH if objective.can_be_batched else 1  # since rows that go in turn would each pay for padding
        self._box = _box(solution.minimum, np.flatnonzero(~layout.random), len(self._anchor))

        ends = []
        for (name, given), row in zip(bounds.items(), rows, strict=True):
            if flat.status[row] in (Status.FIXED, Status.UNDEFINED):
                raise ValueError(f"{name!r} is {flat.status[row]} in this fit. Profile an estimated quantity.")
            if flat.status[row] == Status.LOCALLY_FLAT:
                raise ValueError(f"{name!r} has no slope at the estimates to follow. Profile what it is made from.")
            own = np.column_stack([layout.lower, layout.upper])[layout.element == row]
            if own.size and given is not None:
                raise ValueError(f"{name!r} is a parameter, so its bounds come from the model.")
            if given is not None and not given[0] <= flat.estimate[row] <= given[1]:
                raise ValueError(f"The bounds {given} do not contain {name} = {flat.estimate[row]:g}.")
            ends.append(own[0] if own.size else given or (-np.inf, np.inf))
        lower, upper = np.array(ends, float).T
        self._held = Held(rows, lower, upper)

        chosen = layout.element == rows[:, None]
        self._direct = bool(chosen.any(axis=1).all())
        if self._direct:
            self._columns = chosen.argmax(axis=1)
            slopes, centre, best = chosen.astype(float), chosen @ self._anchor, chosen @ minimum.x
        else:
            values, slopes = objective.values_and_slopes(self._anchor, rows)
            centre = unconstrain(values := values[rows], lower, upper)
            best = locate(objective.values_and_slopes(minimum.x, rows)[0][rows], lower, upper)
            stretch = np.where(np.isfinite(lower), 1 / (values - lower), 0) + 1 / (upper - values)
            slopes = slopes * np.where(stretch > 0, stretch, 1.0)[:, None]

        with blas_threads_for(len(hessian)):
            self._root, along = root, slopes @ root
            self._trend = (root @ np.linalg.pinv(along)).T
            self._spread = np.linalg.norm(along, axis=1)
            self._spread = np.where(self._spread > 0, self._spread, 1.0)
            self._active = ~(chosen.any(axis=0) & self._direct)
            if self._over_effects:
                self._basis = root.holding(along, np.inf if self._direct else _STIFFNESS)
            else:
                if not self._direct:
                    hessian = hessian + slopes.T * (_STIFFNESS / self._spread**2) @ slopes
                self._basis = Curvature.of(hessian, self._active).basis(floor=WEAK**2)

        self.axes = list(map(Axis, bounds, flat.estimate[rows], lower, upper, centre, self._spread))
        self.optimum = Points(best[None], np.array([minimum.value]), minimum.x[None])
        self._origin = Points(centre[None], np.array([minimum.value]), self._anchor[None])
        # Past where the fit left a parameter that ran to a limit, the profile is level and only rounding grows.
        ran_down, ran_up = (self._direct & (flat.estimate[rows] == end) for end in (lower, upper))
        self._level_past = np.where(ran_down, best, -np.inf), np.where(ran_up, best, np.inf)
        self.ends = [-np.inf, np.inf]  # of one derived quantity's range, as far as they have been met

    def __call__(self, at: np.ndarray, known: Points) -> Points:
        """Solve at each row of `at`, starting from the nearest `known` point."""
        with blas_threads_for(len(self._anchor)):
            points = Points(at, np.full(len(at), np.nan), np.tile(self._anchor, (len(at), 1)))
            for predict in (True, False):
                if (todo := ~points.ok & self._in_range(at)).any():
                    held_at = at[todo].clip(*self._level_past)
                    starts = self._starts(held_at, known.join(points), predict)
                    points.objective[todo], points.x[todo] = self._solve(held_at, starts)
        if widened := next(filter(None, map(self.objective.widened, points.x[points.ok])), None):
            self.objective = widened
            return self(at, known)
        return points

    def _in_range(self, at: np.ndarray) -> np.ndarray:
        return (self.ends[0] <= at[:, 0]) & (at[:, 0] <= self.ends[1])

    def _starts(self, at: np.ndarray, known: Points, predict: bool) -> np.ndarray:
        known = self._origin.join(known.select(known.ok))
        gaps = (at[:, None] - known.at) / self._spread
        nearest = np.sum(gaps**2, axis=-1).argmin(axis=1)
        gap = gaps[np.arange(len(at)), nearest].clip(-4, 4) * self._spread
        x = known.x[nearest] + predict * gap @ self._trend
        return np.where(self._layout.bounded, x.clip(self._anchor - 8, self._anchor + 8), x)

    def _solve(self, at: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the minima, with NaN for none, and where they are."""
        if self._direct:
            x[:, self._columns] = at
            return self._finish(self._descend(x))

        aim, weight = at.copy(), np.tile(_STIFFNESS / self._spread**2, (len(at), 1))
        objective, last, todo = np.full(len(at), np.nan), np.full(len(at), np.inf), np.arange(len(at))
        with np.errstate(invalid="ignore", over="ignore"):
            for _ in range(10):
                if self._box is not None:  # from whose sides a search could not come back
                    x[todo] = np.where((x[todo] == self._box[0]) | (x[todo] == self._box[1]), self._anchor, x[todo])
                ended = self._descend(x[todo], aim[todo], weight[todo])
                near = self._miss(ended.x, at[todo])[1] < _NEAR
                value, x[todo] = self._finish(ended, aim[todo], weight[todo], only=near)
                miss, size = self._miss(x[todo], at[todo])
                pull = aim[todo] - at[todo] + miss
                slope = weight[todo] * pull
                # Take off the penalty, and follow the profile's slope over what little is left to go.
                objective[todo] = np.where(size < _NEAR, value + np.sum(slope * (miss - pull / 2), 1), np.nan)
                if (stuck := (size >= _NEAR) & (size > last[todo] / 2)).any():
                    self._look_for_ends(x[todo][stuck], (at[todo] - miss)[stuck], miss[stuck])
                going = (size >= _NEAR) & (size < 0.99 * last[todo]) & self._in_range(at[todo])
                weight[todo] *= np.where(size > last[todo] / 10, 10, 1)[:, None]
                aim[todo], last[todo] = at[todo] + slope / weight[todo], size
                if not (todo := todo[going]).size:
                    break
        return objective, x

    def _look_for_ends(self, x: np.ndarray, attained: np.ndarray, miss: np.ndarray) -> None:
        """Pull points that fell short so hard that only the end of the quantity's range can resist.

        It is at an end if it still falls short, and its slope has gone.
        """
        if len(self.axes) > 1 or self.axes[0].bounded:
            return
        spread = self._spread[0]
        for end, side in enumerate((-1, 1)):
            if np.isfinite(self.ends[end]) or not (short := np.flatnonzero(side * miss[:, 0] > 0)).size:
                continue
            furthest = short[[np.argmax(side * attained[short, 0])]]
            aim, end_x = attained[furthest] + side * spread, x[furthest]
            for stiffness in (1e5, 1e10):
                end_x = self._descend(end_x, aim, np.array([[stiffness / spread**2]])).x
            left = self._miss(end_x, aim)[0].item()
            onward = end_x[0] + 1e-4 * (end_x[0] - self._anchor)  # which is past an end that is a corner
            slope = (self.objective.values_and_slopes(onward, self._held.rows[:1])[1] @ self._root)[0]
            if 0.1 * spread < side * left < 1.001 * spread and np.linalg.norm(slope) < 2e-3 * spread:
                self.ends[end] = _simplest(aim.item() - left, 1e-4 * spread)

    def _miss(self, x: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Measure how far the held quantities are from their values, and the largest such gap in standard errors."""
        miss = at - in_chunks(partial(positions, self.objective, self._held), self._rows, x)
        return miss, np.abs(miss / np.minimum(self._spread, 1 + np.abs(at))).max(axis=1)

    def _descend(self, x: np.ndarray, *pull: np.ndarray) -> Point:
        batch = partial(descend_all, self.objective, self._held, self._basis, self._layout.max_step, self._box)
        return in_chunks(batch, self._rows, x, *pull)

    def _finish(self, ended: Point, *pull: np.ndarray, only: Any = True) -> tuple[np.ndarray, np.ndarray]:
        """Give points that have not converged their own Hessians. The minima, NaN for none, and where.

        A search over the random effects gets none, since it would be dense.
        """
        x, value, gradient, _ = ended
        converged = np.abs(gradient).max(axis=1) <= TOLERANCE
        wanted = np.isfinite(value) & only & (not self._over_effects)
        far = ((np.abs(x - self._anchor) > FAR) & may_be_logs(x, self._layout)).any(axis=1)
        far |= value < self.optimum.objective - BETTER
        for i in np.flatnonzero((~converged | far) & wanted):
            f = pulled(self.objective, self._held, tuple(part[i] for part in pull))
            if far[i] and self._is_rounding(x[i], value[i]):
                again, converged[i] = np.where(self._active, self._anchor, x[i]), False
                if self._is_rounding(again, value[i]):
                    continue
                minimum = minimize(f, again, self._active, self._layout, rounds=2)
            elif converged[i]:
                continue
            else:
                minimum = minimize_unchecked(f, x[i], self._active, self._layout, rounds=8)
            x[i], value[i] = minimum.x, minimum.value
            converged[i] = minimum.distance < 100 * ACCEPT and not self._is_rounding(x[i], value[i])
        return np.where(converged & np.isfinite(value), value, np.nan), x

    def _is_rounding(self, x: np.ndarray, value: float) -> bool:
        """Tell whether the objective at x is too rough to compare with the fit's."""
        rise, noise = value - self.optimum.objective[0], rounding_noise(self.objective, x)
        if (np.abs(x - self._anchor) > 4 * FAR)[self._layout.bounded | (rise < -BETTER)].any():
            noise = max(noise, noise_between(self.objective, self._anchor, x))  # so far out, rounding can be smooth
        return noise > _NOISY + 1e-4 * max(rise, 0) and noise > 10 * self.noise

    @cached_property
    def noise(self) -> float:
        """Measure the rounding error in the fit's own objective."""
        return rounding_noise(self.objective, self.optimum.x[0])


def _box(minimum: Minimum, columns: np.ndarray, size: int) -> np.ndarray | None:
    """Give the least and the greatest x that keep one element of each tail from going further than the fit did."""
    box = np.outer([-np.inf, np.inf], np.ones(size))
    for tail in minimum.tails:
        lead = np.flatnonzero(tail)[0]
        box[int(tail[lead] > 0), columns[lead]] = minimum.x[lead]
    return box if minimum.tails else None


def _simplest(value: float, tolerance: float) -> float:
    """Give the number with the fewest digits that is that close."""
    rounded = (round(value, digits) + 0.0 for digits in range(-20, 300))
    return next((each for each in rounded if abs(each - value) <= tolerance), value)
