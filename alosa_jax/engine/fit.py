"""Maximum likelihood for any model, with standard errors and a plain account of what went wrong."""

import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import count
from typing import Any, Protocol, runtime_checkable

import jax
import numpy as np

from ..notices import announce
from ..runtime.compiling import brief, fetched, placed
from ..runtime.cores import blas_threads_for
from ..runtime.devices import device_put, workers
from ..runtime.parallel import ThreadPool, raise_if_cancelled
from ..runtime.progress import if_slow
from . import warnings as warn
from .curvature import Curvature
from .dependence import vary
from .descent import Point
from .identifiability import Verdict, examine
from .inspection import kind_of
from .large import MANY, SparseMinimum, refuse_if_too_large, sparse_minimum
from .layout import Layout
from .minimum import ACCEPT, Minimum, measure
from .model import Model, integrated, layout_of, objective_of, rebalanced
from .names import Names
from .objective import Joint, Objective, values_of
from .optimize import minimize
from .result import Deferred, Fit, Solution, assembled, solution_of
from .stored import Outcome
from .uncertainty import Quantities, Status, propagate

_BALANCINGS = 3


@runtime_checkable
class ModelWithData(Protocol):
    """A model that brings its own data, as a river does."""

    @property
    def model(self) -> Model: ...

    @property
    def data(self) -> Any: ...


def fit(model: Model | ModelWithData, data: Any = None) -> Fit:
    """Minimize minus the log-likelihood and log priors, phase by phase.

    A fit that fails is still returned, with `converged` false and a `FitWarning` that says why.
    Every call runs the model once as it now is, and the result keeps that record for profiles, draws and checks.
    It compiles only if the record is new.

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
    with if_slow("Fitting the model"):
        fitted = fit_within(model, data)
    announce(fitted.warnings)
    return fitted


def fit_within(model: Model, data: Any, steps: float = np.inf) -> Fit:
    """Fit with a limit on the steps in each phase, and raise no warning.

    If an element that balances a bounded sum ends at its own bound, another takes its place and the fit is repeated.
    """
    fitted = _fit_once(model, data, steps)
    for _ in range(_BALANCINGS):
        if not any(fitted.components[f"bounds on {block.name}"] for block in layout_of(model).blocks if block.limits):
            break
        fitted = _fit_once(rebalanced(model, solution_of(fitted).parameters()), data, steps)
    return fitted


def _fit_once(model: Model, data: Any, steps: float) -> Fit:
    layout, objective = layout_of(model), placed(objective_of(model, data))
    is_large = layout.start.size > MANY and not layout.random.any() and np.ptp(layout.phase) == 0
    if is_large and np.isinf(steps) and (sparse := sparse_minimum(objective.joint, layout)):
        return _summarise_sparse(model, data, sparse)
    refuse_if_too_large(layout.outer.start.size)
    with blas_threads_for(layout.outer.start.size), ThreadPool(2) as pool:
        _precompile(objective, layout.outer.start, pool)
        objective, minimum = _solve(objective, layout.outer, steps)
        if steps and minimum.distance > ACCEPT and _has_spoilt_derivatives(objective.joint, layout, minimum):
            shielded = integrated(replace(objective.joint, is_shielded=True), layout)
            objective, minimum = _solve(device_put(shielded), layout.outer, steps)
        return summarise(model, data, objective, minimum)


def _precompile(objective: Objective, x: np.ndarray, pool: ThreadPool) -> None:
    """Compile on other cores what follows the search. Any error is left for the real call to meet.

    Nothing is done for a problem whose programs are compiled already, or would take long to run.
    """

    def call_later(place: int, call: Callable[[], object]) -> None:
        time.sleep(0.02 * place)  # so that they are traced in order, after the search's own program
        raise_if_cancelled()
        call()

    if next(_times_met(kind_of(objective))) == 0 and 0 < len(x) <= MANY and workers() > 1:
        for place, call in enumerate(objective.calls_to_precompile(x), start=1):
            pool.submit(call_later, place, call)


@lru_cache(maxsize=8)
def _times_met(kind: Hashable) -> Iterator[int]:
    return count()


def summarise(model: Model, data: Any, objective: Objective, minimum: Minimum, names: Names | None = None) -> Fit:
    """Make the result, with its errors and warnings, from where a search ended. Refits share their fit's `names`."""
    layout = layout_of(model).outer
    verdict = examine(objective, minimum, layout.bounded)
    values, slopes, shapes, terms = minimum.report or objective.report(minimum.x)
    effects = objective.effects(minimum.x) if verdict else None
    quantities = Quantities(
        values,
        slopes.T,
        from_effects=effects.variance() if effects else np.zeros(len(values)),
        slopes_after=lambda step: objective.report(minimum.x + step).slopes.T,
        vary=lambda: vary(objective.joint, layout_of(model)),
    )
    flat = propagate(quantities, verdict, layout)
    names, components = names or _names(model, shapes), {name: float(term) for name, term in terms.items()}
    if verdict is None:
        warnings = [warn.of_failure(minimum, components, [names.labels[i] for i in layout.element])]
    else:
        warnings = list(warn.of_estimates(flat, names, layout.element))
    settled = np.isin(flat.status[layout.element], [Status.ESTIMATED, Status.AT_BOUND]).all()
    max_gradient = float(np.abs(minimum.gradient).max(initial=0))
    converged, aic = bool(verdict and settled), akaike(minimum.value, minimum.x) if verdict else np.nan
    outcome = Outcome(minimum.value, components, converged, max_gradient, tuple(warnings), model.description, aic)
    solution = Solution(layout_of(model), objective, minimum._replace(report=None), values, names, flat, effects)
    return assembled(model, data, names, flat, outcome, solution)


def _summarise_sparse(model: Model, data: Any, sparse: SparseMinimum) -> Fit:
    """Make the result, but leave the dense Hessian until a profile, draws or a refit asks for it."""
    (effects, value, gradient), layout = sparse, layout_of(model)
    joint, none = effects.joint, np.zeros((0, 0))
    values, _, shapes, terms = fetched(values_of(joint, effects.mode))
    slopes = np.zeros((len(values), 0))
    quantities = Quantities(values, slopes, effects.variance(), np.asarray, lambda: vary(joint, layout))
    flat = propagate(quantities, Verdict(none, none, np.zeros(0), np.zeros(0), none), layout)
    names, components = _names(model, shapes), {name: float(term) for name, term in terms.items()}
    warnings = tuple(warn.of_estimates(flat, names, layout.element))
    aic = akaike(value, gradient)
    outcome = Outcome(value, components, True, float(np.abs(gradient).max()), warnings, model.description, aic)

    def solution() -> Solution:
        refuse_if_too_large(len(gradient))
        minimum = measure(joint, Point(np.asarray(effects.mode), value, gradient), np.ones(len(gradient), bool), layout)
        return solution_of(summarise(model, data, joint, minimum))

    return assembled(model, data, names, flat, outcome, Deferred(effects, solution))


def akaike(objective: float, x: np.ndarray) -> float:
    return 2 * (objective + len(x))


def _names(model: Model, shapes: dict[str, Any]) -> Names:
    return Names({name: each.shape[1:] for name, each in shapes.items()}, dict(model.dims), dict(model.coords))


def _solve(objective: Objective, layout: Layout, steps: float) -> tuple[Objective, Minimum]:
    """Minimize phase by phase. Give the objective with a warm start at the minimum, and that minimum."""
    x = layout.start
    if not x.size:  # only random effects are free
        objective, none = objective.near(x), np.zeros((0, 0))
        value = objective.value_at(x)
        minimum = Minimum(x, value, x, none, x, Curvature(none, x, x) if np.isfinite(value) else None, 0.0)
        minimum = minimum if np.isfinite(value) else minimum._replace(distance=np.inf)
    for phase in np.unique(layout.phase):
        if objective.joint.phase is not None:
            objective = objective.with_joint(replace(objective.joint, phase=device_put(np.array(phase, np.int64))))
        minimum = minimize(objective, x, layout.phase <= phase, layout, steps=steps)
        x, objective = minimum.x, minimum.function
    widened = objective.widened(x)
    return (objective, minimum) if widened is None else _solve(widened, layout, steps)


def _has_spoilt_derivatives(joint: Joint, layout: Layout, minimum: Minimum) -> bool:
    """Tell whether the objective is finite but its gradient is not, at some point near the start or the end."""
    end = layout.start.copy()
    end[~layout.random] = minimum.x
    nudge = layout.near_start - layout.start
    points = (_value_and_gradient(joint, x + side * nudge) for x in (layout.start, end) for side in (0, 1, -1))
    return any(np.isfinite(value) and not np.isfinite(gradient).all() for value, gradient in points)


@brief
def _value_and_gradient(joint: Joint, x: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.value_and_grad(joint)(x)
