"""The search over the parameters that are not random, where each value of the marginal objective is costly.

The Hessian is taken as B = C + A, as in the structured secant methods of Nocedal and Wright (2006, section 10.3). C is
the rough Hessian, which is cheap. A is the curvature of the log determinant, which is not, so it is learnt by their
symmetric rank-one update (equation 6.24). That takes about half the steps of L-BFGS.

It departs from their Algorithm 6.2 in having no trust region. B is made positive definite by its eigenvalues' sizes,
and a line search backtracks along its Newton step (Algorithm 3.1). Each search for the mode starts from the last.
"""

from typing import Any, NamedTuple

import numpy as np

from ..curvature import Curvature
from ..descent import C1, C2, ROUNDING, STALE, Control, Point

_TRIALS = 20
_SETTLED = 0.1  # standard errors: over a shorter step, C has not changed enough to take again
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
    the identity. With one, the basis only says which elements move.
    """
    start, moving, k = here.x, np.asarray(basis.any(axis=0)), 0
    trust = np.inf if guess is None else 1.0  # since a wild first step makes a long search for the mode
    c = np.zeros(basis.shape) if guess is None else basis.T @ here.marginal.rough_hessian(here.x) @ basis
    a = np.eye(len(basis)) if guess is None else basis.T * guess @ basis
    while k < control.iterations and np.isfinite([here.value, here.gradient.sum(), c.sum(), a.sum()]).all():
        root, g = Curvature.of(c + a, moving).basis(floor=1e-3), here.gradient @ basis
        if np.abs(g if guess is None else g @ root).max() <= control.tolerance:
            break
        p, max_step = -root @ (g @ root), np.minimum(control.max_step, trust * np.maximum(np.abs(here.x), 1))
        there, alpha = _line_search(here, basis @ p, max_step)
        if there is None:
            break
        s, length, trust = alpha * p, alpha * np.linalg.norm(g @ root), 1.5 * trust
        if guess is not None and length > _SETTLED:
            c = basis.T @ there.marginal.rough_hessian(there.x) @ basis
            v = (there.from_determinant - here.from_determinant) @ basis - a @ s  # y - As, for the determinant's own y
        else:
            v = (there.gradient - here.gradient) @ basis - (c + a) @ s  # y - Bs
        if abs(v @ s) > _R * length * np.linalg.norm(v @ root):
            a = a + np.outer(v, v) / (v @ s)
        here, k = there, k + 1
        if (np.abs(here.x - start) > STALE * control.max_step).any():
            break
    return here.marginal, Point(here.x, here.value, here.gradient @ basis, k)


def _line_search(here: Evaluation, move: np.ndarray, max_step: np.ndarray) -> tuple[Evaluation | None, float]:
    """Find the first point along the move that is lower, and the step length alpha that leads there."""
    with np.errstate(divide="ignore"):
        alpha, slope = min(1.0, np.min(max_step / np.abs(move))), here.gradient @ move
    noise = ROUNDING * abs(here.value)
    for _ in range(_TRIALS):
        there = here.marginal.evaluate(here.x + alpha * move, worth_a_gradient=here.value + noise)
        # Within rounding of the minimum the values say nothing, so the slope decides.
        level = there.value <= here.value + noise and there.gradient @ move <= -C2 * slope
        if (there.value < here.value + C1 * alpha * slope or level) and np.isfinite(there.gradient).all():
            return there, alpha
        if -alpha * slope < noise / 1e3:
            break
        alpha /= 4
    return None, 0.0
