"""The lowest points of a batch of curves in NumPy: a grid picks each valley, and SciPy finds its floor."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_minimum

_WALL = 1e100  # in place of an infinite or undefined height, at which SciPy would stop
_INSIDE = 1e-4  # of a cell: how far from an end of the grid to look for a fall away from it


def lowest(
    f: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, within: float = 1e-7
) -> tuple[np.ndarray, np.ndarray]:
    """Find each curve's lowest point over an ascending grid's range, to `within` that distance, and its height.

    `f` takes points along the last axis, and gives heights whose other axes are the batch. An end of the grid is
    returned exactly if the curve is still falling there.
    """
    heights = f(grid)
    grid, best = np.broadcast_to(grid, heights.shape), heights.argmin(axis=-1, keepdims=True)
    low, at, high = (np.take_along_axis(grid, (best + i).clip(0, grid.shape[-1] - 1), -1) for i in (-1, 0, 1))
    least = np.take_along_axis(heights, best, -1)

    def unfinished(x: np.ndarray, curves: np.ndarray) -> np.ndarray:
        """Give the heights of the curves that SciPy still asks for."""
        points = at.copy()
        points.flat[curves] = x
        return np.fmin(f(points).flat[curves], _WALL)

    middle = np.where((at == low) | (at == high), at + _INSIDE * (low + high - 2 * at), at)
    curves = np.arange(at.size).reshape(at.shape)
    found = find_minimum(unfinished, (low, middle, high), args=(curves,), tolerances={"xatol": within, "frtol": 1e-14})
    is_lower = found.f_x < np.fmin(least, _WALL)
    return np.where(is_lower, found.x, at)[..., 0], np.where(is_lower, found.f_x, least)[..., 0]
