"""Minimization: L-BFGS to get near, then Newton steps from the exact Hessian to finish."""

from typing import NamedTuple

import jax
import numpy as np

from .curvature import WEAK, Curvature, gradient_and_hessian
from .descent import Function, Point, descend

# Distances to the minimum, in standard errors: the one aimed for, and the one accepted where rounding bites.
_AIM = 1e-6
ACCEPT = 1e-4
_STEPS = 80  # of L-BFGS between Hessians


class Minimum(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    curvature: Curvature | None  # None where the Hessian is not finite
    distance: float  # the length of the next Newton step, in standard errors


def reach_of(bounded: np.ndarray) -> np.ndarray:
    """How far one step may go. A long one on a log or logit scale lands where the gradient has vanished."""
    return np.where(bounded, 4.0, np.inf)


def minimize(f: Function, x: np.ndarray, active: np.ndarray, bounded: np.ndarray, rounds: int = 40) -> Minimum:
    """Minimize over the active elements of x.

    Each round descends in the basis that whitens the last Hessian. Its first step is Newton's, and
    L-BFGS then corrects that Hessian for less than a new one would cost.
    """
    basis = np.diag(active.astype(float))
    last = np.inf
    for _ in range(rounds):
        x, value, _ = _descend(f, x, basis, bounded, _STEPS)
        gradient, hessian = jax.device_get(gradient_and_hessian(f, x))
        gradient = np.where(active, gradient, 0.0)
        if not active.all():
            hessian = np.where(active & active[:, None], hessian, 0.0)
        if not (np.isfinite(value) and np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            return Minimum(x, float(value), gradient, hessian, None, np.inf)
        curvature = Curvature.of(hessian, active)
        basis = curvature.basis()
        found = Minimum(x, float(value), gradient, hessian, curvature, float(np.linalg.norm(gradient @ basis)))
        stalled = value > last - 1e-12 * max(1, abs(value))
        if found.distance < _AIM or stalled:
            lower = _leave_saddle(f, found, curvature, bounded)
            if lower is None:
                break
            x = lower
        last = value
    return found


def _descend(f: Function, x: np.ndarray, basis: np.ndarray, bounded: np.ndarray, steps: int) -> Point:
    return jax.device_get(descend(f, x, basis, reach_of(bounded), steps, _AIM / 100))


def _leave_saddle(f: Function, at: Minimum, curvature: Curvature, bounded: np.ndarray) -> np.ndarray | None:
    """A lower point along a direction of negative curvature, if there is one."""
    still = np.zeros_like(at.hessian)
    for direction in curvature.directions.T[curvature.strength < -WEAK][:3]:
        longest = min(4.0, 32 / np.abs(direction[bounded]).max(initial=1e-9))
        for step in np.outer(longest * 0.5 ** np.arange(12), [1, -1]).ravel():
            point = _descend(f, at.x + step * direction, still, bounded, 0)
            if point.value < at.value - 1e-9 * max(1, abs(at.value)):
                return point.x
    return None
