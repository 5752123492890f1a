"""A fitted model again, with other data of its shape, another start, or some values held. Nothing compiles again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..engine.curvature import WEAK, Curvature
from ..engine.data import split
from ..engine.descent import Control
from ..engine.fit import summarise
from ..engine.layout import Layout
from ..engine.minimum import ACCEPT, AIM
from ..engine.objective import Objective, values_of
from ..engine.optimize import Guide, minimize
from ..engine.result import Fit, solution_of
from ..engine.transforms import unconstrain
from ..runtime.compiling import placed
from ..runtime.cores import blas_threads_for
from ..runtime.devices import device_put, workers
from ..runtime.parallel import Item, Result, parallel_map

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
    layout: Layout
    data: Any
    objective: Objective
    x: np.ndarray
    active: np.ndarray
    hessian: np.ndarray
    basis: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> "Problem":
        solution = solution_of(fit)
        layout, active, hessian = solution.layout.outer, np.ones(len(solution.restart), bool), solution.minimum.hessian
        basis = _whitening(hessian, layout, active)
        return cls(fit, layout, fit.data, device_put(solution.objective), solution.restart, active, hessian, basis)

    def whitened(self) -> "Problem":
        """Whiten by its own Hessian at x, so that a tolerance is in its own standard errors and not the fit's."""
        if not self.objective.has_exact_hessian:  # whose search measures its own
            return self
        hessian = self.objective.derivatives(self.x).hessian
        return self._replace(hessian=hessian, basis=_whitening(hessian, self.layout, self.active))

    def with_data(self, data: Any) -> "Problem":
        """Put in other data of the same shapes. Only the arrays that differ are sent to the device."""
        pairs = enumerate(zip(self.objective.joint.arrays, split(data)[1], strict=True))
        return self.with_arrays(data, {i: new for i, (old, new) in pairs if not np.array_equal(old, new)})

    def with_arrays(self, data: Any, changed: Mapping[int, np.ndarray]) -> "Problem":
        """Put in other data far sooner, given the arrays that differ by their places in `Skeleton.paths`."""
        joint = self.objective.joint
        arrays = [placed(changed[i]) if i in changed else old for i, old in enumerate(joint.arrays)]
        return self._replace(data=data, objective=self.objective.with_joint(replace(joint, arrays=arrays)))

    def with_observed(self, values: Mapping[str, Any]) -> "Problem":
        """Put in other values for these marked observations. The first such problem is compiled anew."""
        return self._with_joint(other_values=dict(values))

    def seeing(self, masks: Mapping[str, Any]) -> "Problem":
        """Hide all of these marked observations but what the masks show. The first such problem is compiled anew."""
        return self._with_joint(masks=self.objective.joint.masks | dict(masks))

    def starting_at(self, values: Mapping[str, Any]) -> "Problem":
        """Set parameters, fixed ones too, on their natural scale. NaN leaves an element as it is."""
        layout, joint = self.layout, self.objective.joint
        flat = self._flat(values)[layout.element]
        x = unconstrain(flat, layout.lower, layout.upper)
        x = np.where(np.isnan(flat), self.x, np.where(layout.bounded, x.clip(-_END, _END), x))
        held = {name: np.where(np.isnan(value), joint.held[name], value) for name, value in values.items()}
        return self._replace(x=x)._with_joint(held=joint.held | held)

    def holding(self, values: Mapping[str, Any]) -> "Problem":
        """Set parameters as `starting_at` does, and hold those elements there."""
        active = self.active & np.isnan(self._flat(values)[self.layout.element])
        basis = self.basis if (active == self.active).all() else _whitening(self.hessian, self.layout, active)
        return self.starting_at(values)._replace(active=active, basis=basis)

    def solve(self, tolerance: float = _TOLERANCE) -> Refit:
        """Find the minimum. A Hessian is worked out only if the fit's own does not lead there."""
        layout, f = self.layout, self.objective.near(self.x)
        # A marginal objective measures its own distance by a Hessian other than the basis's.
        x = self.x
        for aim in [tolerance] if f.has_exact_hessian else [tolerance / 2, tolerance / 200]:
            f, (x, value, gradient, _) = f.descend_from_guess(x, self.basis, Control(layout.max_step, _STEPS, aim))
            # Near a bound the gradient fades whether or not the point is a minimum.
            if converged := np.abs(gradient).max() <= tolerance and (np.abs(x - self.x) < 8)[layout.bounded].all():
                break
        if not converged and np.isfinite(value):
            minimum = minimize(f.near(x), x, self.active, layout, rounds=20)
            x, value, converged = minimum.x, minimum.value, minimum.distance < ACCEPT
        if (widened := (f := f.near(x)).widened(x)) is not None:
            return self._replace(objective=widened).solve(tolerance)
        values, _, _, terms = values_of(f.around(x), x)
        components = {name: float(np.asarray(term)) for name, term in terms.items()}
        estimates = solution_of(self.fit).names.unflatten(np.asarray(values))
        return Refit(x, float(value), bool(converged), estimates, components)

    def solve_with_errors(self, aim: float = AIM) -> Fit:
        f, sound = self.objective.near(self.x), solution_of(self.fit).restart if self.fit.converged else None
        minimum = minimize(f, self.x, self.active, self.layout, guide=Guide(self.basis, sound, aim))
        if (widened := (f := f.near(minimum.x)).widened(minimum.x)) is not None:
            return self._replace(objective=widened).solve_with_errors(aim)
        return summarise(self.fit.model, self.data, f, minimum, solution_of(self.fit).names)

    def parallel_map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Call `parallel_map` with the numbers of threads that suit refits of this problem."""
        with blas_threads_for(len(self.x)):
            return parallel_map(work, items, extra_threads=workers() // 2 * self.objective.has_exact_hessian)

    def _flat(self, values: Mapping[str, Any]) -> np.ndarray:
        blocks = self.layout.blocks
        flat = np.concatenate([np.broadcast_to(values.get(b.name, np.nan), b.shape).ravel() for b in blocks])
        given = ~np.isnan(flat)
        flat[self.layout.original[given]] = flat[given]  # a value for any of some shared elements is for them all
        return flat

    def _with_joint(self, **changes: Any) -> "Problem":
        joint = replace(self.objective.joint, **placed(changes))
        return self._replace(objective=self.objective.with_joint(joint))


def _whitening(hessian: np.ndarray, layout: Layout, active: np.ndarray) -> np.ndarray:
    """Make a whitening basis. A ridge stands in for the curvature that an element loses on its way to a bound."""
    with blas_threads_for(len(active)):
        return Curvature.of(np.nan_to_num(hessian) + np.diag(0.01 * layout.bounded), active).basis(floor=WEAK)
