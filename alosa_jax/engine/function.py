"""What the algorithms need of a function that they minimize, and exact derivatives of any such function."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.compiling import compiled, fetched
from ..runtime.devices import device_put
from .descent import Control, Point, descend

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
        """Give the same function, with a warm start for points around x."""
        return self

    def derivatives(self, x: np.ndarray) -> Derivatives:
        return Derivatives(*fetched(_exact(self, x)))

    def descend(self, x: np.ndarray, basis: np.ndarray, control: Control) -> tuple[Self, Point]:
        """Search from x. Give the function with a warm start at the end, and that point in NumPy's arrays."""
        return self, fetched(descend(self, x, basis, control._replace(tolerance=float(control.tolerance))))

    def descend_from_guess(self, x: np.ndarray, basis: np.ndarray, control: Control) -> tuple[Self, Point]:
        """Descend with a basis that is only a guess, whose scales a function that knows better may ignore."""
        return self.descend(x, basis, control)

    def point(self, x: np.ndarray) -> Point:
        """Give the value and the gradient by a search of no steps, whose program is compiled already."""
        return self.descend(x, np.eye(len(x)), Control(np.full(len(x), np.inf), 0, 0.0))[1]

    def values_at(self, points: np.ndarray) -> list[float]:
        """Give the values alone, in the same way."""
        basis, control = device_put(np.eye(points.shape[1])), Control(np.full(points.shape[1], np.inf), 0, 0.0)
        return [float(end.value) for end in [descend(self, x, basis, control) for x in points]]


def jacobian(f: Callable[[jax.Array], Any], x: jax.Array) -> tuple[Any, Any]:
    """Give the value of a function of vectors, and each one's derivatives with a row for each element of x."""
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
