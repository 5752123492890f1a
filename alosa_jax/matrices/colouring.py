"""A sparse symmetric matrix from few products with it (Curtis, Powell and Reid 1974; Powell and Toint 1979).

Columns of one colour are summed in one product. Each element is read from whichever of its two columns has the lower
colour, so a column need only keep clear of others in the rows of its own colour or higher. An effect that meets all the
others therefore costs one product, and does not keep them from sharing.

Crossed factors need many colours, though each row meets only a few. Random mixtures of the colours then take their
place, and each row is unmixed by least squares (Newsam and Ramsdell 1983).
"""

from typing import Any, NamedTuple

import numpy as np

_SPARE = 4  # mixtures beyond the number of unknowns in a row, which keep its least squares well conditioned


class Reading(NamedTuple):
    """A plan for getting a matrix's elements. Each row has a few slots, one for each colour that it may meet."""

    directions: np.ndarray  # by product and column
    unmixing: np.ndarray | None  # by slot, product and row. None if each slot is simply one product
    column: np.ndarray  # by slot and row: that of the element which is read there, or -1

    @classmethod
    def of(cls, pattern: Any, colour: np.ndarray, at_once: int) -> "Reading":
        """Plan the products, padded to equal chunks of at most `at_once`."""
        from scipy.sparse import csr_array

        size, colours, (rows, columns) = len(colour), colour.max() + 1, elements_read(pattern, colour)
        met = pattern @ csr_array((np.ones(size, bool), (np.arange(size), colour)))
        slots = np.diff(met.indptr).max()
        if 2 * (slots + _SPARE) > colours or slots**2 > 8 * colours:
            column = np.full((_padded(colours, at_once), size), -1, np.int32)
            column[colour[columns], rows] = columns
            return cls(1.0 * (colour == np.arange(len(column))[:, None]), None, column)

        mixtures = np.random.default_rng(0).normal(size=(colours, _padded(slots + _SPARE, at_once)))
        row, each = met.sorted_indices().nonzero()
        slot = np.arange(len(row)) - met.indptr[row]
        mixing, column = np.zeros((size, slots, mixtures.shape[1])), np.full((slots, size), -1, np.int32)
        mixing[row, slot] = mixtures[each]
        column[slot[np.searchsorted(row * colours + each, rows * colours + colour[columns])], rows] = columns
        return cls(mixtures[colour].T, np.linalg.pinv(mixing).T, column)


def _padded(count: int, most: int) -> int:
    chunks = -(-count // most)
    return chunks * -(-count // chunks)


def find_colours(pattern: Any, order: np.ndarray, apart: Any = ()) -> np.ndarray:
    """Colour the columns of a SciPy array in rows: the fullest first, and otherwise in this order.

    The columns set `apart` go before all, and share colours only among themselves, so their rows meet few others.
    """
    size, degree = pattern.shape[0], np.diff(pattern.indptr)
    if pattern.nnz == size**2:
        return np.arange(size)
    fullness = np.floor(np.log2(np.maximum(degree / np.median(degree), 1)))
    # Sets of colours are the bits of integers: those that each row has met, and those that are read in it.
    colour, met, read = np.empty(size, int), [0] * size, [-1] * size
    order, used = order[np.argsort(-fullness[order], kind="stable")], 0
    for columns in (order[np.isin(order, apart)], order[~np.isin(order, apart)]):
        reserved = used
        for column in columns.tolist():
            rows, taken = pattern.indices[pattern.indptr[column] : pattern.indptr[column + 1]].tolist(), reserved
            for row in rows:
                taken |= met[row] & read[row]
            first_free = ~taken & (taken + 1)
            for row in rows:
                met[row] |= first_free
            colour[column], read[column], used = first_free.bit_length() - 1, 2 * first_free - 1, used | first_free
    return colour


def elements_read(pattern: Any, colour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the row and column of one of each symmetric pair. It is in that row of that column's colour's product."""
    rows, columns = pattern.nonzero()
    read = colour[columns] <= colour[rows]
    return rows[read], columns[read]
