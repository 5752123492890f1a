"""What the algorithms need of a function that they minimize, and exact derivatives of any such function."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.compiling import compiled, fetched
from .descent import Point, descend

_COLUMNS = 32  # of a Jacobian at a time: bounds its memory and keeps the work in cache
_FEW_COLUMNS, _FEW_NUMBERS = 300, 4_000_000  # in a Jacobian that is taken at once, which compiles sooner


class Derivatives(NamedTuple):
    gradient: np.ndarray
    hessian: np.ndarray
    report: Any = None  # an objective's `Report` at that point, if it came with them


class Function:
    """A function of the flat vector x. Each subclass is a pytree, so that its arrays are a program's arguments."""

    has_exact_hessian: ClassVar[bool] = True
    can_be_batched: ClassVar[bool] = True  # by `vmap`

    def __call__(self, x: jax.Array) -> jax.Array:
        raise NotImplementedError

    def near(self, x: np.ndarray) -> Self:
        """The same function, readied for points around x."""
        return self

    def derivatives(self, x: np.ndarray) -> Derivatives:
        return Derivatives(*fetched(_exact(self, x)))

    def descended(
        self, x: np.ndarray, basis: np.ndarray, reach: np.ndarray, steps: int, tol: float
    ) -> tuple[Self, Point]:
        """`descend`, in NumPy's arrays, and with the function as readied for the end."""
        return self, fetched(descend(self, x, basis, reach, steps, float(tol)))

    def values_at(self, points: np.ndarray) -> list[float]:
        """From a program that a fit has compiled already."""
        basis, reach = jax.device_put(np.eye(points.shape[1])), np.full(points.shape[1], np.inf)
        return [float(end.value) for end in [descend(self, x, basis, reach, 0, 0.0) for x in points]]

    def approached(
        self, x: np.ndarray, basis: np.ndarray, reach: np.ndarray, steps: int, tol: float
    ) -> tuple[Self, Point]:
        """`descended`, where the basis is only a guess, and a function that knows better may ignore its scales."""
        return self.descended(x, basis, reach, steps, tol)


def jacobian(f: Callable[[jax.Array], Any], x: jax.Array) -> tuple[Any, Any]:
    """The value of a function that gives vectors, and the derivatives of each with a row for each element of x."""
    value, along = jax.linearize(f, x)

    def rows(numbers: jax.Array) -> Any:
        return jax.vmap(along)((jnp.arange(x.size) == numbers[:, None]).astype(float))

    if x.size <= _FEW_COLUMNS and x.size * sum(map(jnp.size, jax.tree.leaves(along))) <= _FEW_NUMBERS:
        return value, rows(jnp.arange(x.size))
    chunks = -(-x.size // _COLUMNS)
    derivatives = jax.lax.map(rows, jnp.arange(chunks * -(-x.size // chunks)).reshape(chunks, -1))
    return value, jax.tree.map(lambda each: jnp.concatenate(each)[: x.size], derivatives)


@compiled
def _exact(f: Function, x: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jacobian(jax.grad(f), x)
