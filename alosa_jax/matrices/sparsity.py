"""The structure of the random effects' Hessian: how to get it from products, and where each element then goes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .colouring import Reading, find_colours
from .factors import Matrix, assembled, inverse_at, stored
from .ordering import Bands, find_ordering
from .pattern import Multiply, refuse_beyond

_AT_ONCE = 32  # products, which keeps their work in cache
_MOST_STORED = 100_000_000  # numbers in a factor, or in the products. A fit holds several copies

_UNDONE = 1e-6  # the relative error with which factors may give back a vector


class Sparsity(NamedTuple):
    """A Hessian's `Ordering` and `Reading`, with the directions cut into chunks."""

    ordering: Any  # an `Ordering`, whose kind goes with that of the factors
    directions: Any
    unmixing: Any
    column: Any
    position: Any  # of each element that is read, in the flattened matrix; one past the last where none is

    @classmethod
    def of(cls, pattern: Any) -> "Sparsity":
        """Order and colour a pattern from `find_pattern`."""
        ordering, size = find_ordering(pattern), pattern.shape[0]
        refuse_beyond(_MOST_STORED, stored(ordering), size)
        orders = np.arange(size), ordering.place.argsort()
        colour = min((find_colours(pattern, order, ordering.border) for order in orders), key=np.max)
        refuse_beyond(_MOST_STORED, (colour.max() + 1) * size, size)

        directions, unmixing, column = Reading.of(pattern, colour, _AT_ONCE)
        position, read = np.full_like(column, stored(ordering)), column >= 0
        position[read] = ordering.position(read.nonzero()[1], column[read])
        return cls(ordering, directions.reshape(-(-len(directions) // _AT_ONCE), -1, size), unmixing, column, position)

    @classmethod
    def dense(cls, size: int) -> "Sparsity":
        """Lay out a few elements that may all interact, with no need to import SciPy."""
        each = np.arange(size)
        ordering, read = Bands(each.reshape(1, 1, size), each[:0], each), each[:, None] <= each
        column = np.where(read, each[:, None], -1).astype(np.int32)
        position = np.where(read, each * size + column, size**2).astype(np.int32)
        return cls(ordering, np.eye(size)[None], None, column, position)

    @property
    def products(self) -> int:
        return math.prod(self.directions.shape[:2])

    def steps_worth_a_hessian(self) -> float:
        """Estimate a Hessian's cost in steps of a gradient and a solve, with the few steps that follow it."""
        return 6 + self.products / 2 + self.ordering.width / 4

    def hessian(self, along: Callable[[jax.Array], jax.Array]) -> Matrix:
        """Assemble the Hessian from `along`, which multiplies by it."""
        return assembled(self.ordering, self.position, self._elements(jax.lax.map(jax.vmap(along), self.directions)))

    def solve(self, factor: Any, by_effect: jax.Array) -> jax.Array:
        return self.ordering.scatter(factor.solve(self.ordering.gather(by_effect)))

    def spread(self, factor: Any, z: jax.Array) -> jax.Array:
        """Multiply z by a square root of the Hessian's inverse."""
        return self.ordering.scatter(factor.spread(self.ordering.gather(z)))

    def variances(self, factor: Any) -> jax.Array:
        """Give the diagonal of the Hessian's inverse."""
        return self.ordering.scatter(factor.selected_inverse().diagonal_parts())

    def probe(self, factor: Any) -> jax.Array:
        """Give an irregular vector, each of whose elements is a few of its standard deviations."""
        return jnp.sqrt(self.variances(factor)) * (2 + jnp.sin(jnp.arange(1.0, self.column.shape[1] + 1) ** 2))

    def undoes(self, factor: Any, f: Callable[[jax.Array], jax.Array], x: jax.Array) -> jax.Array:
        """Tell whether the factors are those of f's whole Hessian at x, with no ridge or gap."""
        probe = self.probe(factor)
        return jnp.all(jnp.abs(self.solve(factor, jax.jvp(jax.grad(f), (x,), (probe,))[1]) / probe - 1) < _UNDONE)

    def partners(self, factor: Any) -> jax.Array:
        """Give a w for each direction v, so that v'Aw sums to the trace of A times the inverse, if A fits."""
        return self._partners(inverse_at(factor, self.position))

    def partners_for(self, probe: jax.Array) -> jax.Array:
        """Give partners whose sum is `probe @ A @ probe`. Where it is not, A has another pattern."""
        return self._partners(probe * probe[self.column])

    def pattern(self) -> Any:
        return self._symmetric(np.ones(self.column.shape)) != 0

    def measured(self, multiply: Multiply, tolerance: float = 1e-10) -> Any:
        """Measure the Hessian on the host, as a SciPy array. Give None if it has elements outside this pattern."""
        probe = np.random.default_rng(1).normal(size=len(self.ordering.place))
        products = multiply(np.vstack([*self.directions, probe]))
        hessian = self._symmetric(self._elements(products[:-1]))
        with np.errstate(invalid="ignore"):
            missed = np.abs(hessian @ probe - products[-1]) > tolerance * (abs(hessian) @ np.abs(probe))
        return None if missed.any() else hessian

    def _elements(self, products: Any) -> Any:
        products = products.reshape(self.products, -1)
        return products if self.unmixing is None else _combined(self.unmixing.swapaxes(0, 1), products)

    def _partners(self, weights: jax.Array) -> jax.Array:
        """Give the partners for a weighted sum of the elements. One that is off the diagonal stands for two."""
        weights = weights * jnp.where(self.column == jnp.arange(self.column.shape[1]), 1.0, 2.0 * (self.column >= 0))
        partners = weights if self.unmixing is None else _combined(self.unmixing, weights)
        return partners.reshape(self.directions.shape)

    def _symmetric(self, elements: np.ndarray) -> Any:
        from scipy.sparse import csr_array

        read, size = self.column >= 0, self.column.shape[1]
        rows, columns = read.nonzero()[1], self.column[read]
        half = csr_array((elements[read] / (1 + (rows == columns)), (rows, columns)), shape=(size, size))
        return half + half.T


def _combined(matrices: Any, rows: Any) -> Any:
    """Sum their products one by one, because XLA is slow to sum along a first axis."""
    return sum(matrix * row for matrix, row in zip(matrices, rows, strict=True))
