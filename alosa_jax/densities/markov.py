"""A Gaussian Markov random field whose precision is a weighted sum of sparse matrices (Rue and Held 2005)."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import jaxpr_as_fun

from ..engine.data import PackedSparse
from ..engine.field import Field
from ..matrices.factors import Factor, assembled, inverse_at
from ..matrices.ordering import find_ordering
from ..runtime.fingerprint import Fingerprint


class Markov(Field):
    """Such a field along the first axis. Further axes hold independent ones."""

    def __init__(self, shape: tuple[int, ...], precision: "Precision", weights: jax.Array) -> None:
        self.event_shape, self.precision, self.weights = shape, precision, weights

    def log_prob(self, x: Any) -> jax.Array:
        copies, squares = x.size // len(x), self.precision.quadratic_form(self.weights, x)
        return (copies * self.precision.log_determinant(self.weights) - squares - x.size * np.log(2 * np.pi)) / 2

    def scores(self, x: Any) -> jax.Array:
        """Multiply by the transposed root of the covariance and by the precision, which together undo that root."""
        back = jax.vjp(lambda z: self.from_scores(z, x), jnp.zeros(x.shape))[1]
        return back(jax.grad(self.precision.quadratic_form, 1)(self.weights, x) / 2)[0]

    def from_scores(self, z: jax.Array, x: Any) -> jax.Array:
        ordering, factor = self.precision.ordering, self.precision.factor(self.weights)
        fields = jax.vmap(lambda z: ordering.scatter(factor.spread(ordering.gather(z))), 1, 1)
        return fields(z.reshape(len(z), -1)).reshape(z.shape)


class Precision:
    """Symmetric matrices, as their elements at each place in the lower triangle where any has one."""

    def __init__(self, matrices: Sequence[Any]) -> None:
        from scipy.sparse import csr_array, eye_array, tril

        self.size = matrices[0].shape[0]
        pattern: Any = sum((abs(each) + abs(each.T) for each in matrices), eye_array(self.size)) != 0
        self._rows, self._columns = (each.astype(np.int32) for each in tril(pattern, format="csr").nonzero())
        self._elements = np.array([each[self._rows, self._columns] for each in matrices])
        self._count = np.where(self._rows == self._columns, 1.0, 2.0)  # of the places that each element stands for
        self.ordering: Any = find_ordering(csr_array(pattern))
        self._position = self.ordering.position(self._rows, self._columns).astype(np.int32)

    def __repr__(self) -> str:
        """Name its content, by which a trace that holds it is known."""
        return f"Precision({Fingerprint(self._rows, self._columns, self._elements).digest.hex()})"

    def quadratic_form(self, weights: jax.Array, x: jax.Array) -> jax.Array:
        products = (x[self._rows] * x[self._columns]).reshape(len(self._rows), -1).sum(axis=1)
        return weights @ self._elements * self._count @ products

    def factor(self, weights: jax.Array) -> Factor:
        return assembled(self.ordering, self._position, weights @ self._elements).factor()

    @cached_property
    def log_determinant(self) -> Any:
        """Give it as a function of the weights. Its slopes are the traces of each matrix times the inverse."""

        def exactly(weights: jax.Array) -> tuple[jax.Array, jax.Array]:
            traces = self._elements @ (self._count * inverse_at(factor := self.factor(weights), self._position))
            return 2 * factor.half_log_determinant(), traces

        @jax.custom_jvp
        def with_slopes(weights: jax.Array) -> tuple[jax.Array, jax.Array]:
            return exactly(weights)

        @with_slopes.defjvp
        def _curvature(primals: Any, tangents: Any) -> Any:
            """Take the whole Hessian, a row at a time, so that no factor is kept for later derivatives."""
            (weights,), (move,) = primals, tangents
            value, slopes = with_slopes(weights)
            # Scaling every weight only scales the slopes, which gives the row for the largest part of the sum.
            others = jnp.roll(jnp.eye(len(weights)), known := jnp.argmax(jnp.abs(weights * slopes)), 1)[1:]
            rows = jax.lax.map(lambda row: jax.jvp(exactly, (weights,), (row,))[1][1], others)
            last = -(slopes + others @ weights @ rows) / weights[known]
            hessian = others.T @ rows + jnp.outer(jnp.arange(len(weights)) == known, last)
            return (value, slopes), (slopes @ move, hessian @ move)

        @jax.custom_jvp
        def log_determinant(weights: jax.Array) -> jax.Array:
            return 2 * self.factor(weights).half_log_determinant()

        @log_determinant.defjvp
        def _slope(primals: Any, tangents: Any) -> Any:
            value, slopes = with_slopes(*primals)
            return value, slopes @ tangents[0]

        # Traced once, where a function would be traced again at every fit.
        run = jaxpr_as_fun(
            jax.make_jaxpr(jax.jit(log_determinant))(jax.ShapeDtypeStruct((len(self._elements),), float))
        )
        return lambda weights: run(weights)[0]


def precision_of(matrices: Sequence[Any]) -> Precision:
    """Check and order the matrices, unless that was lately done for equal ones."""
    if any(isinstance(each, jax.core.Tracer) for each in matrices):
        raise TypeError("gmrf takes SciPy sparse matrices. Put each into the data as scipy.sparse.csr_array(matrix).")
    return _precision(tuple(map(PackedSparse.of, matrices)))


@lru_cache(maxsize=4)
def _precision(packed: tuple[PackedSparse, ...]) -> Precision:
    matrices = [each.unpacked() for each in packed]
    for number, each in enumerate(matrices):
        if each.shape != matrices[0].shape[:1] * 2:
            raise ValueError(f"The matrices must be square and of one size, but number {number} is {each.shape}.")
        if not abs(each - each.T).max() <= 1e-10 * abs(each).max():
            raise ValueError(f"Matrix number {number} is not symmetric, or is not finite. Give both of its triangles.")
    return Precision(matrices)
