"""Finding a model's `Sparsity` once, remembering it, and checking that it still holds."""

from collections.abc import Hashable
from functools import lru_cache, partial
from typing import NamedTuple, Protocol

import jax
import numpy as np

from ...matrices.pattern import Multiply, find_pattern
from ...matrices.sparsity import Sparsity
from ...runtime.compiling import brief
from ...runtime.parallel import in_chunks
from ..objective import Joint
from .order import Order

FEW = 24  # effects, for which looking would cost more than it could save


class Hessian(NamedTuple):
    """Of the joint objective with respect to the effects, at one point. It is known only by its products."""

    joint: Joint
    order: Order
    x: np.ndarray
    effects: np.ndarray

    @property
    def size(self) -> int:
        return len(self.effects)

    def multiply(self, rows: np.ndarray) -> np.ndarray:
        return in_chunks(partial(_products, self), 8, rows)


class Multiplied(Protocol):
    """Any Hessian of a model that is known only by its products."""

    @property
    def joint(self) -> Joint: ...

    @property
    def size(self) -> int: ...

    @property
    def multiply(self) -> Multiply: ...


class _Known(NamedTuple):
    sparsity: Sparsity
    zeros: int


def sparsity_at(hessian: Multiplied) -> Sparsity:
    """The one last found for this model, if its Hessian has just the same zeros, so the past changes no result."""
    if (size := hessian.size) <= FEW:
        return Sparsity.dense(size)
    memory = _memory(jax.tree.structure(hessian.joint), size)
    for known in memory:
        if _zeros(known.sparsity, hessian) == known.zeros:
            return known.sparsity
    sparsity = Sparsity.of(find_pattern(hessian.multiply, size))
    if (zeros := _zeros(sparsity, hessian)) is not None:
        memory[:] = [_Known(sparsity, zeros)]
    return sparsity


def widened(sparsity: Sparsity, hessian: Hessian) -> Sparsity | None:
    """One that also has the interactions at this point, or None if it lacks none."""
    if sparsity.measured(hessian.multiply) is not None:
        return None
    known = sparsity.pattern()
    pattern = known + find_pattern(hessian.multiply, len(hessian.effects))
    return Sparsity.of(pattern) if pattern.nnz > known.nnz else None


@lru_cache(maxsize=8)
def _memory(model: Hashable, size: int) -> list[_Known]:
    return []


def _zeros(sparsity: Sparsity, hessian: Multiplied) -> int | None:
    """A hash of where the Hessian is zero, or None if the sparsity does not hold."""
    if (matrix := sparsity.measured(hessian.multiply)) is None:
        return None
    elements, scale = matrix.tocoo(), np.sqrt(np.abs(matrix.diagonal()))
    above_rounding = np.abs(elements.data) > 1e-12 * scale[elements.row] * scale[elements.col]
    return hash(np.array(elements.coords)[:, above_rounding].tobytes())


@brief
def _products(at: Hessian, rows: jax.Array) -> jax.Array:
    _, along = jax.linearize(jax.grad(lambda effects: at.joint(at.order.parts(at.x, effects))), at.effects)
    return jax.lax.map(along, rows)
