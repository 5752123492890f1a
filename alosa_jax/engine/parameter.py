"""How a model declares one named parameter."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.immutable import Immutable


@dataclass(frozen=True, eq=False)
class Parameter(Immutable):
    """A scalar or array to estimate. Everything is stated on the natural scale.

    Args:
        start: The starting value, which also sets the shape.
        lower, upper: Bounds, broadcast to that shape. A prior's support narrows them.
        fixed: True to hold the parameter at `start`, or a mask to hold some of its elements.
        phase: The first phase of the fit in which the parameter moves.
        prior: A NumPyro distribution, or a function from the value to its log density.
            Without one the prior is flat within the bounds.
        sum_to_zero: Keep the elements summing to zero along the last axis, as deviations should.
        random: Integrate it out by the Laplace approximation. Its density belongs in the log-likelihood, or
            in `prior`. It can have no bounds, and it moves in every phase.
    """

    start: ArrayLike
    _: KW_ONLY
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    fixed: ArrayLike = False
    phase: int = 1
    prior: Any = None
    sum_to_zero: bool = False
    random: bool = False


def checked_arrays(name: str, parameter: Parameter) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Start, lower, upper and the mask of fixed elements: checked, and all of one shape."""

    def refuse(problem: str) -> ValueError:
        return ValueError(f"Parameter {name!r}: {problem}")

    start = np.array(parameter.start, dtype=float)

    def spread(value: Any, default: float, what: str) -> np.ndarray:
        try:
            return np.broadcast_to(np.asarray(default if value is None else value, float), start.shape)
        except ValueError:
            raise refuse(f"{what} has shape {np.shape(value)}, but start has {start.shape}.") from None

    support = getattr(parameter.prior, "support", None)
    support = getattr(support, "base_constraint", support)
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
    if not isinstance(parameter.phase, int | np.integer) or parameter.phase < 1:
        raise refuse("phase must be a whole number from 1. To hold a parameter, use fixed=True.")
    if not (parameter.prior is None or hasattr(parameter.prior, "log_prob") or callable(parameter.prior)):
        raise refuse("prior must be a NumPyro distribution, or a function that gives a log density.")
    inside = np.where(fixed, (lower <= start) & (start <= upper), (lower < start) & (start < upper))
    if not (inside := inside & np.isfinite(start)).all():
        at = np.unravel_index(np.argmin(inside), start.shape)
        raise refuse(
            f"the start {start[at]:g} is not strictly between the bounds {lower[at]:g} and "
            f"{upper[at]:g}. Move the start, or widen the bounds."
        )
    if parameter.random and np.isfinite([lower, upper]).any():
        raise refuse("a random effect can have no bounds. Make its logarithm or logit the effect instead.")
    if parameter.sum_to_zero:
        if start.ndim == 0 or np.isfinite([lower, upper]).any() or fixed.any() != fixed.all():
            raise refuse("sum_to_zero needs an array with no bounds, fixed whole or not at all.")
        if not np.allclose(start.sum(-1), 0, atol=1e-6):
            raise refuse("with sum_to_zero, the start must sum to zero along its last axis.")
    return start, lower, upper, fixed
