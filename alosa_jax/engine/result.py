"""The result of `fit`, and the solution behind it from which profiles, draws and checks go on."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..notices import Notice, listing
from ..runtime.immutable import Immutable
from .evaluation import joint_precision, value_and_gradient
from .laplace.bias import means_over_effects
from .laplace.effects import Effects
from .layout import Layout
from .minimum import Minimum
from .model import Model
from .names import Names
from .objective import Objective
from .stored import Outcome, read_fit, write_fit
from .tails import FAR, may_be_logs
from .uncertainty import Status, Uncertainty

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Solution:
    """The end of a search. `layout` is of every free parameter, and `minimum.x` of those in `layout.outer`."""

    layout: Layout
    objective: Objective
    minimum: Minimum
    values: np.ndarray  # of every quantity there
    names: Names
    flat: Uncertainty
    effects: Effects | None

    @cached_property
    def restart(self) -> np.ndarray:
        """Give the minimum, with any elements that ran to an end put back: with no gradient, they would stay."""
        outer = self.layout.outer
        ran_off = np.isin(self.flat.status[outer.element], [Status.AT_BOUND, Status.UNBOUNDED])
        further_out = (self.minimum.x - outer.start) * np.sign(outer.start)
        began_there = (np.abs(outer.start) > FAR) & (np.abs(further_out) < np.abs(outer.start)) & (further_out < FAR)
        began_there &= may_be_logs(outer.start, outer)
        return np.where(ran_off, np.where(began_there, 0.0, outer.start), self.minimum.x)

    def row_of(self, label: str) -> int:
        """Find the position of one element, or of the first that shares its value."""
        row = self.names.find(label)
        return int(self.layout.original[row]) if row < len(self.layout.original) else row

    def parameters(self) -> dict[str, Any]:
        """Give the values where the search stopped: finite and within bounds, unlike an estimate at an end."""
        values = self.names.unflatten(self.values)
        return {block.name: values[block.name] for block in self.layout.blocks}

    def covariance(self, rows: np.ndarray) -> np.ndarray:
        return _covariance(self.flat, rows, self.effects if self.flat.from_effects[rows].any() else None)


@dataclass(frozen=True, eq=False)
class Deferred:
    """A solution that would be costly, and so is worked out only if it is wanted. `effects` give the covariances."""

    effects: Effects | None
    work_out: Callable[[], Solution]

    @cached_property
    def solution(self) -> Solution:
        return self.work_out()


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Immutable):
    """The result of `fit` or `load_fit`.

    Attributes:
        model, data: What was fitted. A fit that was loaded from a file has None for both.
        estimates, std_errors, status: By name, for parameters and derived quantities. The standard error
            is 0 for what is "fixed", infinite for what is "not determined" or "unbounded", and NaN for
            what is "at bound", "undefined" or "not converged".
        objective: Minus the log-likelihood and log priors. `components` has its named terms. With random
            effects it is marginal, and the term `laplace` makes it so.
        converged: The gradient vanishes, and the curvature is positive wherever no bound intervenes.
        max_gradient: The largest element of the gradient, on the unconstrained scale.
        warnings: What a reader of the estimates must know.
        description: The model's. For a river it says which processes were changed.
        aic: Akaike's information criterion: twice the objective, plus twice the number of free values that are not
            random. It is NaN if the search did not converge.
    """

    model: Model
    data: Any
    estimates: Mapping[str, Any]
    std_errors: Mapping[str, Any]
    status: Mapping[str, Any]
    objective: float
    components: Mapping[str, float]
    converged: bool
    max_gradient: float
    warnings: tuple[Notice, ...]
    description: str
    aic: float
    _names: Names
    _flat: Uncertainty
    _solution: Solution | Deferred | None

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each element of each quantity."""
        import pandas as pd

        flat = self._flat
        columns = {"estimate": flat.estimate, "std_error": flat.std_error, "status": flat.status}
        return pd.DataFrame(columns, index=pd.Index(self._names.labels, name="name"), copy=True)

    def covariance(self, *names: str) -> "pd.DataFrame":
        """Give the covariance of the named quantities, or of all the parameters, on the natural scale."""
        import pandas as pd

        chosen = names or (self.model.parameters if self.model else self.estimates)
        rows = np.concatenate([self._rows(name).ravel() for name in chosen])
        effects = _held_by(self).effects if self._flat.from_effects[rows].any() else None
        labels = [self._names.labels[row] for row in rows]
        return pd.DataFrame(_covariance(self._flat, rows, effects), index=labels, columns=labels)

    @property
    def free_labels(self) -> list[str]:
        """Name the free values, random effects among them, in the order of their declaring."""
        return [self._names.labels[row] for row in solution_of(self).layout.element]

    def precision(self) -> Any:
        """Give the inverse of the covariance of the values in `free_labels`, as a SciPy sparse array.

        This is TMB's `jointPrecision`, but on the natural scale. Each of those values must have a standard error.
        """
        solution = solution_of(self)
        status = solution.flat.status[solution.layout.element]
        if (lacking := np.flatnonzero(status != Status.ESTIMATED)).size:
            raise ValueError(f"There is no precision: {self.free_labels[lacking[0]]} is {status[lacking[0]]}.")
        return joint_precision(solution.objective, solution.layout, solution.minimum.x, solution.minimum.hessian)

    def objective_at(self, values: Mapping[str, Any]) -> tuple[float, dict[str, Any]]:
        """Give the objective at other values, and its gradient by name. Both are on the natural scale.

        Random effects are integrated out again. A fixed element takes the value given, and has a gradient of 0. So has
        one that follows from others, by `shared` or `sum_to_zero`, and its value is not read.

        Args:
            values: By parameter. Any that is left out keeps its estimate. Random effects and derived quantities are
                passed over, so this may be a changed copy of `estimates`.
        """
        solution = solution_of(self)
        if unknown := [name for name in values if name not in self._names.shapes]:
            raise ValueError(
                f"The model has no parameter {unknown[0]!r}. It has {listing(list(solution.layout.held))}."
            )
        chosen = solution.parameters()
        for name in chosen.keys() & values.keys():
            if np.shape(values[name]) not in ((), shape := np.shape(chosen[name])):
                raise ValueError(f"{name!r} has shape {shape}, but its value here has {np.shape(values[name])}.")
            chosen[name] = np.full(shape, values[name], float)
        return value_and_gradient(
            solution.objective, solution.layout, {name: np.asarray(chosen[name]) for name in chosen}
        )

    def bias_corrected(self, name: str) -> Any:
        """Give a quantity's mean over the random effects, where `estimates` has its value at their mode.

        This is TMB's `bias.correct`. It is NaN if the search did not converge.
        """
        solution = solution_of(self)
        rows = self._rows(name)
        means = np.where(solution.flat.status == Status.NOT_CONVERGED, np.nan, solution.flat.estimate)
        # A parameter that is not random keeps its estimate, which may be a bound that the search only approached.
        if (effects := solution.effects) and (moving := np.setdiff1d(rows, solution.layout.outer.element)).size:
            means[moving] = means_over_effects(solution.objective.around(effects.x), effects, moving)
        return means[rows]

    def _rows(self, name: str) -> np.ndarray:
        """Find the rows of a whole quantity, or of an element such as `"u[2019]"`."""
        spans = self._names.unflatten(np.arange(len(self._flat.estimate)))
        return np.asarray(spans[name] if name in spans else self._names.find(name))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the estimates, errors and status to a netCDF file, for `load_fit`. Only an earlier fit is replaced."""
        outcome = Outcome(*(getattr(self, name) for name in Outcome._fields))
        write_fit(Path(path), self._names, self._flat, outcome)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        head = f"Fit: {state}, objective {self.objective:.6f}, largest gradient {self.max_gradient:.1e}"
        table = self.to_frame().to_string(max_rows=20, index_names=False, float_format="{:.6g}".format)
        return "\n".join(filter(None, [head, self.description, table, *(f"Warning: {each}" for each in self.warnings)]))


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Read what `Fit.save` wrote. The file holds no model, so the fit can be read but not profiled or sampled.

    Args:
        path: The netCDF file.
    """
    return assembled(None, None, *read_fit(Path(path)), None)


def assembled(
    model: Any, data: Any, names: Names, flat: Uncertainty, outcome: Outcome, solution: Solution | Deferred | None
) -> Fit:
    estimates, std_errors, status = (names.unflatten(each) for each in (flat.estimate, flat.std_error, flat.status))
    return Fit(model, data, estimates, std_errors, status, *outcome, names, flat, solution)


def solution_of(fit: Fit) -> Solution:
    held = _held_by(fit)
    return held.solution if isinstance(held, Deferred) else held


def std_errors_by_label(fit: Fit) -> dict[str, float]:
    return dict(zip(fit._names.labels, fit._flat.std_error, strict=True))


def _held_by(fit: Fit) -> Solution | Deferred:
    if not isinstance(fit, Fit):
        raise TypeError(f"This takes the result of `fit`, not a {type(fit).__name__}. Fit the model first.")
    if fit._solution is None:
        raise ValueError("This needs the model and its data, which a fit loaded from a file lacks. Fit them again.")
    return fit._solution


def _covariance(flat: Uncertainty, rows: np.ndarray, effects: Effects | None) -> np.ndarray:
    root = np.hstack([flat.root[rows], *([effects.root(rows)] if effects else [])])
    known = np.isfinite(flat.std_error[rows])
    return np.where(known & known[:, None], root @ root.T, np.nan)
