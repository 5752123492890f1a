"""The search over the parameters that are not random, where each value of the marginal objective is costly.

The Hessian is taken as B = C + A, as in the structured secant methods of Nocedal and Wright (2006, section 10.3). C is
the rough Hessian, which is cheap. A is the curvature of the log determinant, which is not, so it is learnt by their
symmetric rank-one update (equation 6.24). That takes about half the steps of L-BFGS.

Steps keep within a trust region (Algorithm 6.2). A long one can leave a variance so near zero that the mode is lost
in rounding. It departs from them in making B positive definite, by its eigenvalues' sizes, and in learning nothing from
a step that fails, whose gradient is not worked out. Each search for the mode starts from the last.
"""

from typing import Any, NamedTuple

import numpy as np

from ..curvature import Curvature
from ..descent import C1, C2, ROUNDING, STALE, Control, Point

_TRIALS = 20
_POOR, _GOOD = 0.25, 0.75  # shares of the predicted fall, past which the radius shrinks or grows
_SETTLED = 1.0  # standard errors: over a shorter step, C has not changed enough to take again
_R = 1e-3  # r of their equation 6.26, in the metric of B: an update with a smaller denominator is skipped


class Evaluation(NamedTuple):
    """The marginal objective at one point."""

    marginal: Any  # with a warm start at x
    x: np.ndarray
    value: float
    gradient: np.ndarray
    from_determinant: np.ndarray  # the part of the gradient that the rough Hessian knows nothing of


def secant_descent(
    here: Evaluation, basis: np.ndarray, control: Control, guess: np.ndarray | None = None
) -> tuple[Any, Point]:
    """Minimize as `descend` does, and also give the objective with a warm start at the end.

    Without a `guess` at the diagonal of A, the basis is trusted to whiten the whole Hessian, so C is 0 and A starts as
    the identity. With one, the basis is diagonal, with a 1 for each element that moves and otherwise a 0.
    """
    start, moving, k = here.x, np.asarray(basis.any(axis=0)), 0
    both_move = np.outer(moving, moving)
    c = np.zeros(basis.shape) if guess is None else both_move * here.marginal.rough_hessian(here.x)
    a, radius = (np.eye(len(basis)), np.inf) if guess is None else (basis * guess, 1.0)
    while k < control.iterations and np.isfinite([here.value, here.gradient.sum(), c.sum(), a.sum()]).all():
        curvature, g = Curvature.of(c + a, moving), here.gradient @ basis
        root = curvature.basis(floor=1e-3)
        if np.abs(g if guess is None else g @ root).max() <= control.tolerance:
            break
        # An element's unit is 1, or its standard error if that is larger, but never more than its own size.
        units = curvature.scale.clip(1, here.marginal.units(here.x)) if guess is not None else np.ones(len(g))
        directions = basis @ root if guess is None else moving[:, None] * root
        there, z, radius = _step(here, directions, root / units[:, None], radius, control.max_step)
        if there is None:
            break
        s, length = root @ z, np.linalg.norm(z)
        if guess is not None and length > _SETTLED:
            c = both_move * there.marginal.rough_hessian(there.x)
            v = (there.from_determinant - here.from_determinant) @ basis - a @ s  # y - As, for the determinant's own y
        else:
            v = (there.gradient - here.gradient) @ basis - (c + a) @ s  # y - Bs
        if abs(v @ s) > _R * length * np.linalg.norm(v @ root):
            a = a + np.outer(v, v) / (v @ s)
        here, k = there, k + 1
        if (np.abs(here.x - start) > STALE * control.max_step).any():
            break
    return here.marginal, Point(here.x, here.value, here.gradient @ basis, k)


def _step(
    here: Evaluation, root: np.ndarray, metric: np.ndarray, radius: float, max_step: np.ndarray
) -> tuple[Evaluation | None, np.ndarray, float]:
    """Find a lower point, at `root @ z` from here, where B is the identity in z. Give it, z and the next radius."""
    g, noise = here.gradient @ root, ROUNDING * abs(here.value)
    for _ in range(_TRIALS):
        z = _within(g, metric, radius)
        z /= max(1.0, np.max(np.abs(root @ z) / max_step))
        move, predicted, length = root @ z, -(g + z / 2) @ z, float(np.linalg.norm(metric @ z))
        there = here.marginal.evaluate(here.x + move, worth_a_gradient=here.value + noise)
        # Within rounding of the minimum the values say nothing, so the slope decides.
        fall, level = here.value - there.value, there.gradient @ move <= -C2 * (g @ z)
        if (fall > C1 * predicted or (fall >= -noise and level)) and np.isfinite(there.gradient).all():
            share = fall / predicted if predicted > 100 * noise else _GOOD
            return there, z, length / 2 if share < _POOR else max(radius, 2 * length * (share >= _GOOD))
        if predicted < noise / 1e3:
            break
        radius = length / 4
    return None, g, radius


def _within(g: np.ndarray, metric: np.ndarray, radius: float) -> np.ndarray:
    """Minimize g'z + z'z / 2 with `metric @ z` no longer than the radius, by Newton's method (Algorithm 4.3)."""
    if np.linalg.norm(metric @ g) <= radius:
        return -g
    squares, axes = np.linalg.eigh(metric.T @ metric)
    along, squares, multiplier = g @ axes, squares.clip(min=0), 0.0
    for _ in range(_TRIALS):
        parts = squares * (along / (1 + multiplier * squares)) ** 2
        multiplier += (parts.sum() ** 0.5 / radius - 1) * parts.sum() / (parts @ (squares / (1 + multiplier * squares)))
    return -axes @ (along / (1 + multiplier * squares))
