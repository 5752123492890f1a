"""The Tweedie distribution with a power between 1 and 2, which is a Poisson number of gamma amounts."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln, logsumexp
from numpyro.distributions import Distribution, constraints

_TERMS = 96  # of the series, which reach at least eight of its standard deviations from the largest


class Tweedie(Distribution):
    """It has that mean, a variance of `dispersion * mean**power`, and a chance of being exactly 0."""

    arg_constraints: ClassVar = {
        "mu": constraints.positive,
        "dispersion": constraints.positive,
        "power": constraints.interval(1, 2),
    }
    support = constraints.nonnegative
    has_mass_at_zero = True

    def __init__(self, mean: Any, dispersion: Any, power: Any) -> None:
        self.mu, self.dispersion, self.power = jnp.broadcast_arrays(*(1.0 * each for each in (mean, dispersion, power)))
        super().__init__(self.mu.shape, validate_args=False)

    @property
    def mean(self) -> jax.Array:
        return self.mu

    def log_prob(self, value: jax.Array) -> jax.Array:
        """Sum the series of Dunn and Smyth (2005). Where its peak is wide, every so many terms stand for them all."""
        (rate, shape, scale), y = self._parts(), jnp.where(value > 0, value, 1.0)
        peak = jax.lax.stop_gradient(y ** (2 - self.power) / (self.dispersion * (2 - self.power)))
        stride = jnp.floor(jnp.sqrt(peak / (1 + jax.lax.stop_gradient(shape))) / 3).clip(min=1)
        j = (jnp.round(peak) - stride * _TERMS // 2).clip(min=1)[..., None] + stride[..., None] * jnp.arange(_TERMS)
        log_z = jnp.log(rate) + shape * jnp.log(y / scale)
        series = logsumexp(j * log_z[..., None] - gammaln(j + 1) - gammaln(j * shape[..., None]), axis=-1)
        positive = series + jnp.log(stride / y) - y / scale
        return jnp.where(value > 0, positive, jnp.where(value == 0, 0.0, -jnp.inf)) - rate

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        (rate, shape, scale), (first, second) = self._parts(), jax.random.split(key)
        count = jax.random.poisson(first, rate, sample_shape + self.batch_shape)
        return jnp.where(count > 0, scale * jax.random.gamma(second, count.clip(min=1) * shape), 0.0)

    def _parts(self) -> tuple[jax.Array, ...]:
        """Give the Poisson's rate, and each gamma's shape and scale."""
        rate, shape = self.mu ** (2 - self.power) / self.dispersion / (2 - self.power), 1 / (self.power - 1) - 1
        return rate, shape, self.mu / (rate * shape)
