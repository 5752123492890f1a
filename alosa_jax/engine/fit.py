"""Maximum likelihood for any model, with standard errors and a plain account of what went wrong."""

from typing import Any, Protocol, runtime_checkable

import jax
import numpy as np

from ..runtime.cores import blas_threads_for
from ..runtime.notices import announce
from . import warnings as warn
from .curvature import Curvature
from .identifiability import examine
from .layout import Layout
from .model import Model, layout_of, objective_of
from .names import Names
from .objective import Objective, report
from .optimize import Minimum, minimize
from .result import Fit, Solution, assembled
from .stored import Outcome
from .uncertainty import Status, propagate


@runtime_checkable
class ModelWithData(Protocol):
    """Such as a river."""

    @property
    def model(self) -> Model: ...

    @property
    def data(self) -> Any: ...


def fit(model: Model | ModelWithData, data: Any = None) -> Fit:
    """Minimize minus the log-likelihood and log priors, phase by phase.

    A fit that fails is still returned, with `converged` false and a `FitWarning` that says why.
    The first call compiles; later calls with the same functions and shapes do not.

    Args:
        model: A `Model`, or a river, which brings its own data.
        data: Whatever the model's log-likelihood takes as its second argument.
    """
    if not isinstance(model, Model):
        if not isinstance(model, ModelWithData):
            raise TypeError(f"fit takes a Model, or a river from `load`, not a {type(model).__name__}.")
        data, model = model.data if data is None else data, model.model
    if not layout_of(model).start.size:
        raise ValueError("Every parameter is fixed, so there is nothing to fit. Free at least one.")
    fitted = fit_within(model, data)
    announce(fitted.warnings)
    return fitted


def fit_within(model: Model, data: Any, steps: float = np.inf) -> Fit:
    """`fit`, with a limit on the steps in each phase, and raising no warning."""
    layout = layout_of(model).outer
    with blas_threads_for(layout.start.size):
        return summarise(model, data, *_solve(jax.device_put(objective_of(model, data)), layout, steps))


def summarise(model: Model, data: Any, objective: Objective, minimum: Minimum) -> Fit:
    """What is known at the point where a search ended."""
    layout = layout_of(model).outer
    verdict = examine(objective, minimum, layout.bounded)
    values, slopes, shapes, terms = jax.device_get(report(objective, minimum.x))
    effects = objective.effects(minimum.x) if verdict else None
    flat = propagate(values, slopes.T, verdict, layout, effects.variance() if effects else np.zeros(len(values)))
    names = Names({name: shape.shape[1:] for name, shape in shapes.items()}, dict(model.dims), dict(model.coords))
    components = {name: float(term) for name, term in terms.items()}
    if verdict is None:
        warnings = [warn.of_failure(minimum, components, [names.labels[i] for i in layout.element])]
    else:
        warnings = warn.of_estimates(flat, names, layout.element)
    settled = np.isin(flat.status[layout.element], [Status.ESTIMATED, Status.AT_BOUND]).all()
    max_gradient = float(np.abs(minimum.gradient).max(initial=0))
    outcome = Outcome(
        minimum.value, components, bool(verdict and settled), max_gradient, tuple(warnings), model.description
    )
    solution = Solution(layout_of(model), objective, minimum, names, flat, effects)
    return assembled(model, data, names, flat, outcome, solution)


def _solve(objective: Objective, layout: Layout, steps: float) -> tuple[Objective, Minimum]:
    """The minimum, and the objective as readied for points around it."""
    x = layout.start
    if not x.size:  # only random effects are free
        objective, none = objective.near(x), np.zeros((0, 0))
        value = float(sum(report(objective, x)[3].values()))
        minimum = Minimum(x, value, x, none, x, Curvature(none, x, x) if np.isfinite(value) else None, 0.0)
    for phase in np.unique(layout.phase):
        minimum = minimize(objective, x, layout.phase <= phase, layout, steps=steps)
        x, objective = minimum.x, objective.near(minimum.x)
    mended = objective.mended(x)
    return (objective, minimum) if mended is None else _solve(mended, layout, steps)
