"""Re-optimizing a model with some of its quantities held at given values, many points at a time."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.curvature import WEAK, Curvature
from ..engine.descent import Point, descend
from ..engine.function import Function
from ..engine.objective import Objective
from ..engine.optimize import ACCEPT, minimize, reach_of
from ..engine.result import Fit, solution_of
from ..engine.transforms import unconstrain
from ..engine.uncertainty import Status
from ..runtime.compiling import compiled
from ..runtime.cores import blas_threads_for, in_chunks
from .limits import Axis, Points, locate

_LANES = 8  # points solved together by vmap
_STEPS = 300
_TOLERANCE = 1e-5
_NEAR = 1e-3  # in standard errors: how close a derived quantity must come to its value
_STIFFNESS = 300.0  # of the pull on a derived quantity, relative to the likelihood's own curvature


class _Held(NamedTuple):
    """Which quantities are held, and the bounds that set their scales."""

    rows: Any
    lower: Any
    upper: Any

    def position(self, objective: Objective, x: jax.Array) -> jax.Array:
        return unconstrain(objective.flat_quantities(x)[self.rows], self.lower, self.upper, jnp)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Pulled(Function):
    """An objective with a quadratic penalty that pulls the held quantities towards `aim`."""

    objective: Objective
    held: _Held
    aim: Any
    weight: Any

    def __call__(self, x: jax.Array) -> jax.Array:
        return self.objective(x) + self.weight @ (self.held.position(self.objective, x) - self.aim) ** 2 / 2


def _lane(objective: Objective, held: _Held, pull: tuple[Any, ...]) -> Any:
    return _Pulled(objective, held, *pull) if pull else objective


@compiled
def _descend_all(objective: Objective, held: _Held, basis: Any, reach: Any, x: Any, *pull: Any) -> Point:
    def one(x: jax.Array, *pull: jax.Array) -> Point:
        return descend.__wrapped__(_lane(objective, held, pull), x, basis, reach, _STEPS, _TOLERANCE)

    return _across(objective, one, x, *pull)


@compiled
def _positions(objective: Objective, held: _Held, x: jax.Array) -> jax.Array:
    return _across(objective, partial(held.position, objective), x)


def _across(objective: Objective, work: Any, *lanes: Any) -> Any:
    return jax.vmap(work)(*lanes) if objective.can_be_batched else jax.lax.map(lambda each: work(*each), lanes)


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
        rows = np.array([solution.names.find(name) for name in bounds])
        objective, self._anchor = solution.objective, solution.restart
        hessian = minimum.hessian
        if (self._anchor != minimum.x).any():
            hessian = objective.gradient_and_hessian(self._anchor)[1]
        hessian = hessian + np.diag(0.01 * layout.bounded)
        with blas_threads_for(len(hessian)):
            root: Any = Curvature.of(hessian, np.ones(len(hessian), bool)).basis(floor=WEAK**2)
        self._over_effects = bool(effects and flat.from_effects[rows].any())
        if effects and self._over_effects:
            root = objective.joint_root(self._anchor, root)
            objective, layout, self._anchor = objective.over_effects(), solution.layout, root.centre()
            minimum = minimum._replace(x=np.asarray(effects.joint_x(effects.mode)))
        self.objective, self._layout = objective, layout

        ends = []
        for (name, given), row in zip(bounds.items(), rows, strict=True):
            if flat.status[row] in (Status.FIXED, Status.UNDEFINED):
                raise ValueError(f"{name!r} is {flat.status[row]} in this fit. Profile an estimated quantity.")
            own = np.column_stack([layout.lower, layout.upper])[layout.element == row]
            if own.size and given is not None:
                raise ValueError(f"{name!r} is a parameter, so its bounds come from the model.")
            if given is not None and not given[0] <= flat.estimate[row] <= given[1]:
                raise ValueError(f"The bounds {given} do not contain {name} = {flat.estimate[row]:g}.")
            ends.append(own[0] if own.size else given or (-np.inf, np.inf))
        lower, upper = np.array(ends, float).T
        self._held = _Held(rows, lower, upper)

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
            along = slopes @ root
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

        self.axes = [
            Axis(*fields)
            for fields in zip(bounds, flat.estimate[rows], lower, upper, centre, self._spread, strict=True)
        ]
        self.optimum = Points(best[None], np.array([minimum.value]), minimum.x[None])
        self._origin = Points(centre[None], np.array([minimum.value]), self._anchor[None])

    def __call__(self, at: np.ndarray, known: Points) -> Points:
        """Solve at each row of `at`, starting from the nearest `known` point."""
        with blas_threads_for(len(self._anchor)):
            found = self._solve(at, self._starts(at, known, predict=True))
            if not found.ok.all():
                again = ~found.ok
                retry = self._solve(at[again], self._starts(at[again], known.join(found), predict=False))
                found.objective[again], found.x[again] = retry.objective, retry.x
        if mended := next(filter(None, map(self.objective.mended, found.x[found.ok])), None):
            self.objective = mended
            return self(at, known)
        return found

    def _starts(self, at: np.ndarray, known: Points, predict: bool) -> np.ndarray:
        known = self._origin.join(known.select(known.ok))
        gaps = (at[:, None] - known.at) / self._spread
        nearest = np.sum(gaps**2, axis=-1).argmin(axis=1)
        gap = gaps[np.arange(len(at)), nearest].clip(-4, 4) * self._spread
        x = known.x[nearest] + predict * gap @ self._trend
        return np.where(self._layout.bounded, x.clip(self._anchor - 8, self._anchor + 8), x)

    def _solve(self, at: np.ndarray, x: np.ndarray) -> Points:
        if self._direct:
            x[:, self._columns] = at
            return Points(at, *self._finish(self._descend(x)))

        aim, weight = at.copy(), np.tile(_STIFFNESS / self._spread**2, (len(at), 1))
        objective, last, todo = np.full(len(at), np.nan), np.full(len(at), np.inf), np.arange(len(at))
        with np.errstate(invalid="ignore", over="ignore"):
            for _ in range(10):
                found = self._descend(x[todo], aim[todo], weight[todo])
                near = self._miss(found.x, at[todo])[1] < _NEAR
                value, x[todo] = self._finish(found, aim[todo], weight[todo], only=near)
                miss, size = self._miss(x[todo], at[todo])
                pull = aim[todo] - at[todo] + miss
                slope = weight[todo] * pull
                # Take off the penalty, and follow the profile's slope over what little is left to go.
                objective[todo] = np.where(size < _NEAR, value + np.sum(slope * (miss - pull / 2), 1), np.nan)
                going = (size >= _NEAR) & (size < 0.99 * last[todo])
                weight[todo] *= np.where(size > last[todo] / 10, 10, 1)[:, None]
                aim[todo], last[todo] = at[todo] + slope / weight[todo], size
                if not (todo := todo[going]).size:
                    break
        return Points(at, objective, x)

    def _miss(self, x: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far the held quantities are from their values, and the largest such gap in standard errors."""
        miss = at - in_chunks(partial(_positions, self.objective, self._held), _LANES, x)
        return miss, np.abs(miss / np.minimum(self._spread, 1 + np.abs(at))).max(axis=1)

    def _descend(self, x: np.ndarray, *pull: np.ndarray) -> Point:
        batch = partial(_descend_all, self.objective, self._held, self._basis, reach_of(self._layout))
        return in_chunks(batch, _LANES, x, *pull)

    def _finish(self, found: Point, *pull: np.ndarray, only: Any = True) -> tuple[np.ndarray, np.ndarray]:
        """Give points that have not converged their own Hessians. The minima, NaN for none, and where.

        A search over the random effects gets none, since it would be dense.
        """
        x, value, gradient, _ = found
        converged = np.abs(gradient).max(axis=1) <= _TOLERANCE
        for i in np.flatnonzero(~converged & np.isfinite(value) & only & (not self._over_effects)):
            f = _lane(self.objective, self._held, tuple(part[i] for part in pull))
            minimum = minimize(f, x[i], self._active, self._layout, rounds=8)
            x[i], value[i], converged[i] = minimum.x, minimum.value, minimum.distance < 100 * ACCEPT
        return np.where(converged & np.isfinite(value), value, np.nan), x
