"""A point at which a search pauses, with the derivatives that say how far it still has to go."""

from typing import Any, NamedTuple

import numpy as np

from .curvature import Curvature
from .descent import Point
from .function import Function
from .layout import Layout

# Distances to the minimum, in standard errors: the one aimed for, and the one accepted where rounding bites.
AIM = 1e-6
ACCEPT = 1e-4
INNER_AIM = AIM / 100  # for a descent, whose basis gives the standard errors only roughly


class Minimum(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    at_limit: np.ndarray  # -1 or 1 for an element that has gone so far towards that end that it no longer matters
    curvature: Curvature | None  # of the other elements; None where the Hessian is not finite
    distance: float  # the length of the next Newton step, in standard errors
    tails: tuple[np.ndarray, ...] = ()  # for each limit that was followed, a step of x further towards it
    function: Any = None  # the function, with a warm start for points around x
    report: Any = None  # as in `Derivatives`
    verdict: Any = None  # of `examine`, if that has been asked already


def measure(f: Function, at: Point, active: np.ndarray, layout: Layout) -> Minimum:
    """Take the Hessian at a point, and from it the distance to the minimum."""
    x, value = at.x, float(at.value)
    gradient, hessian, report = f.derivatives(x)
    gradient = np.where(active, gradient, 0.0)
    if not active.all():
        hessian = np.where(active & active[:, None], hessian, 0.0)
    # Whitening would blow the rounding error in such an element's derivatives up to the size of real ones.
    faded = np.abs(gradient) + np.abs(np.diagonal(hessian)) < 1e-9
    at_limit = np.sign(x - layout.start) * (active & layout.bounded & faded & (np.abs(x - layout.start) > 10))
    curvature, distance = None, np.inf
    if np.isfinite(value) and np.isfinite(gradient).all() and np.isfinite(hessian).all():
        curvature = Curvature.of(hessian, active & (at_limit == 0))
        distance = float(np.linalg.norm(gradient @ curvature.whitening))
    return Minimum(x, value, gradient, hessian, at_limit, curvature, distance, function=f, report=report)


def rounding_noise(f: Function, x: np.ndarray) -> float:
    """Measure how far the values stray from a smooth curve, by their fifth differences.

    The steps are long enough to cross the stairs that rounding makes of 1 + 1/x.
    """
    nudge = 1e-5 * x * (1 + np.cos(np.arange(len(x))) / 2)
    values = f.values_at(x + np.arange(-3, 4)[:, None] * nudge)
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(np.abs(np.diff(values, 5)).max() / 12, nan=np.inf, posinf=np.inf))
