"""A sparse symmetric matrix from few products with it (Curtis, Powell and Reid 1974; Powell and Toint 1979).

Columns of one colour are summed in one product. Each element is read from whichever of its two columns has the lower
colour, so a column need only keep clear of others in the rows of its own colour or higher. An effect that meets all the
others therefore costs one product, and does not keep them from sharing.
"""

from typing import Any

import numpy as np


def find_colours(pattern: Any, order: np.ndarray) -> np.ndarray:
    """The fullest columns choose first, and otherwise they go in this order. `pattern` is a SciPy array in rows."""
    size, degree = pattern.shape[0], np.diff(pattern.indptr)
    if pattern.nnz == size**2:
        return np.arange(size)
    fullness = np.floor(np.log2(np.maximum(degree / np.median(degree), 1)))
    # Sets of colours are the bits of integers: those that each row has met, and those that are read in it.
    colour, met, read = np.empty(size, int), [0] * size, [-1] * size
    for column in order[np.argsort(-fullness[order], kind="stable")].tolist():
        rows, taken = pattern.indices[pattern.indptr[column] : pattern.indptr[column + 1]].tolist(), 0
        for row in rows:
            taken |= met[row] & read[row]
        first_free = ~taken & (taken + 1)
        for row in rows:
            met[row] |= first_free
        colour[column], read[column] = first_free.bit_length() - 1, 2 * first_free - 1
    return colour


def elements_read(pattern: Any, colour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns, with one of each symmetric pair: it is in that row of the product of that column's colour."""
    rows, columns = pattern.nonzero()
    read = colour[columns] <= colour[rows]
    return rows[read], columns[read]
