"""The uncertainty that random effects keep when the other parameters are known (Kass and Steffey 1989)."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...matrices.factors import Factor
from ...matrices.sparsity import Sparsity
from ...runtime.compiling import brief
from ...runtime.parallel import in_chunks
from ..objective import Joint
from .order import Order


class Effects(NamedTuple):
    """The effects at their mode, with the factors of their Hessian there."""

    joint: Joint
    order: Order
    sparsity: Sparsity
    x: np.ndarray
    mode: np.ndarray  # NaN if there is none
    factor: Factor

    def joint_x(self, effects: Any, x: Any = None) -> jax.Array:
        return jnp.concatenate(self.order.parts(self.x if x is None else x, effects))

    def quantities(self, effects: jax.Array) -> jax.Array:
        return self.joint.flat_quantities(self.order.parts(self.x, effects))

    def moved(self, z: jax.Array) -> jax.Array:
        """Give the effects at z, in coordinates that their normal approximation makes standard normal."""
        return self.mode + self.sparsity.spread(self.factor, z)

    def variance(self) -> np.ndarray:
        """Give every quantity's variance. Those that join effects which do not interact take a solve each."""
        variance, exact = map(np.array, _local_variance(self))
        if (rest := np.flatnonzero(~exact & np.isfinite(variance))).size:
            variance[rest] = in_chunks(lambda rows: np.square(_root(self, rows)).sum(axis=1), 4, rest)
        return variance

    def root(self, rows: np.ndarray) -> np.ndarray:
        """Give a square root of the covariance of those quantities."""
        return in_chunks(partial(_root, self), 4, rows)

    def trace(self, form: Callable[[jax.Array, jax.Array], jax.Array]) -> tuple[jax.Array, jax.Array]:
        """Give the trace of each quantity's matrix A times the effects' covariance, and whether that is exact.

        `form(v, w)` gives v'Aw for them all. The trace is exact if A has no element outside the Hessian's pattern,
        which a random vector tests, and if its terms do not cancel.
        """
        sparsity, size = self.sparsity, len(self.mode)
        partners = sparsity.partners(self.factor)
        probe = sparsity.probe(self.factor)

        def add(sums: jax.Array, pair: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
            terms = jax.vmap(form, (None, 0))(*pair)
            return sums + jnp.stack([terms, jnp.abs(terms)]), None

        whole = form(probe, probe)
        both = jnp.stack([partners, sparsity.partners_for(probe)], axis=2).reshape(-1, 2, size)
        directions = sparsity.directions.reshape(-1, size)
        (trace, tested), sizes = jax.lax.scan(add, jnp.zeros((2, 2, len(whole))), (directions, both))[0]
        return trace, (jnp.abs(tested - whole) <= 1e-12 * sizes[1]) & (jnp.abs(trace) >= 1e-8 * sizes[0])


@brief
def _local_variance(effects: Effects) -> tuple[jax.Array, jax.Array]:
    _, along = jax.linearize(effects.quantities, effects.mode)
    return effects.trace(lambda v, w: along(v) * along(w))


@brief
def _root(effects: Effects, rows: jax.Array) -> jax.Array:
    return some_derivatives(lambda z: effects.quantities(effects.moved(z)), jnp.zeros_like(effects.mode), rows)[1]


def some_derivatives(f: Callable[[jax.Array], jax.Array], x: jax.Array, rows: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Give the value of a vector function, and those rows of its Jacobian."""
    values, back = jax.vjp(f, x)
    return values, jax.lax.map(lambda row: back(1.0 * (jnp.arange(len(values)) == row))[0], rows)
