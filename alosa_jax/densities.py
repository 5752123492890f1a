"""Log densities for random effects that are correlated in time or space (Rue and Held 2005).

Each returns one number, with its constants, to add to a log-likelihood. Each ties an effect only to its neighbours,
so the Laplace approximation stays sparse.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax.scipy.stats import norm
from jax.typing import ArrayLike

__all__ = ["ar1", "random_walk", "separable_ar1"]


def ar1(x: ArrayLike, sd: ArrayLike, correlation: ArrayLike) -> jax.Array:
    """Give the log density of a stationary first-order autoregression with mean zero, along the first axis of `x`.

    Further axes hold independent series, and `sd` and `correlation` may have a value for each.

    Args:
        x: The series, in order along the first axis.
        sd: The standard deviation of each element, not that of the innovations.
        correlation: Between one element and the next, strictly between -1 and 1.
    """
    x = _series(x, least=1, sd=sd, correlation=correlation)
    innovations, log_stretch = _innovations(x, correlation)
    return norm.logpdf(innovations, 0, sd).sum() + log_stretch


def random_walk(x: ArrayLike, sd: ArrayLike, order: int = 1) -> jax.Array:
    """Give the log density of normal steps along the first axis of `x`.

    Further axes hold independent walks, which may each have an `sd`.

    The first `order` elements have a flat density, so the data must tell where the walk starts. The model can then
    have no separate intercept, unless the first element is fixed or is given a density too.

    Args:
        x: The series, in order along the first axis.
        sd: The standard deviation of a step.
        order: 1 for steps in the level, or 2 for steps in the slope, which give a smooth trend.
    """
    if order < 1:
        raise ValueError(f"order must be at least 1; it is {order}.")
    return norm.logpdf(jnp.diff(_series(x, least=order + 1, sd=sd), order, axis=0), 0, sd).sum()


def separable_ar1(x: ArrayLike, sd: ArrayLike, correlations: Sequence[ArrayLike] | jax.Array) -> jax.Array:
    """Give the log density of a stationary field with mean zero, such as ages by years, that is `ar1` on each axis.

    Args:
        x: The field, with any number of axes.
        sd: The standard deviation of each element.
        correlations: One number for each axis of `x`, in order.
    """
    x, correlations, log_stretch = jnp.asarray(x, float), jnp.asarray(correlations), jnp.zeros(())
    if correlations.shape != (x.ndim,) or jnp.ndim(sd):
        raise ValueError(
            f"A field of shape {x.shape} takes one sd and {x.ndim} correlations, but they have the shapes "
            f"{jnp.shape(sd)} and {correlations.shape}."
        )
    for axis, correlation in enumerate(correlations):
        innovations, along_axis = _innovations(jnp.moveaxis(x, axis, 0), correlation)
        x, log_stretch = jnp.moveaxis(innovations, 0, axis), log_stretch + along_axis
    return norm.logpdf(x, 0, sd).sum() + log_stretch


def _innovations(x: jax.Array, correlation: ArrayLike) -> tuple[jax.Array, jax.Array]:
    """Give independent values with the variance of x, and the log determinant of the map to them."""
    remaining = jnp.broadcast_to(1 - jnp.square(correlation), x.shape[1:])
    later = (x[1:] - correlation * x[:-1]) / jnp.sqrt(remaining)
    return jnp.concatenate([x[:1], later]), -len(later) / 2 * jnp.log(remaining).sum()


def _series(x: ArrayLike, least: int, **settings: ArrayLike) -> jax.Array:
    x = jnp.asarray(x, float)
    if not x.ndim or len(x) < least:
        raise ValueError(f"x needs at least {least} along its first axis, but it has shape {x.shape}.")
    for name, value in settings.items():
        try:
            jnp.broadcast_to(value, x.shape[1:])
        except ValueError:
            raise ValueError(
                f"{name} has shape {jnp.shape(value)}, but x holds series of shape {x.shape[1:]} along its first "
                "axis. Give one value, or one for each series."
            ) from None
    return x
