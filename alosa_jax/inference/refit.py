"""A fitted model again, with other data of its shape, another start, or some values held. Nothing compiles again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from ..engine.curvature import WEAK, Curvature
from ..engine.descent import descend
from ..engine.fit import Fit, report, summarise
from ..engine.laplace.marginal import Marginal
from ..engine.optimize import ACCEPT, minimize, near, reach_of
from ..engine.transforms import unconstrain
from ..runtime.cores import Item, Result, blas_threads_for, on_cores

_STEPS, _TOLERANCE = 400, 1e-6
_END = 30.0  # on a log or logit scale, for a value on its bound


class Refit(NamedTuple):
    """A minimum without its standard errors."""

    x: np.ndarray
    objective: float
    converged: bool
    estimates: Mapping[str, Any]
    components: Mapping[str, float]


class Problem(NamedTuple):
    """A fit's objective, start and free elements, to alter and then solve. Searches are whitened by its Hessian."""

    fit: Fit
    data: Any
    objective: Any
    x: np.ndarray
    active: np.ndarray
    basis: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> "Problem":
        active = np.ones(len(fit._restart), bool)
        return cls(fit, fit.data, fit._objective, fit._restart, active, _whitening(fit, active))

    def with_data(self, data: Any) -> "Problem":
        return self._replace(data=data)._with_joint(arrays=self.fit.model._joint_objective(data).arrays)

    def starting_at(self, values: Mapping[str, Any]) -> "Problem":
        """Set parameters, fixed ones too, on their natural scale. NaN leaves an element as it is."""
        layout, joint = self.fit.model._layout, _joint(self.objective)
        flat = self._flat(values)[layout.element]
        x = unconstrain(flat, layout.lower, layout.upper)
        x = np.where(np.isnan(flat), self.x, np.where(layout.bounded, x.clip(-_END, _END), x))
        held = {name: np.where(np.isnan(value), joint.held[name], value) for name, value in values.items()}
        return self._replace(x=x)._with_joint(held=joint.held | held)

    def holding(self, values: Mapping[str, Any]) -> "Problem":
        """As `starting_at`, and those elements then stay there."""
        active = self.active & np.isnan(self._flat(values)[self.fit.model._layout.element])
        basis = self.basis if (active == self.active).all() else _whitening(self.fit, active)
        return self.starting_at(values)._replace(active=active, basis=basis)

    def solve(self) -> Refit:
        """A Hessian is worked out only if the fit's own does not lead to the minimum."""
        layout, f = self.fit.model._layout, near(self.objective, self.x)
        x, value, gradient, _ = jax.device_get(descend(f, self.x, self.basis, reach_of(layout), _STEPS, _TOLERANCE))
        # Near a bound the gradient fades whether or not the point is a minimum.
        converged = np.abs(gradient).max() <= _TOLERANCE and (np.abs(x - self.x) < 8)[layout.bounded].all()
        if not converged and np.isfinite(value):
            minimum = minimize(near(f, x), x, self.active, layout, rounds=20)
            x, value, converged = minimum.x, minimum.value, minimum.distance < ACCEPT
        values, _, _, terms = report(near(f, x), x)
        components = {name: float(term) for name, term in terms.items()}
        return Refit(x, float(value), bool(converged), self.fit._names.unflatten(np.asarray(values)), components)

    def solve_with_errors(self) -> Fit:
        f = near(self.objective, self.x)
        minimum = minimize(f, self.x, self.active, self.fit.model._layout, basis=self.basis)
        return summarise(self.fit.model, self.data, near(f, minimum.x), minimum)

    def each(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Do some work with this problem for each item, side by side."""
        with blas_threads_for(len(self.x)):
            return on_cores(work, items)

    def _flat(self, values: Mapping[str, Any]) -> np.ndarray:
        blocks = self.fit.model._layout.blocks
        return np.concatenate([np.broadcast_to(values.get(b.name, np.nan), b.shape).ravel() for b in blocks])

    def _with_joint(self, **changes: Any) -> "Problem":
        joint = replace(_joint(self.objective), **jax.device_put(changes))
        marginal = isinstance(self.objective, Marginal)
        return self._replace(objective=replace(self.objective, joint=joint) if marginal else joint)


def jitter(problem: Problem, count: int, spread: float, seed: int) -> list[Refit]:
    """Fits from the model's starting values, each moved by normal noise on the unconstrained scale."""
    start = problem.fit.model._layout.start

    def one(number: int) -> Refit:
        return problem._replace(x=np.random.default_rng([seed, number]).normal(start, spread)).solve()

    return problem.each(one, range(count))


def _joint(objective: Any) -> Any:
    return objective.joint if isinstance(objective, Marginal) else objective


def _whitening(fit: Fit, active: np.ndarray) -> np.ndarray:
    """The ridge stands in for the curvature that an element loses on its way to a bound."""
    hessian = np.nan_to_num(fit._minimum.hessian) + np.diag(0.01 * fit.model._layout.bounded)
    return Curvature.of(hessian, active).basis(floor=WEAK)
