"""The Hessians of many parameters that are not random, from few products, where those too interact sparsely.

In a hierarchy each group may have a parameter of its own, such as a river's sigma, which meets only the shared ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...matrices.pattern import typical_neighbours
from ...matrices.sparsity import Sparsity
from ...runtime.parallel import parallel_map
from ..objective import Joint
from .analysis import sparsity_at
from .differences import Gradient

_MANY = 40  # parameters, below which one product for each is as quick
_AGREES = 1e-5  # how closely differences must bear out the pattern


class Rough(NamedTuple):
    """The marginal objective's Hessian without its log determinant, known by its products."""

    joint: Joint
    size: int
    multiply: Callable[[np.ndarray], np.ndarray]

    def sparsely(self) -> tuple[Sparsity, np.ndarray] | None:
        """Its sparsity and its elements, or None if it is small or not sparse."""
        if self.size <= _MANY or not 0 < typical_neighbours(self.multiply, self.size) < self.size / 5:
            return None
        sparsity = sparsity_at(self)
        hessian = sparsity.measured(self.multiply)
        return None if hessian is None else (sparsity, hessian.toarray())


def differenced(sparsity: Sparsity, gradient: Gradient, x: np.ndarray, steps: np.ndarray) -> np.ndarray | None:
    """The true Hessian by central differences, or None if it has elements that the rough one lacks."""

    def scaled(rows: np.ndarray) -> np.ndarray:
        up, down = np.split(np.array(parallel_map(gradient, [*(x + steps * rows), *(x - steps * rows)])), 2)
        return steps * (up - down) / 2

    hessian = sparsity.measured(scaled, _AGREES)
    return None if hessian is None else hessian.toarray() / np.outer(steps, steps)
