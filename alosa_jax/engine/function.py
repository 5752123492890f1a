"""What the algorithms need of a function that they minimize, and exact derivatives of any such function."""

from collections.abc import Callable
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.compiling import compiled
from .descent import Point, descend

_COLUMNS = 32  # of a Jacobian at a time: bounds its memory and keeps the work in cache


class Function:
    """A function of the flat vector x. Each subclass is a pytree, so that its arrays are a program's arguments."""

    has_exact_hessian: ClassVar[bool] = True
    can_be_batched: ClassVar[bool] = True  # by `vmap`

    def __call__(self, x: jax.Array) -> jax.Array:
        raise NotImplementedError

    def near(self, x: np.ndarray) -> Self:
        """The same function, readied for points around x."""
        return self

    def gradient_and_hessian(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return jax.device_get(_exact(self, x))

    def descended(
        self, x: np.ndarray, basis: np.ndarray, reach: np.ndarray, steps: int, tol: float
    ) -> tuple[Self, Point]:
        """`descend`, in NumPy's arrays, and with the function as readied for the end."""
        return self, jax.device_get(descend(self, x, basis, reach, steps, float(tol)))

    def values_at(self, points: np.ndarray) -> list[float]:
        """From a program that a fit has compiled already."""
        basis, reach = jax.device_put((np.eye(points.shape[1]), np.full(points.shape[1], np.inf)))
        return [float(end.value) for end in [descend(self, x, basis, reach, 0, 0.0) for x in points]]

    def approached(
        self, x: np.ndarray, basis: np.ndarray, reach: np.ndarray, steps: int, tol: float
    ) -> tuple[Self, Point]:
        """`descended`, where the basis is only a guess, and a function that knows better may ignore its scales."""
        return self.descended(x, basis, reach, steps, tol)


def jacobian(f: Callable[[jax.Array], jax.Array], x: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The value of a vector function, and its derivatives with a row for each element of x."""
    value, along = jax.linearize(f, x)
    chunks = max(1, -(-x.size // _COLUMNS))
    rows = jnp.arange(chunks * -(-x.size // chunks)).reshape(chunks, -(-x.size // chunks))
    derivatives = jax.lax.map(jax.vmap(lambda i: along((jnp.arange(x.size) == i).astype(float))), rows)
    return value, derivatives.reshape(-1, value.size)[: x.size]


@compiled
def _exact(f: Function, x: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jacobian(jax.grad(f), x)
