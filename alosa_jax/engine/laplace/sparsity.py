"""The structure of the random effects' Hessian: how to get it from products, and where each element then goes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .banded import Banded, Factor
from .colouring import elements_read, find_colours
from .ordering import Ordering, find_ordering
from .pattern import Multiply, refuse_beyond

_AT_ONCE = 32  # products, which keeps their work in cache
_MOST_STORED = 100_000_000  # numbers in a factor, or in the products. A fit holds several copies


class Sparsity(NamedTuple):
    """`column` and `position` have the axes of the products: chunk, product within it, and row."""

    ordering: Ordering
    colour: Any  # for each effect, the product that it is in
    column: Any  # of the element of the Hessian that is read there, or -1
    position: Any  # of that element in a flattened `Banded`, or one past the last

    @classmethod
    def of(cls, pattern: Any) -> "Sparsity":
        """`pattern` is as `find_pattern` gives it."""
        ordering, size = find_ordering(pattern), pattern.shape[0]
        stored = sum(map(math.prod, ordering.shapes))
        refuse_beyond(_MOST_STORED, stored, size)
        colour = min((find_colours(pattern, order) for order in (np.arange(size), ordering.place.argsort())), key=max)
        refuse_beyond(_MOST_STORED, (colours := colour.max() + 1) * size, size)

        chunks = -(-colours // _AT_ONCE)
        shape = chunks, -(-colours // chunks), size
        column, position = np.full(shape, -1, np.int32), np.full(shape, stored, np.int32)
        rows, columns = elements_read(pattern, colour)
        at = *np.divmod(colour[columns], shape[1]), rows
        column[at], position[at] = columns, ordering.position(rows, columns)
        return cls(ordering, colour, column, position)

    def hessian(self, along: Callable[[jax.Array], jax.Array]) -> Banded:
        """From `along`, which multiplies by the Hessian. Padding gets a unit diagonal."""
        products, shapes = jax.lax.map(jax.vmap(along), self.directions()), self.ordering.shapes
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        flat = jnp.zeros(ends[-1]).at[self.position].set(products, mode="drop")
        matrix = Banded(*map(jnp.reshape, jnp.split(flat, ends[:-1]), shapes))
        padding = self.ordering.band == len(self.colour)
        return matrix._replace(diagonal=matrix.diagonal + padding[..., None] * jnp.eye(padding.shape[-1]))

    def unknown_factor(self) -> Factor:
        diagonal, _, edge, corner = (np.full(shape, np.nan) for shape in self.ordering.shapes)
        return Factor(diagonal, diagonal, edge, corner)

    def solve(self, factor: Factor, by_effect: jax.Array) -> jax.Array:
        return self.ordering.scatter(factor.solve(self.ordering.gather(by_effect)))

    def spread(self, factor: Factor, z: jax.Array) -> jax.Array:
        """A square root of the Hessian's inverse, times z."""
        return self.ordering.scatter(factor.spread(self.ordering.gather(z)))

    def directions(self, xp: Any = jnp) -> Any:
        """What the Hessian is multiplied by."""
        chunks, each, _ = self.column.shape
        return 1.0 * (self.colour == xp.arange(chunks * each).reshape(chunks, each, 1))

    def partners(self, factor: Factor) -> jax.Array:
        """A w for each direction v, such that v'Aw sums to the trace of A times the inverse, for A of this pattern."""
        flat = jnp.concatenate([part.ravel() for part in factor.selected_inverse()])
        return self._copies() * flat.at[self.position].get(mode="fill", fill_value=0.0)

    def partners_for(self, probe: jax.Array) -> jax.Array:
        """As `partners`, but such that the sum is `probe @ A @ probe`. Where it is not, A has another pattern."""
        return self._copies() * probe * probe[self.column]

    def pattern(self) -> Any:
        return self._symmetric(np.ones(self.column.shape)) != 0

    def measured(self, multiply: Multiply) -> Any:
        """The Hessian as a SciPy array, or None if it has elements outside this pattern. For use on the host."""
        size = len(self.colour)
        probe = np.random.default_rng(1).normal(size=size)
        products = multiply(np.vstack([self.directions(np).reshape(-1, size), probe]))
        hessian = self._symmetric(products[:-1].reshape(self.column.shape))
        with np.errstate(invalid="ignore"):
            missed = np.abs(hessian @ probe - products[-1]) > 1e-10 * (abs(hessian) @ np.abs(probe))
        return None if missed.any() else hessian

    def _copies(self) -> jax.Array:
        """How many times each element that is read occurs in the Hessian."""
        return jnp.where(self.column == jnp.arange(len(self.colour)), 1.0, 2.0 * (self.column >= 0))

    def _symmetric(self, products: np.ndarray) -> Any:
        from scipy.sparse import csr_array

        read = self.column >= 0
        rows, columns = read.nonzero()[2], self.column[read]
        half = csr_array((products[read] / (1 + (rows == columns)), (rows, columns)), shape=(len(self.colour),) * 2)
        return half + half.T
