"""Minimization: L-BFGS to get near, then Newton steps from the exact Hessian to finish."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from .curvature import WEAK, Curvature
from .descent import Point, descend
from .function import Function
from .layout import Layout

# Distances to the minimum, in standard errors: the one aimed for, and the one accepted where rounding bites.
_AIM = 1e-6
ACCEPT = 1e-4
_STEPS = 80  # of L-BFGS between Hessians


class Minimum(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    parked: np.ndarray  # -1 or 1 for an element that has gone so far towards that end that it no longer matters
    curvature: Curvature | None  # of the other elements; None where the Hessian is not finite
    distance: float  # the length of the next Newton step, in standard errors
    readied: Any = None  # the function, as readied for points around x


def reach_of(layout: Layout) -> np.ndarray:
    """How far one step may go. A long one on a log or logit scale lands where the gradient has vanished."""
    return np.where(layout.bounded, 4.0, np.inf)


def minimize(
    f: Function,
    x: np.ndarray,
    active: np.ndarray,
    layout: Layout,
    rounds: int = 100,
    steps: float = np.inf,
    basis: np.ndarray | None = None,
) -> Minimum:
    """Minimize over the active elements of x, in at most that many `rounds` and `steps`.

    Each round descends in the basis that whitens the last Hessian. Its first step is Newton's, and
    L-BFGS then corrects that Hessian for less than a new one would cost. A `basis` from a like problem
    serves for the first round.
    """
    most = _STEPS if basis is None else 3 * _STEPS  # which is often enough for one Hessian to do
    if basis is None and not f.has_exact_hessian:
        f, x, basis, steps = _approach(f, x, active, layout, steps)
    basis, last = np.diag(active.astype(float)) if basis is None else basis, np.inf
    for _ in range(rounds):
        point = _descend(f, x, basis, layout, int(min(most, steps)))
        f, steps, most = f.near(point.x), steps - point.steps, _STEPS
        found = _survey(f, point, active, layout)
        if found.curvature is None or steps <= 0:
            break
        x, basis, size = found.x, found.curvature.whitening, max(1, abs(found.value))
        if found.distance < _AIM or found.value > last - 1e-12 * size:
            tried = (_descend(f, other, basis, layout, 0) for other in _exits(found, found.curvature, layout))
            lower = next((point for point in tried if point.value < found.value - 1e-9 * size), None)
            if lower is None:
                break
            x, basis = lower.x, np.diag(active.astype(float))
        last = found.value
    return found._replace(readied=f)


def _approach(
    f: Function, x: np.ndarray, active: np.ndarray, layout: Layout, steps: float
) -> tuple[Function, np.ndarray, np.ndarray, float]:
    """Short rounds whitened by a rough Hessian, so that the costly true one is usually needed only once."""
    basis, left = np.diag(active.astype(float)), np.inf
    for _ in range(10):
        f = f.near(x)
        if (hessian := f.rough_hessian(x)) is None or not np.isfinite(hessian).all():
            break
        # The ridge is for a variance, whose curvature is all in the determinant while its effects are zero.
        basis = Curvature.of(hessian + np.diag(1.0 * layout.bounded), active).basis(floor=1e-3)
        if left < 0.3:
            break
        point = _descend(f, x, basis, layout, int(min(6, steps)))
        x, left, steps = point.x, np.abs(point.gradient).max(), steps - point.steps
    return f, x, basis, steps


def _descend(f: Function, x: np.ndarray, basis: np.ndarray, layout: Layout, steps: int) -> Point:
    return jax.device_get(descend(f, x, basis, reach_of(layout), steps, _AIM / 100))


def _survey(f: Function, at: Point, active: np.ndarray, layout: Layout) -> Minimum:
    x, value = at.x, float(at.value)
    gradient, hessian = f.gradient_and_hessian(x)
    gradient = np.where(active, gradient, 0.0)
    if not active.all():
        hessian = np.where(active & active[:, None], hessian, 0.0)
    # Whitening would blow the rounding error in such an element's derivatives up to the size of real ones.
    faded = np.abs(gradient) + np.abs(np.diagonal(hessian)) < 1e-9
    parked = np.sign(x - layout.start) * (active & layout.bounded & faded & (np.abs(x - layout.start) > 10))
    if not (np.isfinite(value) and np.isfinite(gradient).all() and np.isfinite(hessian).all()):
        return Minimum(x, value, gradient, hessian, parked, None, np.inf)
    curvature = Curvature.of(hessian, active & (parked == 0))
    return Minimum(
        x, value, gradient, hessian, parked, curvature, float(np.linalg.norm(gradient @ curvature.whitening))
    )


def _exits(at: Minimum, curvature: Curvature, layout: Layout) -> Iterator[np.ndarray]:
    """Points that may be lower although the gradient is nil: back from an end, or off a saddle."""
    for i in np.flatnonzero(at.parked):
        for back in np.linspace(layout.start[i], at.x[i], 12, endpoint=False):
            yield np.where(np.arange(len(at.x)) == i, back, at.x)
    for direction in curvature.directions.T[curvature.strength < -WEAK][:3]:
        longest = min(4.0, 32 / np.abs(direction[layout.bounded]).max(initial=1e-9))
        for step in np.outer(longest * 0.5 ** np.arange(12), [1, -1]).ravel():
            yield at.x + step * direction
