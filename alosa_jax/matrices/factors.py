"""What is done alike with a sparse matrix in either of its layouts."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .banded import Banded, BandedFactor
from .frontal import Frontal, FrontalFactor
from .ordering import Ordering

Matrix = Banded | Frontal
Factor = BandedFactor | FrontalFactor


def stored(ordering: Ordering) -> int:
    """Count the numbers that a matrix holds."""
    return sum(map(math.prod, ordering.shapes))


def assembled(ordering: Ordering, position: Any, elements: jax.Array) -> Matrix:
    """Make a matrix from elements and their positions. Any that is past the end is left out."""
    ends = np.cumsum([math.prod(shape) for shape in ordering.shapes])
    flat = jnp.zeros(ends[-1]).at[position].set(elements, mode="drop")
    return ordering.matrix(list(map(jnp.reshape, jnp.split(flat, ends[:-1]), ordering.shapes)))


def inverse_at(factor: Factor, position: Any) -> jax.Array:
    """Give the inverse's elements at those positions, with 0 for any that is past the end."""
    flat = jnp.concatenate([part.ravel() for part in factor.selected_inverse().arrays])
    return flat.at[position].get(mode="fill", fill_value=0.0)


def ridged_factor(matrix: Matrix, least: float = 0.0) -> tuple[Factor, jax.Array]:
    """Factor with the least ridge that makes each piece positive definite; tell whether any needed more than `least`.

    A larger ridge would stall Newton's method in a narrow valley, whose floor is far flatter than the diagonal.
    """

    def attempt(state: Any) -> Any:
        failed = (factor := matrix.factor(ridge := state[1])).failed()
        return factor, jnp.where(failed, jnp.maximum(8 * ridge, 1e-7), ridge), failed.any() & (ridge.max() < 1e12)

    first = matrix.empty_factor(), jnp.full(matrix.pieces, least, float), jnp.array(True)
    factor, ridge, _ = jax.lax.while_loop(lambda state: state[2], attempt, first)
    return factor, (ridge > least).any()
