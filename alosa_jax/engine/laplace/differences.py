"""A Hessian from differences of an exact gradient.

For the marginal objective an exact one would take fourth derivatives, which are many times slower to compile than the
fit is to run.
"""

from collections.abc import Callable

import numpy as np

from ...matrices.sparsity import Sparsity
from ...runtime.parallel import parallel_map
from ..curvature import WEAK, Curvature

Gradient = Callable[[np.ndarray], np.ndarray]
_MANY = 10  # parameters, from which one-sided differences save enough to be worth their larger error
_AGREES = 1e-5  # how closely differences must bear out a sparse pattern


def central_steps(rough: np.ndarray, units: np.ndarray) -> np.ndarray:
    return 3e-4 * np.fmin(np.maximum(np.abs(np.diagonal(rough)), 1e-200) ** -0.5, units)


def central(gradient: Gradient, x: np.ndarray, rough: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take central differences, in steps set by the `rough` Hessian and by the `units` of the function's shape."""
    steps = central_steps(rough, units)
    gradients = np.array(parallel_map(gradient, [*(x + np.diag(steps)), *(x - np.diag(steps)), x]))
    ahead, behind, here = gradients[: len(x)], gradients[len(x) : -1], gradients[-1]
    hessian = (ahead - behind) / (2 * steps[:, None])
    # Of each pair, trust the derivative of the gentler slope, in which rounding is the smaller.
    size = np.abs(np.diagonal(hessian))
    share = (size[:, None] + 1e-300) / (size + size[:, None] + 2e-300)
    # Rounding must not pass for curvature, as it would where a random walk's variance goes to zero.
    noise = np.abs(ahead + behind - 2 * here).max(axis=0, initial=0)
    lost = np.maximum(2 * steps * size, np.abs(here)) < 100 * noise
    return np.where(lost, 0.0, here), np.where(lost | lost[:, None], 0.0, share * hessian + share.T * hessian.T)


def sparse(sparsity: Sparsity, gradient: Gradient, x: np.ndarray, steps: np.ndarray) -> np.ndarray | None:
    """Take central differences in a few directions, or give None if the Hessian has elements outside this pattern."""

    def scaled(rows: np.ndarray) -> np.ndarray:
        up, down = np.split(np.array(parallel_map(gradient, [*(x + steps * rows), *(x - steps * rows)])), 2)
        return steps * (up - down) / 2

    hessian = sparsity.measured(scaled, _AGREES)
    return None if hessian is None else hessian.toarray() / np.outer(steps, steps)


def one_sided(
    gradient: Gradient, x: np.ndarray, rough: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Take one-sided differences, in half the work, or give None unless the minimum is plainly well determined.

    The steps are along directions that whiten the rough Hessian, so the error is about 1e-5 of the curvature in every
    direction, however weak. The result's asymmetry checks that.
    """
    if len(x) < _MANY or not np.isfinite(rough).all():
        return None
    curvature = Curvature.of(rough, np.ones(len(x), bool))
    basis = curvature.whitening
    if curvature.strength.min() < WEAK or (np.linalg.norm(basis, axis=1) > 10 * units).any():
        return None
    points = x + 1e-5 * basis.T
    gradients = np.array(parallel_map(gradient, [*points, x]))
    if not np.isfinite(gradients).all():
        return None
    hessian = np.linalg.solve(points - x, gradients[:-1] - gradients[-1])
    whitened = basis.T @ hessian @ basis
    if np.abs(whitened - whitened.T).max() > 1e-4 * np.linalg.eigvalsh(whitened)[0]:
        return None
    return gradients[-1], (hessian + hessian.T) / 2
