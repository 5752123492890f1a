"""The search over the parameters that are not random, where each value of the marginal objective is costly.

The objective's Hessian is a rough one, which is cheap, plus the curvature of the log determinant, which is not. The
second is learnt from the gradients along the way, by symmetric rank-one updates (Nocedal and Wright 2006, sections 6.2
and 10.3). That takes about half the steps of L-BFGS, and each search for the effects' mode starts from the last.
"""

from typing import Any, NamedTuple

import numpy as np

from ..curvature import Curvature
from ..descent import ROUNDING, Point

_TRIALS = 20
_SETTLED = 0.1  # standard errors: over a shorter step, the rough Hessian has not changed enough to take again


class Visit(NamedTuple):
    """`marginal` is readied for points around x."""

    marginal: Any
    x: np.ndarray
    value: float
    gradient: np.ndarray
    from_determinant: np.ndarray  # the part of the gradient that the rough Hessian knows nothing of


def secant_descent(
    here: Visit, basis: np.ndarray, reach: np.ndarray, steps: int, tol: float, guess: np.ndarray | None = None
) -> tuple[Any, Point]:
    """As `descend`, and with the objective as readied for the end.

    Without a `guess` at the diagonal of the determinant's curvature, the basis is trusted to whiten the whole Hessian,
    and no rough one is taken. With one, the basis only says which elements move.
    """
    start, moving, count = here.x, np.asarray(basis.any(axis=0)), 0
    trust = np.inf if guess is None else 1.0  # since a wild first step makes a long search for the mode
    rough = np.zeros(basis.shape) if guess is None else basis.T @ here.marginal.rough_hessian(here.x) @ basis
    learnt = np.eye(len(basis)) if guess is None else basis.T * guess @ basis
    while count < steps and np.isfinite([here.value, here.gradient.sum(), rough.sum(), learnt.sum()]).all():
        root, slopes = Curvature.of(rough + learnt, moving).basis(floor=1e-3), here.gradient @ basis
        if np.abs(slopes if guess is None else slopes @ root).max() <= tol:
            break
        direction = -root @ (slopes @ root)
        there, share = _line_search(here, basis @ direction, np.minimum(reach, trust * np.maximum(np.abs(here.x), 1)))
        if there is None:
            break
        step, length, trust = share * direction, share * np.linalg.norm(slopes @ root), 1.5 * trust
        if guess is not None and length > _SETTLED:
            rough = basis.T @ there.marginal.rough_hessian(there.x) @ basis
            miss = (there.from_determinant - here.from_determinant) @ basis - learnt @ step
        else:
            miss = (there.gradient - here.gradient) @ basis - (rough + learnt) @ step
        if abs(miss @ step) > 1e-3 * length * np.linalg.norm(miss @ root):
            learnt = learnt + np.outer(miss, miss) / (miss @ step)
        here, count = there, count + 1
        if (np.abs(here.x - start) > 5 * reach).any():
            break
    return here.marginal, Point(here.x, here.value, here.gradient @ basis, count)


def _line_search(here: Visit, move: np.ndarray, reach: np.ndarray) -> tuple[Visit | None, float]:
    """The first point along the move that is lower, and the share of the move that leads there."""
    with np.errstate(divide="ignore"):
        share, slope = min(1.0, np.min(reach / np.abs(move))), here.gradient @ move
    noise = ROUNDING * abs(here.value)
    for _ in range(_TRIALS):
        there = here.marginal.visit(here.x + share * move, worth_a_gradient=here.value + noise)
        # Within rounding of the minimum the values say nothing, so the slope decides.
        level = there.value <= here.value + noise and there.gradient @ move <= -0.9 * slope
        if (there.value < here.value + 1e-4 * share * slope or level) and np.isfinite(there.gradient).all():
            return there, share
        if -share * slope < noise / 1e3:
            break
        share /= 4
    return None, 0.0
