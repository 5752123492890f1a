"""What a Hessian says about the directions in which a function is curved."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

WEAK = 1e-6  # an eigenvalue below this may belong to a ridge
FLAT = 1e-13  # and one below this is lost in rounding


def is_modest(variance: Any, x: Any, bounded: Any) -> Any:
    """Tell, by element, that a variance is short of the vast ones that come where a slope has all but levelled off."""
    return variance < 1e4 * (1 + ~bounded * (x**2 - 1).clip(min=0))


@dataclass(frozen=True, eq=False)
class Curvature:
    """A Hessian as independent directions, found after scaling it to a unit diagonal so units do not matter.

    Attributes:
        directions: Columns d with `d @ hessian @ d` equal to `strength`, and no coupling between them.
            Elements that are not active have zero rows.
        strength: The eigenvalues, or ones where the Hessian is plainly positive definite.
        scale: The standard deviation that each element would have with all the others held.
    """

    directions: np.ndarray
    strength: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, hessian: np.ndarray, active: np.ndarray) -> "Curvature":
        diagonal = np.abs(np.diagonal(hessian))
        scale = np.where(diagonal > 1e-200, diagonal, 1.0) ** -0.5
        own = hessian if active.all() else hessian[active].compress(active, axis=1)
        vectors, strength = _separate(own, scale[active])
        if active.all():
            return cls(vectors, strength, scale)
        directions = np.zeros((len(active), len(strength)))
        directions[active] = vectors
        return cls(directions, strength, scale)

    @cached_property
    def whitening(self) -> np.ndarray:
        """Give the `basis` that trusts all curvature above rounding."""
        return self.basis(floor=FLAT)

    def basis(self, floor: float) -> np.ndarray:
        """Make a square matrix that whitens the active elements, treating negative curvature as positive."""
        if len(self.strength) == len(self.scale) and (self.strength == 1).all():
            return self.directions
        basis = np.zeros((len(self.scale), len(self.scale)))
        basis[:, : len(self.strength)] = self.directions / np.sqrt(np.maximum(np.abs(self.strength), floor))
        return basis


def _separate(hessian: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Decompose by Cholesky if that shows good conditioning, being ten times quicker, and else by eigenvectors."""
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        root = _inverse_root(hessian, np.zeros(hessian.shape))
        if np.sum(row_squares(root) / scale**2) < 1 / WEAK:
            return root, np.ones(len(root))
    strength, vectors = np.linalg.eigh(hessian * scale * scale[:, None])
    return vectors * scale[:, None], strength


def _inverse_root(matrix: np.ndarray, root: np.ndarray) -> np.ndarray:
    """Fill `root` with the inverse of the upper Cholesky factor, by halves, so that most of the work is products.

    Importing SciPy's routines would take ten times as long as a fit.
    """
    if len(matrix) <= 32:
        root[:] = np.linalg.inv(np.linalg.cholesky(matrix, upper=True))
        return root
    first, second = slice(len(matrix) // 2), slice(len(matrix) // 2, None)
    coupling = _inverse_root(matrix[first, first], root[first, first]).T @ matrix[first, second]
    _inverse_root(matrix[second, second] - coupling.T @ coupling, root[second, second])
    root[first, second] = -(root[first, first] @ coupling @ root[second, second])
    return root


def row_squares(root: np.ndarray) -> np.ndarray:
    """Give the diagonal of `root @ root.T`: the variances, if it is a square root of a covariance."""
    return np.einsum("ij,ij->i", root, root)
