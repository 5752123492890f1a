"""What a model says of each marked observation, as arrays from which NumPy can draw values and take residuals.

A residual is the normal score of the chance of a lower value (Dunn and Smyth 1996). Where values can tie, as
counts do, the chance is drawn at random from the range that the tie covers.
"""

from collections import OrderedDict
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import betainc, ndtr
from scipy.special import stdtr

from ..engine.counts import takes_fractions
from ..engine.field import Field
from ..engine.objective import Joint
from ..engine.observed import Observed, aligned
from ..runtime.compiling import brief, fetched
from ..runtime.cores import importing
from .composition import Composition, normal_score

_RANKS = 2000  # draws, among which a value is ranked if its distribution function is not known


class Gaussian(NamedTuple):
    """Normal values, or Student's t with that many degrees of `freedom`; or values whose logarithms are so."""

    value: Any
    seen: Any
    location: Any
    scale: Any
    is_log: Any
    freedom: Any = None

    @property
    def centre(self) -> np.ndarray:
        return np.exp(self.location) if self.is_log else self.location

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        shape = self.value.shape
        noise = rng.standard_normal(shape) if self.freedom is None else rng.standard_t(self.freedom, shape)
        return self._replace(location=self.location + self.scale * noise).centre

    def residuals(self, rng: np.random.Generator) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = ((np.log(self.value) if self.is_log else self.value) - self.location) / self.scale
        if self.freedom is not None:
            scores = -np.sign(scores) * normal_score(stdtr(self.freedom, -np.abs(scores)))
        return np.where(self.seen, scores, np.nan)


class Other(NamedTuple):
    """Any other distribution, with either a draw or the chances of a value below, and not above, the one observed."""

    seen: Any
    centre: Any = None  # the mean
    drawn: Any = None
    chances: Any = None

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self.drawn

    def residuals(self, rng: np.random.Generator) -> np.ndarray:
        below, not_above = self.chances
        return np.where(self.seen, normal_score(below + rng.random(below.shape) * (not_above - below)), np.nan)


class Marked(NamedTuple):
    """One marked observation. `law` is None if what was asked for cannot be had from its distribution."""

    value: Any
    law: Gaussian | Composition | Other | None
    predicted: Any  # where the model states it


def laws(
    joint: Joint, p: Mapping[str, Any], drawing: bool = False, seed: int = 0, number: int = 0
) -> dict[str, Marked]:
    """Give each observation's law at these parameters, for residuals or for `drawing` that data set."""
    return fetched(_laws(joint, dict(p), seed, number, drawing))


def laws_by_draw(joint: Joint, draws: Mapping[str, np.ndarray]) -> list[dict[str, Marked]]:
    """Give each observation's law, for residuals, at each draw of the parameters."""
    leaves, tree = jax.tree.flatten(fetched(_laws_by_draw(joint, dict(draws))))
    return [jax.tree.unflatten(tree, row) for row in zip(*leaves, strict=True)]


@brief
def _laws_by_draw(joint: Joint, draws: dict[str, Any]) -> dict[str, Marked]:
    return jax.lax.map(lambda p: _laws(joint, p, 0, 0, False), draws)


@partial(brief, static=(4,))
def _laws(joint: Joint, p: dict[str, Any], seed: int, number: int, drawing: bool) -> dict[str, Marked]:
    key = jax.random.fold_in(jax.random.key(seed), number)
    return OrderedDict(  # JAX would sort a plain dict
        (name, Marked(each.value, _law(each, jax.random.fold_in(key, i), drawing), getattr(each, "predicted", None)))
        for i, (name, each) in enumerate(joint.observations(p).items())
    )


def unwrapped(observed: Observed) -> tuple[Any, jax.Array, jax.Array]:
    """Give what `aligned` does, without the distributions that only group, repeat or mask another."""
    with importing:
        import numpyro.distributions as dist

    distribution, value, seen = aligned(observed)
    while isinstance(distribution, dist.Independent | dist.ExpandedDistribution | dist.MaskedDistribution):
        if isinstance(distribution, dist.MaskedDistribution):
            seen &= distribution.log_prob(value) != 0
        distribution = distribution.base_dist
        seen = _spread(seen, value.shape[: value.ndim - distribution.event_dim])
    return distribution, value, seen


def draw_of(observed: Observed, key: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Draw a value, and mark its elements that have a density."""
    distribution, value, seen = unwrapped(observed)
    if isinstance(distribution, Field):
        rows = _spread(jnp.arange(len(value)) >= distribution.flat_rows, value.shape)
        return distribution.from_scores(jax.random.normal(key, value.shape), value), rows
    if hasattr(distribution, "censored"):  # a draw could not say which values would have been censored
        raise NotImplementedError
    return distribution.expand(seen.shape).sample(key), _spread(seen, value.shape)


def _law(observed: Observed, key: jax.Array, drawing: bool) -> Gaussian | Composition | Other | None:
    distribution, value, seen = unwrapped(observed)
    import numpyro.distributions as dist

    if isinstance(distribution, Field):
        drawn, has_density = draw_of(observed, key)
        return (
            Other(has_density, drawn=drawn)
            if drawing
            else Other(has_density, None, None, (ndtr(distribution.scores(value)),) * 2)
        )
    if type(distribution) in (dist.Normal, dist.LogNormal):
        location, scale = (jnp.broadcast_to(each, value.shape) for each in (distribution.loc, distribution.scale))
        return Gaussian(1.0 * value, seen, location, scale, isinstance(distribution, dist.LogNormal))
    is_of_logs = list(map(type, getattr(distribution, "transforms", ()))) == [dist.transforms.ExpTransform]
    if is_of_logs and type(t := distribution.base_dist) is dist.StudentT:
        location, scale, freedom = (jnp.broadcast_to(each, value.shape) for each in (t.loc, t.scale, t.df))
        return Gaussian(1.0 * value, seen, location, scale, True, freedom)
    if isinstance(distribution, dist.MultinomialProbs | dist.MultinomialLogits | dist.DirichletMultinomial):
        weights: Any = getattr(distribution, "concentration", None)
        summed = None if weights is None else jnp.broadcast_to(weights.sum(axis=-1), seen.shape)
        shares = jnp.broadcast_to(distribution.probs if summed is None else weights / summed[..., None], value.shape)
        total = jnp.broadcast_to(1.0 * distribution.total_count, seen.shape)
        return Composition(jnp.where(shares > 0, value, 0.0), seen, shares, total, summed)
    law = Other(_spread(seen, value.shape))
    with suppress(NotImplementedError):
        law = law._replace(centre=jnp.broadcast_to(distribution.mean, value.shape))
    with suppress(NotImplementedError):
        if drawing:
            return law._replace(drawn=draw_of(observed, key)[0])
        return law._replace(chances=_chances(distribution, value, key))
    return None


def _spread(seen: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    """Broadcast a mask along further axes at the end."""
    return jnp.broadcast_to(seen.reshape(seen.shape + (1,) * (len(shape) - seen.ndim)), shape)


def _chances(distribution: Any, value: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array]:
    import numpyro.distributions as dist

    if isinstance(distribution, dist.LeftCensoredDistribution | dist.RightCensoredDistribution):
        below, not_above = _chances(distribution.base_dist, value, key)
        if isinstance(distribution, dist.LeftCensoredDistribution):
            return jnp.where(distribution.censored, 0.0, below), not_above
        return below, jnp.where(distribution.censored, 1.0, not_above)
    if distribution.event_shape:
        return (_given_earlier(distribution, value),) * 2
    counted = distribution.support.is_discrete
    if takes_fractions(distribution):  # rounded at random, so that the chance is linear between whole numbers
        value = jnp.floor(value + jax.random.uniform(key, value.shape)).astype(value.dtype)
    tied = jnp.exp(distribution.log_prob(value)) if counted else 0.0
    with suppress(NotImplementedError):
        not_above = jnp.broadcast_to(distribution.cdf(1.0 * value), value.shape)
        return not_above - tied, not_above
    if counted:
        below = _summed_below(distribution, value.astype(int))
        return below, below + tied
    return _ranked(distribution.expand(value.shape), value, key)


def _given_earlier(distribution: Any, value: jax.Array) -> jax.Array:
    """Give the chance of a lower value for each element of a vector, given those before it."""
    import numpyro.distributions as dist

    if isinstance(distribution, dist.MultivariateNormal | dist.LowRankMultivariateNormal):
        root = jnp.broadcast_to(distribution.scale_tril, (*value.shape, value.shape[-1]))
        return ndtr(jax.scipy.linalg.solve_triangular(root, (value - distribution.loc)[..., None], lower=True)[..., 0])
    if isinstance(distribution, dist.Dirichlet):
        weights = distribution.concentration
        weight_left, left = (jnp.cumsum(each[..., ::-1], axis=-1)[..., ::-1] for each in (weights, value))
        return betainc(weights, weight_left - weights, value / left).at[..., -1].set(jnp.nan)
    raise NotImplementedError


def _summed_below(distribution: Any, value: jax.Array) -> jax.Array:
    def add(count: jax.Array, total: jax.Array) -> jax.Array:
        return total + jnp.where(count < value, jnp.exp(distribution.log_prob(count)), 0.0)

    least = jnp.min(jnp.asarray(getattr(distribution.support, "lower_bound", 0), int))
    return jax.lax.fori_loop(least, value.max(), add, jnp.zeros(value.shape))


def _ranked(distribution: Any, value: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array]:
    def add(i: jax.Array, counts: jax.Array) -> jax.Array:
        drawn = distribution.sample(jax.random.fold_in(key, i))
        return counts + jnp.stack([drawn < value, drawn <= value])

    below, not_above = jax.lax.fori_loop(0, _RANKS, add, jnp.zeros((2, *value.shape)))
    return below / (_RANKS + 1), (not_above + 1) / (_RANKS + 1)
