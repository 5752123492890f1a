"""Log densities that NumPyro lacks: for random effects that are correlated in time or space, and for amounts.

Each returns one number, with its constants. Returned as a term of its own, that number is also marked, as an
`Observed` is, so that it can be simulated and has residuals.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from ..engine.field import Field
from ..engine.observed import Abridged, Observed, marked_number
from ..runtime.cores import importing
from .fields import Autoregression, Walk
from .markov import Markov, precision_of

__all__ = ["ar1", "gmrf", "random_walk", "separable_ar1", "tweedie"]


def ar1(x: ArrayLike, sd: ArrayLike, correlation: ArrayLike) -> jax.Array:
    """Give the log density of a stationary first-order autoregression with mean zero, along the first axis of `x`.

    Further axes hold independent series, and `sd` and `correlation` may have a value for each.

    Args:
        x: The series, in order along the first axis.
        sd: The standard deviation of each element, not that of the innovations.
        correlation: Between one element and the next, strictly between -1 and 1.
    """
    x = _series(x, least=1, sd=sd, correlation=correlation)
    return _term(Autoregression(x.shape, jnp.asarray(sd), [jnp.asarray(correlation)]), x)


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
    x = _series(x, least=order + 1, sd=sd)
    return _term(Walk(x.shape, jnp.asarray(sd), order), x)


def separable_ar1(x: ArrayLike, sd: ArrayLike, correlations: Sequence[ArrayLike] | jax.Array) -> jax.Array:
    """Give the log density of a stationary field with mean zero, such as ages by years, that is `ar1` on each axis.

    Args:
        x: The field, with any number of axes.
        sd: The standard deviation of each element.
        correlations: One number for each axis of `x`, in order.
    """
    x, correlations = jnp.asarray(x, float), jnp.asarray(correlations)
    if correlations.shape != (x.ndim,) or jnp.ndim(sd):
        raise ValueError(
            f"A field of shape {x.shape} takes one sd and {x.ndim} correlations, but they have the shapes "
            f"{jnp.shape(sd)} and {correlations.shape}."
        )
    return _term(Autoregression(x.shape, jnp.asarray(sd), list(correlations)), x)


def gmrf(x: ArrayLike, matrices: Sequence[Any], weights: Sequence[ArrayLike] | jax.Array) -> jax.Array:
    """Give the log density of a Gaussian Markov random field with mean zero, such as one on a mesh.

    Its precision, the inverse of its covariance, is the sum of each weight times its matrix. The density is NaN unless
    that sum is positive definite.

    Args:
        x: The field, with an element for each node along the first axis. Further axes hold independent fields.
        matrices: Symmetric SciPy sparse matrices. They may be among the data.
        weights: One number for each matrix.
    """
    x, weights = _series(x, least=1), jnp.asarray(weights, float)
    if not isinstance(matrices, Sequence) or not matrices or weights.shape != (len(matrices),):
        raise ValueError("gmrf takes a list of matrices and a list of as many numbers, as in gmrf(x, [c, g], [a, b]).")
    if len(x) != (precision := precision_of(matrices)).size:
        raise ValueError(f"x has {len(x)} along its first axis, but the matrices have {precision.size} rows.")
    return _term(Markov(x.shape, precision, weights), x)


def tweedie(
    y: ArrayLike, mean: ArrayLike, dispersion: ArrayLike, power: ArrayLike, seen: ArrayLike | None = None
) -> jax.Array:
    """Give the log density of amounts that can be exactly zero, such as the weights in a survey's tows.

    Args:
        y: The amounts.
        mean: Their mean. It and the next two are broadcast to the shape of `y`.
        dispersion: The variance is this times `mean ** power`.
        power: Strictly between 1, which is like a Poisson, and 2, which is a gamma.
        seen: As in `Observed`.
    """
    with importing:
        from .compound import Tweedie

    settings = (jnp.asarray(each, float) for each in (mean, dispersion, power))
    return marked_number(Observed(Tweedie(*settings), jnp.asarray(y, float), seen))


def _term(field: Field, x: jax.Array) -> jax.Array:
    return marked_number(Abridged(field.log_prob, field, x, None, None))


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
