"""Derivatives, and what a Hessian says about the directions in which a function is curved."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.cores import on_cores
from ..runtime.one_fit import part_of_a_fit
from .descent import Function, descend
from .laplace.marginal import Marginal, rough_hessian

_COLUMNS = 32  # of a Jacobian at a time: bounds its memory and keeps the work in cache

WEAK = 1e-6  # an eigenvalue below this may belong to a ridge
FLAT = 1e-13  # and one below this is lost in rounding


def jacobian(f: Callable[[jax.Array], jax.Array], x: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The value of a vector function, and its derivatives with a row for each element of x."""
    value, along = jax.linearize(f, x)
    chunks = max(1, -(-x.size // _COLUMNS))
    rows = jnp.arange(chunks * -(-x.size // chunks)).reshape(chunks, -(-x.size // chunks))
    derivatives = jax.lax.map(jax.vmap(lambda i: along((jnp.arange(x.size) == i).astype(float))), rows)
    return value, derivatives.reshape(-1, value.size)[: x.size]


def gradient_and_hessian(f: Function, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Exact, but for the Hessian of a marginal objective, which is from central differences of its exact gradient.

    That one would take fourth derivatives, which are many times slower to compile than the whole fit is to run.
    """
    if not isinstance(f, Marginal):
        return jax.device_get(_exact(f, x))
    axes, anywhere = np.eye(len(x)), np.full(len(x), np.inf)

    def gradient(at: np.ndarray) -> np.ndarray:
        return np.asarray(descend(f, at, axes, anywhere, 0, 0.0).gradient)  # which is compiled already

    scale = np.maximum(np.abs(np.diagonal(rough_hessian(f, x))), 1e-200) ** -0.5
    steps = 3e-4 * np.fmin(scale, np.where(f.bounded, 1.0, np.maximum(np.abs(x), 1.0)))
    hessian = np.array(on_cores(lambda move: gradient(x + move) - gradient(x - move), list(steps * axes))) / (
        2 * steps[:, None]
    )
    # Of each pair, trust the derivative of the gentler slope, in which rounding is the smaller.
    size = np.abs(np.diagonal(hessian))
    share = (size[:, None] + 1e-300) / (size + size[:, None] + 2e-300)
    return gradient(x), share * hessian + share.T * hessian.T


@part_of_a_fit
def _exact(f: Function, x: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jacobian(jax.grad(f), x)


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
        unit = hessian * scale * scale[:, None]
        if not active.all():
            unit = unit[np.ix_(active, active)]
        vectors, strength = _separate(unit)
        directions = np.zeros((len(active), len(strength)))
        directions[active] = vectors * scale[active, None]
        return cls(directions, strength, scale)

    @cached_property
    def whitening(self) -> np.ndarray:
        """The `basis` that trusts all curvature above rounding."""
        return self.basis(floor=FLAT)

    def basis(self, floor: float) -> np.ndarray:
        """A square matrix that whitens the active elements, treating negative curvature as positive."""
        basis = np.zeros((len(self.scale), len(self.scale)))
        basis[:, : len(self.strength)] = self.directions / np.sqrt(np.maximum(np.abs(self.strength), floor))
        return basis


def _separate(unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cholesky where it shows good conditioning, being ten times quicker, and eigenvectors otherwise."""
    with suppress(np.linalg.LinAlgError):
        inverse = _invert(np.linalg.cholesky(unit, upper=True))
        if np.einsum("ij,ij->", inverse, inverse) < 1 / WEAK:
            return inverse, np.ones(len(unit))
    strength, vectors = np.linalg.eigh(unit)
    return vectors, strength


def _invert(upper: np.ndarray) -> np.ndarray:
    """A triangle, by halves and in place. SciPy has this, but importing it takes ten times as long as a fit."""
    if len(upper) <= 32:
        upper[:] = np.linalg.inv(upper)
    else:
        half = len(upper) // 2
        upper[:half, half:] = -_invert(upper[:half, :half]) @ upper[:half, half:] @ _invert(upper[half:, half:])
    return upper
