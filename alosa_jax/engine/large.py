"""A model with many parameters, none of them random, in time and memory that grow in proportion to their number.

Where each parameter interacts with few others, as years do with those a lifetime away, the Hessian is as sparse as
that of random effects, and the same factors serve for the search and for the standard errors. This is only for a
minimum that is plainly well determined. Bounds, ridges and limits are left to the dense search, which can name them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..matrices.factors import Factor, ridged_factor
from ..matrices.pattern import typical_neighbours
from ..matrices.sparsity import Sparsity
from ..runtime.compiling import compiled
from ..runtime.devices import device_put
from .curvature import is_modest
from .descent import Control, descend
from .laplace.analysis import multiplier, sparsity_at
from .laplace.effects import Effects
from .laplace.order import Order
from .layout import Layout
from .minimum import AIM, INNER_AIM
from .objective import Joint

MANY = 600  # parameters, below which dense algebra is the quicker
_MOST_DENSE = 12_000  # parameters. A fit holds about ten copies of their Hessian, each of over a gigabyte
_ROUNDS, _STEPS = 40, 25


class SparseMinimum(NamedTuple):
    """The end of a sparse search. `effects` has every parameter in the place of a random effect."""

    effects: Effects
    value: float
    gradient: np.ndarray


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Root:
    """A square root of the Hessian's inverse, or with no factor the identity, for either side of `@`."""

    sparsity: Sparsity
    factor: Factor | None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.sparsity.column.shape[1:] * 2

    def __matmul__(self, z: jax.Array) -> jax.Array:
        return z if self.factor is None else self.sparsity.spread(self.factor, z)

    def __rmatmul__(self, slopes: jax.Array) -> jax.Array:
        return jax.vjp(self.__matmul__, jnp.zeros_like(slopes))[1](slopes)[0]


def sparse_minimum(joint: Joint, layout: Layout) -> SparseMinimum | None:
    """Minimize with sparse factors, or give None if the Hessian is not sparse or the minimum is in any doubt."""
    x, nothing = layout.start, np.zeros(0)
    order = Order.of(layout.blocks, np.ones(len(x), bool))
    multiply = multiplier(joint, order, nothing, layout.near_start)
    if not 0 < typical_neighbours(multiply, len(x)) < min(len(x) / 4, MANY):
        return None
    root = _Root(sparsity := device_put(sparsity_at(joint, multiply, len(x))), None)
    for _ in range(_ROUNDS):
        control = Control(layout.max_step, _STEPS if root.factor else 3 * _STEPS, INNER_AIM)
        x, value, _, _ = descend(joint, x, root, control)
        factor, gradient, distance = _measure(joint, sparsity, x)
        if not np.isfinite(distance) or distance < AIM:
            break
        root = _Root(sparsity, factor)
    if not (distance < AIM and _is_plain(joint, sparsity, factor, x, layout.bounded)):
        return None
    return SparseMinimum(Effects(joint, order, sparsity, nothing, x, factor), float(value), np.asarray(gradient))


def refuse_if_too_large(size: int) -> None:
    if size > _MOST_DENSE:
        raise ValueError(
            f"This needs the whole Hessian of {size:,} parameters, and the limit is {_MOST_DENSE:,}. Past that, a "
            "model can only be fitted, and only if each parameter interacts with few others, has one phase, and is "
            "well determined inside its bounds. Use fewer parameters, or make most of them random effects."
        )


@compiled
def _measure(joint: Joint, sparsity: Sparsity, x: jax.Array) -> tuple[Factor, jax.Array, jax.Array]:
    """Give the Hessian's factors, with any ridge it needs; the gradient; and Newton's step in standard errors."""
    gradient, along = jax.linearize(jax.grad(joint), x)
    factor, _ = ridged_factor(sparsity.hessian(along))
    return factor, gradient, jnp.sqrt(gradient @ sparsity.solve(factor, gradient))


@compiled
def _is_plain(joint: Joint, sparsity: Sparsity, factor: Factor, x: jax.Array, bounded: jax.Array) -> jax.Array:
    """Tell whether every variance is modest, and the factors undo the true Hessian, with no ridge or gap."""
    return is_modest(sparsity.variances(factor), x, bounded).all() & sparsity.undoes(factor, joint, x)
