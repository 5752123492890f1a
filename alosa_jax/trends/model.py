"""A random walk in log abundance, seen with lognormal error, and its smoother.

With whole counts this is the Kalman smoother with a diffuse start. A year that has only a limit is given the normal
factor that matches the mean and variance of its level, by expectation propagation (Minka 2001).

A normal factor is held as its precision and its precision times its mean, so that factors multiply by adding.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.stats import norm

from .series import Series

_DIFFUSE = 1e-10  # the precision of the first level before any count
_LEAST_VARIANCE = 1e-10  # keeps the likelihood finite where a standard deviation is 0
_SWEEPS = 5  # in each direction, for a series with limits


class Smoothed(NamedTuple):
    """The fit at given standard deviations. `mean` and `variance` are by year, and then by contrast."""

    log_likelihood: Any
    mean: Any
    variance: Any


def smooth(sd: jax.Array, series: Series, contrasts: jax.Array) -> Smoothed:
    """Smooth a series, given the standard deviations of a step and of an error. A contrast weights the years."""
    step, error = sd**2 + _LEAST_VARIANCE
    steps = step + series.jump
    start, has_limits = jnp.array([_DIFFUSE, 0.0]), series.side is not None

    def sweep(opposite: jax.Array, steps: jax.Array, reverse: bool) -> tuple[jax.Array, jax.Array]:
        """Return by year what the years already passed say of its level, and its own factor."""

        def advance(passed: jax.Array, inputs: Any) -> Any:
            year, ahead, step = inputs
            own = whole = year.whole * jnp.array([1, year.log_count]) / error
            if has_limits:
                own = jax.lax.cond(year.side == 0, lambda: whole, lambda: _limit_factor(passed + ahead, year, error))
            return (passed + own) / (1 + (passed + own)[0] * step), (passed, own)

        return jax.lax.scan(advance, start, (series, opposite, steps), reverse=reverse)[1]

    def there_and_back(_: int, factors: Any) -> Any:
        earlier, _own = sweep(factors[1], jnp.roll(steps, -1), False)
        return earlier, *sweep(earlier, steps, True)

    nothing = jnp.zeros((len(steps), 2))
    sweeps = _SWEEPS if has_limits else 1
    earlier, later, own = jax.lax.fori_loop(0, sweeps, there_and_back, (nothing, nothing, nothing))
    mean, variance = _moments(earlier + later + own)

    predicted, spread = _moments(earlier)
    counts = series.whole @ norm.logpdf(series.log_count, predicted, jnp.sqrt(spread + error))
    limits = _log_chance_of_limits(earlier, later, own, series, error) if has_limits else 0

    def carry_on(carried: jax.Array, inputs: Any) -> Any:
        weights, gain = inputs
        return (carried + weights) * gain, carried

    # A level's covariance with a later one is the later one's variance times the smoother's gains between them.
    gains = 1 / (1 + (earlier + own)[:, 0] * jnp.roll(steps, -1))
    carried = jax.lax.scan(carry_on, jnp.zeros(len(contrasts)), (contrasts.T, gains))[1].T
    of_contrasts = jnp.maximum((contrasts * (contrasts + 2 * carried)) @ variance, _LEAST_VARIANCE)
    return Smoothed(counts + limits, jnp.append(mean, contrasts @ mean), jnp.append(variance, of_contrasts))


def _moments(factor: jax.Array) -> tuple[jax.Array, jax.Array]:
    return factor[..., 1] / factor[..., 0], 1 / factor[..., 0]


def _limit_factor(others: jax.Array, year: Series, error: jax.Array) -> jax.Array:
    """Return the normal factor that moves what the other years say of a level as this year's limit does."""
    mean, variance = _moments(others)
    scale = jnp.sqrt(variance + error)
    z = jnp.maximum(year.side * (mean - year.log_count) / scale, -100)  # beyond which the next lines lose their digits
    hazard = jnp.exp(norm.logpdf(z) - norm.logcdf(z))
    shrinkage = hazard * (z + hazard)
    remaining = error + variance * (1 - shrinkage)
    return jnp.array([shrinkage, shrinkage * mean + year.side * hazard * scale]) / remaining


def _log_chance_of_limits(
    earlier: jax.Array, later: jax.Array, own: jax.Array, series: Series, error: jax.Array
) -> jax.Array:
    """Return the limits' part of the log likelihood, with each factor scaled to give its limit's true chance."""

    def log_mean_of_own(others: jax.Array) -> jax.Array:
        (mean, variance), (precision, shift) = _moments(others), own.T
        widening = 1 + precision * variance
        return ((shift**2 * variance + 2 * shift * mean - precision * mean**2) / widening - jnp.log(widening)) / 2

    mean, variance = _moments(earlier + later)
    chance = norm.logcdf(series.side * (mean - series.log_count) / jnp.sqrt(variance + error))
    return jnp.where(series.side == 0, 0, chance + log_mean_of_own(earlier) - log_mean_of_own(earlier + later)).sum()
