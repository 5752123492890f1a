"""Maximum likelihood for any model, with standard errors and a plain account of what went wrong."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from ..runtime.cores import blas_threads_for
from ..runtime.notices import announce, listing
from ..runtime.one_fit import part_of_a_fit
from .curvature import Curvature, jacobian
from .identifiability import examine
from .laplace.effects import Effects
from .laplace.marginal import Linear, Marginal, solved
from .laplace.sparsity import Sparsity
from .layout import Layout
from .model import Model
from .names import Names
from .optimize import Minimum, minimize, near
from .uncertainty import Status, Uncertainty, propagate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`.

    Attributes:
        estimates, std_errors, status: By name, for parameters and derived quantities. The standard error
            is 0 for what is "fixed", infinite for what is "not determined" or "unbounded", and NaN for
            what is "at bound", "undefined" or "not converged".
        objective: Minus the log-likelihood and log priors. `components` has its named terms. With random
            effects it is marginal, and the term `laplace` makes it so.
        converged: The gradient vanishes, and the curvature is positive wherever no bound intervenes.
        max_gradient: The largest element of the gradient, on the unconstrained scale.
        warnings: What a reader of the estimates must know.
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
    warnings: tuple[str, ...]
    _objective: Any  # an Objective, or what stands in for one
    _minimum: Minimum
    _names: Names
    _flat: Uncertainty
    _effects: Effects | None

    @property
    def _restart(self) -> np.ndarray:
        """The solution, less the elements that ran to an end: with no gradient, they could never come back."""
        layout = self.model._layout
        ran_off = np.isin(self._flat.status[layout.element], [Status.AT_BOUND, Status.UNBOUNDED])
        return np.where(ran_off, layout.start, self._minimum.x)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each element of each quantity."""
        import pandas as pd

        flat = self._flat
        columns = {"estimate": flat.estimate, "std_error": flat.std_error, "status": flat.status}
        return pd.DataFrame(columns, index=pd.Index(self._names.labels, name="name"))

    def covariance(self, *names: str) -> "pd.DataFrame":
        """The covariance of the named quantities, or of all the parameters, on the natural scale."""
        import pandas as pd

        spans = self._names.unflatten(np.arange(len(self._flat.estimate)))
        chosen = names or self.model.parameters
        rows = np.concatenate([np.ravel(spans[n] if n in spans else self._names.find(n)) for n in chosen])
        labels = [self._names.labels[row] for row in rows]
        return pd.DataFrame(self._covariance(rows), index=labels, columns=labels)

    def _covariance(self, rows: np.ndarray) -> np.ndarray:
        root = np.hstack([self._flat.root[rows], *([self._effects.root(rows)] if self._effects else [])])
        root = np.where(np.isfinite(self._flat.std_error[rows, None]), root, np.nan)
        return root @ root.T if root.size else np.full((len(rows), len(rows)), np.nan)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        head = f"Fit: {state}, objective {self.objective:.6f}, largest gradient {self.max_gradient:.1e}"
        table = self.to_frame().to_string(max_rows=20, index_names=False, float_format="{:.6g}".format)
        return "\n".join([head, table, *(f"Warning: {message}" for message in self.warnings)])


def fit(model: Model, data: Any = None) -> Fit:
    """Minimize minus the log-likelihood and log priors, phase by phase.

    A fit that fails is still returned, with `converged` false and a `FitWarning` that says why.
    The first call compiles; later calls with the same functions and shapes do not.
    """
    if not model._joint.start.size:
        raise ValueError("Every parameter is fixed, so there is nothing to fit. Free at least one.")
    found = fit_within(model, data)
    announce(found.warnings)
    return found


def fit_within(model: Model, data: Any, steps: float = np.inf) -> Fit:
    """`fit`, with a limit on the steps in each phase, and raising no warning."""
    layout = model._layout
    with blas_threads_for(layout.start.size):
        return summarise(model, data, *_solve(jax.device_put(model._objective(data)), layout, steps))


def summarise(model: Model, data: Any, objective: Any, minimum: Minimum) -> Fit:
    """What is known at the point where a search ended."""
    layout = model._layout
    verdict = examine(objective, minimum, layout.bounded)
    values, slopes, shapes, terms = jax.device_get(report(objective, minimum.x))
    effects = Effects.at(objective, minimum.x) if isinstance(objective, Marginal) and verdict else None
    flat = propagate(values, slopes.T, verdict, layout, effects.variance() if effects else np.zeros(len(values)))

    names = Names({name: shape.shape[1:] for name, shape in shapes.items()}, model.dims, model.coords)
    components = {name: float(term) for name, term in terms.items()}
    for column in flat:
        column.flags.writeable = False
    if verdict is None:
        warnings = [_failure(minimum, components, [names.labels[i] for i in layout.element])]
    else:
        warnings = _cautions(flat, names, layout.element)
    return Fit(
        model,
        data,
        estimates=MappingProxyType(names.unflatten(flat.estimate)),
        std_errors=MappingProxyType(names.unflatten(flat.std_error)),
        status=MappingProxyType(names.unflatten(flat.status)),
        objective=minimum.value,
        components=MappingProxyType(components),
        converged=verdict is not None
        and bool(np.isin(flat.status[layout.element], [Status.ESTIMATED, Status.AT_BOUND]).all()),
        max_gradient=float(np.abs(minimum.gradient).max(initial=0)),
        warnings=tuple(warnings),
        _objective=objective,
        _minimum=minimum,
        _names=names,
        _flat=flat,
        _effects=effects,
    )


def _solve(objective: Any, layout: Layout, steps: float) -> tuple[Any, Minimum]:
    """The minimum, and the objective as readied for points around it."""
    x = layout.start
    if not x.size:  # only random effects are free
        objective, none = near(objective, x), np.zeros((0, 0))
        value = float(sum(report(objective, x)[3].values()))
        minimum = Minimum(x, value, x, none, x, Curvature(none, x, x) if np.isfinite(value) else None, 0.0)
    for phase in np.unique(layout.phase):
        minimum = minimize(objective, x, layout.phase <= phase, layout, steps=steps)
        x, objective = minimum.x, near(objective, minimum.x)
    if isinstance(objective, Marginal) and not objective.is_sparse_right(x):
        size = len(objective.start.effects)
        return _solve(objective.with_sparsity(Sparsity.of(np.arange(size)[None], size)), layout, steps)
    return objective, minimum


def report(objective: Any, x: Any) -> tuple[Any, ...]:
    """Every quantity with its derivatives, their shapes as empty arrays, and the objective's terms."""
    return _report(Linear(objective, solved(objective, x)) if isinstance(objective, Marginal) else objective, x)


@part_of_a_fit
def _report(objective: Any, x: jax.Array) -> tuple[Any, ...]:
    # JAX sorts the keys of a plain dict on the way out.
    shapes = OrderedDict((name, value[None][:0]) for name, value in objective.quantities(x).items())
    terms = OrderedDict(objective.terms(x))
    return *jacobian(objective.flat_quantities, x), shapes, terms


def _failure(minimum: Minimum, components: Mapping[str, float], labels: list[str]) -> str:
    if not np.isfinite(components.get("laplace", 0.0)):
        return (
            "The random effects have no mode at the starting values. Check that each has a density in the "
            "log-likelihood, and that the data hold no NaN."
        )
    if broken := [name for name, term in components.items() if not np.isfinite(term)]:
        return (
            f"The fit could not start: {listing(broken)} is not finite at the starting values. "
            "Check the data for NaN, and the starts and bounds for values that the model cannot take."
        )
    if minimum.curvature is None:
        bad = ~np.isfinite(minimum.gradient) | ~np.isfinite(np.diagonal(minimum.hessian))
        return (
            f"The fit stopped where the derivatives for {listing([labels[i] for i in np.flatnonzero(bad)])} "
            "are not finite. Add bounds, or look for NaN or a logarithm of 0 inside a jnp.where."
        )
    worst = int(np.argmax(np.abs(minimum.gradient) * minimum.curvature.scale))
    return (
        f"The fit did not converge: the gradient for {labels[worst]} is still {minimum.gradient[worst]:.3g}. "
        "The values shown are not estimates. Try other starts, phases or bounds, and check that the "
        "likelihood is smooth and has a maximum."
    )


def _cautions(flat: Uncertainty, names: Names, free: np.ndarray) -> list[str]:
    def those(status: Status, among: np.ndarray = free) -> list[int]:
        return among[flat.status[among] == status].tolist()

    def labels(rows: list[int], values: bool = False) -> str:
        return listing([names.labels[i] + (f" = {flat.estimate[i]:g}" if values else "") for i in rows])

    warnings = []
    if rows := those(Status.NOT_DETERMINED):
        warnings.append(
            f"The data do not determine {labels(rows)}: the likelihood has no peak there, as when a parameter "
            "is unused or several enter only in combination. Fix one of them, give it a prior, or add data."
        )
    if rows := those(Status.UNBOUNDED):
        warnings.append(
            f"Unbounded: the likelihood keeps rising towards {labels(rows, values=True)}. "
            "Use a profile for the other limit, or give a bound or a prior."
        )
    if rows := those(Status.AT_BOUND):
        warnings.append(
            f"On a bound: {labels(rows, values=True)}. There is no standard error for it, and the others "
            "treat it as known. Use a profile for its interval, or widen the bound."
        )
    if rows := those(Status.UNDEFINED, np.arange(len(flat.status))):
        warnings.append(f"No finite value or derivative at the estimates for {labels(rows)}. Check its formula.")
    return warnings
