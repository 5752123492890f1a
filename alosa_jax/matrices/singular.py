"""A normal distribution from a sparse precision that may be singular, worked out on the host."""

from typing import Any

import numpy as np

_RIDGE = 1e-14  # as a share of the diagonal. Any less curvature is rounding
_ITERATIONS = 6
_MOVES = 1e-8  # the share of a flat direction from which an element counts as part of it


class HeldNormal:
    """The density `exp(-slope @ d - d @ precision @ d / 2)` of a move d, with just enough of it held to be proper.

    The earliest elements that will serve are held, such as the first of a random walk.

    Raises:
        numpy.linalg.LinAlgError: If the density rises without end.
    """

    def __init__(self, precision: Any, slope: np.ndarray) -> None:
        self.free = np.flatnonzero(precision.diagonal())
        while self.free.size and (held := _to_hold(precision[self.free][:, self.free])).size:
            self.free = np.delete(self.free, held)
        self._size, self._slope = len(slope), slope[self.free]
        if self.free.size:
            self._factor = _factor(precision[self.free][:, self.free])
            if not ((pivots := self._factor.U.diagonal()) > 0).all():
                raise np.linalg.LinAlgError
            self._root = (self._factor.L * np.sqrt(pivots)).tocsr()[self._factor.perm_r]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        move = np.zeros(self._size)
        if self.free.size:
            move[self.free] = self._factor.solve(self._root @ rng.normal(size=len(self.free)) - self._slope)
        return move


def _factor(matrix: Any) -> Any:
    """Give its LDL' factors, as SuperLU's L and U with no pivoting."""
    from scipy.sparse.linalg import splu

    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _to_hold(matrix: Any) -> np.ndarray:
    """Find, in each connected group that is singular, the earliest element that moves along a flat direction.

    Inverse iteration finds that direction. The pivots would not show it, where it dies away along a chain.
    """
    from scipy.sparse import diags_array, eye_array
    from scipy.sparse.csgraph import connected_components

    scale = diags_array(np.abs(matrix.diagonal()) ** -0.5)
    matrix, group = (scale @ matrix @ scale).tocsr(), connected_components(matrix, directed=False)[1]
    factor, direction = (
        _factor(matrix + _RIDGE * eye_array(len(group))),
        np.random.default_rng(0).normal(size=len(group)),
    )
    for _ in range(_ITERATIONS):
        direction = factor.solve(direction)
        direction /= np.sqrt(np.bincount(group, direction**2))[group]
    is_flat = np.abs(np.bincount(group, direction * (matrix @ direction))) < _RIDGE
    moving = np.flatnonzero(is_flat[group] & (np.abs(direction) > _MOVES))
    return moving[np.unique(group[moving], return_index=True)[1]]
