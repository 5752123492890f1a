"""Minimization: L-BFGS to get near, then Newton steps from the exact Hessian to finish."""

from collections.abc import Iterator

import numpy as np

from .curvature import WEAK, Curvature
from .descent import Point
from .function import Function
from .layout import Layout
from .minimum import ACCEPT, AIM, Minimum, descended, survey
from .tails import is_sinking, reconsidered

__all__ = ["ACCEPT", "Minimum", "minimize", "minimize_boldly", "reach_of"]

_STEPS = 80  # of L-BFGS between Hessians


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
    serves for the first round. Unless `steps` are counted, a doubtful end is checked by a more careful search.
    """
    may_check = np.isinf(steps)
    for minimum in _rounds(f, x, active, layout, rounds, steps, basis):
        if may_check and is_sinking(f, x, minimum):
            if careful := reconsidered(f, x, minimum, active, layout):
                return careful
            may_check = False
    return (reconsidered(f, x, minimum, active, layout) if may_check else None) or minimum


def minimize_boldly(f: Function, x: np.ndarray, active: np.ndarray, layout: Layout, rounds: int) -> Minimum:
    """`minimize` without that check. It may follow an endless slope until there is nothing left but rounding."""
    *_, last = _rounds(f, x, active, layout, rounds, np.inf, None)
    return last


def _rounds(
    f: Function, x: np.ndarray, active: np.ndarray, layout: Layout, rounds: int, steps: float, basis: np.ndarray | None
) -> Iterator[Minimum]:
    most = _STEPS if basis is None else 3 * _STEPS  # which is often enough for one Hessian to do
    if basis is None and not f.has_exact_hessian:
        f, x, basis, steps = _approach(f, x, active, layout, steps)
    basis, last = np.diag(active.astype(float)) if basis is None else basis, np.inf
    for _ in range(rounds):
        point = _descend(f, x, basis, layout, int(min(most, steps)))
        f, steps, most = f.near(point.x), steps - point.steps, _STEPS
        yield (minimum := survey(f, point, active, layout))
        if minimum.curvature is None or steps <= 0:
            break
        x, basis, size = minimum.x, minimum.curvature.whitening, max(1, abs(minimum.value))
        if minimum.distance < AIM or minimum.value > last - 1e-12 * size:
            tried = (_descend(f, other, basis, layout, 0) for other in _exits(minimum, minimum.curvature, layout))
            lower = next((point for point in tried if point.value < minimum.value - 1e-9 * size), None)
            if lower is None:
                break
            x, basis = lower.x, np.diag(active.astype(float))
        last = minimum.value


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
    return descended(f, x, basis, reach_of(layout), steps)


def _exits(at: Minimum, curvature: Curvature, layout: Layout) -> Iterator[np.ndarray]:
    """Points that may be lower although the gradient is nil: back from an end, or off a saddle."""
    for i in np.flatnonzero(at.parked):
        for back in np.linspace(layout.start[i], at.x[i], 12, endpoint=False):
            yield np.where(np.arange(len(at.x)) == i, back, at.x)
    for direction in curvature.directions.T[curvature.strength < -WEAK][:3]:
        longest = min(4.0, 32 / np.abs(direction[layout.bounded]).max(initial=1e-9))
        for step in np.outer(longest * 0.5 ** np.arange(12), [1, -1]).ravel():
            yield at.x + step * direction
