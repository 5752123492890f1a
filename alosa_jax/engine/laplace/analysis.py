"""Finding a model's `Sparsity` once, remembering it, and checking that it still holds."""

from collections.abc import Hashable
from functools import lru_cache, partial

import jax
import numpy as np

from ...matrices.pattern import Multiply, find_pattern
from ...matrices.sparsity import Sparsity
from ...runtime.compiling import brief
from ...runtime.parallel import in_chunks
from ..objective import Joint
from .order import Order

FEW = 24  # effects, for which looking would cost more than it could save


def multiplier(joint: Joint, order: Order, x: np.ndarray, effects: np.ndarray) -> Multiply:
    """Make the function that multiplies rows by the joint objective's Hessian in the effects, at one point."""
    return partial(in_chunks, partial(_products, joint, order, x, effects), 8)


def sparsity_at(joint: Joint, multiply: Multiply, size: int) -> Sparsity:
    """Find a Hessian's sparsity. The last is reused only if it has just the same zeros, so no result depends on it."""
    if size <= FEW:
        return Sparsity.dense(size)
    cached = _cache(jax.tree.structure(joint), size)
    for sparsity, zeros in cached:
        if _zeros(sparsity, multiply) == zeros:
            return sparsity
    sparsity = Sparsity.of(find_pattern(multiply, size))
    if (found := _zeros(sparsity, multiply)) is not None:
        cached[:] = [(sparsity, found)]
    return sparsity


def wider_sparsity(sparsity: Sparsity, multiply: Multiply) -> Sparsity | None:
    """Add the interactions of this Hessian to a sparsity, or give None if it lacks none."""
    if sparsity.measured(multiply) is not None:
        return None
    known = sparsity.pattern()
    pattern = known + find_pattern(multiply, known.shape[0])
    return Sparsity.of(pattern) if pattern.nnz > known.nnz else None


@lru_cache(maxsize=8)
def _cache(model: Hashable, size: int) -> list[tuple[Sparsity, int]]:
    return []


def _zeros(sparsity: Sparsity, multiply: Multiply) -> int | None:
    """Hash the places where the Hessian is zero, or give None if the sparsity does not hold."""
    if (matrix := sparsity.measured(multiply)) is None:
        return None
    elements, scale = matrix.tocoo(), np.sqrt(np.abs(matrix.diagonal()))
    above_rounding = np.abs(elements.data) > 1e-12 * scale[elements.row] * scale[elements.col]
    return hash(np.array(elements.coords)[:, above_rounding].tobytes())


@brief
def _products(joint: Joint, order: Order, x: jax.Array, effects: jax.Array, rows: jax.Array) -> jax.Array:
    _, along = jax.linearize(jax.grad(lambda effects: joint(order.parts(x, effects))), effects)
    return jax.lax.map(along, rows)
