"""Finds which random effects interact, from products with their Hessian.

The effects are cut into a few stretches, and a product for each shows which stretches interact. Every stretch is then
cut again, until each is one effect. What is known at one scale colours the next, so a chain of any length needs about a
dozen products at each.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .colouring import elements_read, find_colours

Multiply = Callable[[np.ndarray], np.ndarray]  # each row of a matrix, times the Hessian

MOST_ELEMENTS = 25_000_000  # of the Hessian that are not zero
_CUTS = 4
_AT_ONCE = 32  # products


def find_pattern(multiply: Multiply, size: int) -> Any:
    """Find where the Hessian is not zero, as a symmetric SciPy array in rows with a true diagonal."""
    neighbours = typical_neighbours(multiply, size)
    refuse_beyond(MOST_ELEMENTS, neighbours * size, size)
    if neighbours > size / 2:
        return full_pattern(size)
    pattern, length = full_pattern(1), 1
    while length < size:
        length *= _CUTS
    while (length := length // _CUTS) >= 1:
        pattern = _refined(pattern, multiply, np.arange(size) // length)
    return pattern


def full_pattern(size: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array(np.ones((size, size), bool))


def refuse_beyond(most: float, needed: float, size: int) -> None:
    if needed > most:
        raise ValueError(
            f"The {size:,} random effects are too closely connected to integrate out: their Hessian needs "
            f"{needed:,.0f} numbers, and the limit is {most:,.0f}. Look for what ties each to many others, such as "
            "a cumulative sum, a mean taken off them, sum_to_zero or a dense covariance. Make the states themselves "
            "the effects, with a density for each given its neighbours, or use fewer."
        )


def typical_neighbours(multiply: Multiply, size: int) -> float:
    """Count the elements that are not zero in a typical column, from a few whole ones."""
    chosen = np.random.default_rng(0).choice(size, 8, replace=False)
    return float(np.median(_not_zero(multiply(1.0 * (np.arange(size) == chosen[:, None]))).sum(axis=1)))


def _refined(coarse: Any, multiply: Multiply, stretch: np.ndarray) -> Any:
    """Find the pattern among the effects' stretches, from that among stretches `_CUTS` times as long."""
    from scipy.sparse import csr_array, eye_array

    colour = find_colours(coarse, np.arange(coarse.shape[0]))
    rows, columns = elements_read(coarse, colour)
    source = csr_array((columns + 1, (colour[columns], rows)))  # by colour and row; 0 where nothing is read
    product = colour[stretch // _CUTS] * _CUTS + stretch % _CUTS
    weights = np.random.default_rng(0).uniform(1, 2, len(stretch))  # so that elements do not cancel
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))

    pairs, count = [], 0
    for batch in np.split(used := np.unique(product), range(_AT_ONCE, len(used), _AT_ONCE)):
        touched = _not_zero(multiply(weights * (product == batch[:, None])))
        which, row = np.logical_or.reduceat(touched, starts, axis=1).nonzero()
        parent = source[batch // _CUTS].toarray()[which, row // _CUTS] - 1
        column = parent * _CUTS + batch[which] % _CUTS
        pairs.append(np.array([row, column])[:, (parent >= 0) & (column < len(starts))])
        refuse_beyond(MOST_ELEMENTS, count := count + 2 * pairs[-1].shape[1], len(stretch))
    half = csr_array((np.ones(count // 2, bool), tuple(np.hstack(pairs))), shape=(len(starts),) * 2)
    return half + half.T + eye_array(len(starts), dtype=bool, format="csr")


def _not_zero(products: np.ndarray) -> np.ndarray:
    """Mark what is not zero or NaN, so that a fault in the model is reported as one, not as a dense Hessian."""
    return np.abs(products) > 0
