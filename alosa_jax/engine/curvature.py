"""What a Hessian says about the directions in which a function is curved."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

WEAK = 1e-6  # an eigenvalue below this may belong to a ridge
FLAT = 1e-13  # and one below this is lost in rounding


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
        unit = hessian.copy() if active.all() else hessian[active].compress(active, axis=1)
        unit *= scale[active]
        unit *= scale[active, None]
        vectors, strength = _separate(unit)
        vectors *= scale[active, None]
        if active.all():
            return cls(vectors, strength, scale)
        directions = np.zeros((len(active), len(strength)))
        directions[active] = vectors
        return cls(directions, strength, scale)

    @cached_property
    def whitening(self) -> np.ndarray:
        """The `basis` that trusts all curvature above rounding."""
        return self.basis(floor=FLAT)

    def basis(self, floor: float) -> np.ndarray:
        """A square matrix that whitens the active elements, treating negative curvature as positive."""
        if len(self.strength) == len(self.scale) and (self.strength == 1).all():
            return self.directions
        basis = np.zeros((len(self.scale), len(self.scale)))
        basis[:, : len(self.strength)] = self.directions / np.sqrt(np.maximum(np.abs(self.strength), floor))
        return basis


def _separate(unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cholesky where it shows good conditioning, being ten times quicker, and eigenvectors otherwise."""
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        _invert_in_place(inverse := np.linalg.cholesky(unit, upper=True))
        if np.einsum("ij,ij->", inverse, inverse) < 1 / WEAK:
            return inverse, np.ones(len(unit))
    strength, vectors = np.linalg.eigh(unit)
    return vectors, strength


def _invert_in_place(upper: np.ndarray) -> None:
    """A triangular matrix, by halves. Importing SciPy's routine would take ten times as long as a fit."""
    if len(upper) <= 32:
        upper[:] = np.linalg.inv(upper)
        return
    first, second = slice(len(upper) // 2), slice(len(upper) // 2, None)
    _invert_in_place(upper[first, first])
    _invert_in_place(upper[second, second])
    upper[first, second] = -(upper[first, first] @ upper[first, second] @ upper[second, second])
