"""Autoregressions and random walks, each of which ties an element only to its neighbours (Rue and Held 2005)."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.stats import norm

from ..engine.field import Field


class Autoregression(Field):
    """A stationary field with a correlation for each of its first axes."""

    def __init__(self, shape: tuple[int, ...], sd: Any, correlations: Sequence[Any]) -> None:
        self.event_shape, self.sd, self.correlations = shape, sd, tuple(correlations)

    def log_prob(self, x: Any) -> jax.Array:
        innovations, log_stretch = self._innovations(x)
        return norm.logpdf(innovations, 0, self.sd).sum() + log_stretch

    def scores(self, x: Any) -> jax.Array:
        return self._innovations(x)[0] / self.sd

    def from_scores(self, z: jax.Array, x: Any) -> jax.Array:
        for axis, correlation in enumerate(self.correlations):
            z = jnp.moveaxis(_correlated(jnp.moveaxis(z, axis, 0), correlation), 0, axis)
        return z * self.sd

    def _innovations(self, x: jax.Array) -> tuple[jax.Array, Any]:
        """Give independent values with the variance of x, and the log determinant of the map to them."""
        log_stretch: Any = 0.0
        for axis, correlation in enumerate(self.correlations):
            x = jnp.moveaxis(x, axis, 0)
            remaining = jnp.broadcast_to(1 - jnp.square(correlation), x.shape[1:])
            later = (x[1:] - correlation * x[:-1]) / jnp.sqrt(remaining)
            x = jnp.moveaxis(jnp.concatenate([x[:1], later]), 0, axis)
            log_stretch -= len(later) / 2 * jnp.log(remaining).sum()
        return x, log_stretch


def _correlated(z: jax.Array, correlation: Any) -> jax.Array:
    def step(last: jax.Array, z: jax.Array) -> tuple[jax.Array, jax.Array]:
        return (correlation * last + jnp.sqrt(1 - jnp.square(correlation)) * z,) * 2

    return jnp.concatenate([z[:1], jax.lax.scan(step, z[0], z[1:])[1]])


class Walk(Field):
    """Normal differences of that order, along the first axis."""

    def __init__(self, shape: tuple[int, ...], sd: Any, order: int) -> None:
        self.event_shape, self.sd, self.flat_rows = shape, sd, order

    def log_prob(self, x: Any) -> jax.Array:
        return norm.logpdf(jnp.diff(x, self.flat_rows, axis=0), 0, self.sd).sum()

    def scores(self, x: Any) -> jax.Array:
        return jnp.concatenate([x[: self.flat_rows] * jnp.nan, jnp.diff(x, self.flat_rows, axis=0) / self.sd])

    def from_scores(self, z: jax.Array, x: Any) -> jax.Array:
        differences = self.sd * z[self.flat_rows :]
        for order in reversed(range(self.flat_rows)):
            first = jnp.diff(x[: order + 1], order, axis=0)
            differences = jnp.cumsum(jnp.concatenate([first, differences]), axis=0)
        return differences
