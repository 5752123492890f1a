"""How a model declares one named parameter."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.immutable import Immutable
from .columns import is_missing

_NUDGE = 1e-3  # of a start on a bound, as a share of the range or else of the bound


@dataclass(frozen=True, eq=False)
class Parameter(Immutable):
    """A scalar or array to estimate. Everything is stated on the natural scale.

    Args:
        start: The starting value, which also sets the shape. One that is on a bound is moved a little way inside.
        lower, upper: Bounds, broadcast to that shape. A prior's support narrows them.
        fixed: True to hold the parameter at `start`, or a mask to hold some of its elements.
        phase: The first phase of the fit in which the parameter moves, or one for each element.
        prior: A NumPyro distribution, or a function from the value to its log density.
            Without one the prior is flat within the bounds. Its support must be one that bounds can state.
        sum_to_zero: Keep the elements summing to zero along the last axis, as deviations should.
        random: Integrate it out by the Laplace approximation. Its density belongs in the log-likelihood, or
            in `prior`. It can have no bounds, and it moves in every phase.
        shared: Labels, broadcast to the shape of `start`. Elements with one label have one value, which starts at
            the mean of their starts and keeps within all their bounds. A prior on each element counts it once.
    """

    start: ArrayLike
    _: KW_ONLY
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    fixed: ArrayLike = False
    phase: ArrayLike = 1
    prior: Any = None
    sum_to_zero: bool = False
    random: bool = False
    shared: ArrayLike | None = None


def checked_arrays(name: str, parameter: Parameter) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Check a parameter, and give its start, lower, upper and mask of fixed elements in one shape."""

    def refuse(problem: str) -> ValueError:
        return ValueError(f"Parameter {name!r}: {problem}")

    start = np.array(parameter.start, dtype=float)

    def spread(value: Any, default: float, what: str) -> np.ndarray:
        try:
            return np.broadcast_to(np.asarray(default if value is None else value, float), start.shape)
        except ValueError:
            raise refuse(f"{what} has shape {np.shape(value)}, but start has {start.shape}.") from None

    support = _support_of(parameter.prior)
    lower = np.maximum(
        spread(parameter.lower, -np.inf, "lower"), spread(getattr(support, "lower_bound", None), -np.inf, "the prior")
    )
    upper = np.minimum(
        spread(parameter.upper, np.inf, "upper"), spread(getattr(support, "upper_bound", None), np.inf, "the prior")
    )
    fixed = spread(parameter.fixed, False, "fixed")

    if not np.isin(fixed, (0, 1)).all():
        raise refuse("fixed takes True, False or a mask. Give the value to hold as the start.")
    fixed = fixed.astype(bool)
    if np.asarray(parameter.phase).dtype.kind not in "iu" or (spread(parameter.phase, 1, "phase") < 1).any():
        raise refuse("phase must be a whole number from 1. To hold a parameter, use fixed=True.")
    if not (parameter.prior is None or hasattr(parameter.prior, "log_prob") or callable(parameter.prior)):
        raise refuse("prior must be a NumPyro distribution, or a function that gives a log density.")
    if not fixed.all() and (problem := _unmet_by(parameter, support, start.shape)):
        raise refuse(problem)
    if parameter.shared is not None:
        first = first_with_label(name, parameter)
        if (fixed != fixed.ravel()[first]).any() or (start != start.ravel()[first])[fixed].any():
            raise refuse("elements that share a label must all be free, or all fixed at one value. Relabel them.")
        mean = _pooled(np.add, start, first) / _pooled(np.add, np.ones(start.shape), first)
        start = np.where(_pooled(np.minimum, start, first) == _pooled(np.maximum, start, first), start, mean)
        lower, upper = _pooled(np.maximum, lower, first), _pooled(np.minimum, upper, first)
    if not (inside := (lower <= start) & (start <= upper) & (fixed | (lower < upper)) & np.isfinite(start)).all():
        at = np.unravel_index(np.argmin(inside), start.shape)
        raise refuse(
            f"the start {start[at]:g} is not between the bounds {lower[at]:g} and "
            f"{upper[at]:g}. Move the start, or widen the bounds."
        )
    if parameter.random and np.isfinite([lower, upper]).any():
        raise refuse("a random effect can have no bounds. Make its logarithm or logit the effect instead.")
    if parameter.sum_to_zero:
        if start.ndim == 0 or np.ptp(parameter.phase) or fixed.any() != fixed.all():
            raise refuse("sum_to_zero needs an array with one phase, fixed whole or not at all.")
        if parameter.shared is not None:
            raise refuse("sum_to_zero cannot go with shared. Declare the distinct values, and index them in the model.")
        if not np.allclose(start.sum(-1), 0, atol=1e-6):
            raise refuse("with sum_to_zero, the start must sum to zero along its last axis.")
    nudge = _NUDGE * np.where(np.isfinite(upper - lower), upper - lower, np.where(start == 0, 1.0, np.abs(start)))
    return np.asarray(start + ~fixed * nudge * (1.0 * (start == lower) - (start == upper))), lower, upper, fixed


def phases(name: str, parameter: Parameter) -> np.ndarray:
    """Give each element's phase. Those that share a value have the earliest of theirs."""
    first = first_with_label(name, parameter)
    return _pooled(np.minimum, np.broadcast_to(parameter.phase, first.shape), first)


def first_with_label(name: str, parameter: Parameter) -> np.ndarray:
    """Give each element the flat index of the first one that shares its value, which may be itself."""
    shape = np.shape(parameter.start)
    if parameter.shared is None:
        return np.arange(math.prod(shape)).reshape(shape)
    try:
        labels = np.broadcast_to(np.asarray(parameter.shared, object), shape).ravel().tolist()
    except ValueError:
        raise ValueError(
            f"Parameter {name!r}: shared has shape {np.shape(parameter.shared)}, but start has {shape}."
        ) from None
    if isinstance(parameter.shared, bool) or any(map(is_missing, labels)):
        raise ValueError(f"Parameter {name!r}: shared takes a label for every element. To hold some, use `fixed`.")
    first: dict[Any, int] = {}
    return np.reshape([first.setdefault(label, index) for index, label in enumerate(labels)], shape)


def _pooled(combine: np.ufunc, values: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Combine, for each element, all the values with its label."""
    pooled, later = values.flatten(), first.ravel() != np.arange(first.size)
    combine.at(pooled, first.ravel()[later], values.ravel()[later])
    return pooled[first]


def _support_of(prior: Any) -> Any:
    """Give a prior's support for one of its independent elements. A `log_prob` has its distribution's."""
    support: Any = getattr(getattr(prior, "__self__", prior), "support", None)
    while hasattr(support, "base_constraint"):
        support = support.base_constraint
    return support


def _unmet_by(parameter: Parameter, support: Any, shape: tuple[int, ...]) -> str | None:
    """Say what the prior asks for that a search within bounds cannot give."""
    if not hasattr(support, "event_dim"):
        return None
    prior = getattr(parameter.prior, "__self__", parameter.prior)
    kind, own_shape = type(prior).__name__, tuple(prior.shape())
    if support.is_discrete:
        return f"a {kind} prior is on whole numbers, which cannot be estimated. Sum over them, or fit each in turn."
    if support.event_dim and not (parameter.sum_to_zero and support.event_dim == 1 and "ZeroSum" in repr(support)):
        return (
            f"a {kind} prior ties the elements together ({support}), which bounds cannot do. Estimate free values, "
            "transform them in the model, as `jax.nn.softmax` does for shares, and add the prior there as a term."
        )
    if math.prod(own_shape) > 1 and (
        len(own_shape) > len(shape)
        or any(own not in (1, size) for own, size in zip(own_shape[::-1], shape[::-1], strict=False))
    ):
        return f"the prior has shape {own_shape}, but start has {shape}. Give one prior, or one for each element."
    return None
