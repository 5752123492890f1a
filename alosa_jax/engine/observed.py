"""An observation that a model marks once, for its likelihood, its simulated values and its residuals."""

import copy
import math
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import jax
import jax.numpy as jnp
from numpy.typing import ArrayLike

from ..runtime.cores import importing
from .counts import log_density
from .field import Field

_marks: ContextVar[list[tuple[jax.Array, "Observed"]] | None] = ContextVar("marks", default=None)


def _as_a_number(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., jax.Array]:
    def method(self: "Observed", *others: Any) -> jax.Array:
        return operation(*others, self.log_likelihood()) if reflected else operation(self.log_likelihood(), *others)

    return method


class Observed:
    """Data with the distribution that the model gives them. Return one as a term of a log-likelihood.

    The term is then the sum of the log densities, and `simulate`, `residuals` and `diagnose` know how the data arose.
    Arithmetic on it, such as a weight, gives that sum as a plain number, which is no longer marked.

    Args:
        distribution: Any NumPyro distribution. It is broadcast to the shape of `value`.
        value: The data. Counts need not be whole, so they can be effective numbers.
        seen: True for the observations that were made. It has one element for each observation, and so lacks the
            last axis of a composition or another multivariate value. `value` may hold anything where it is false.
    """

    def __init__(self, distribution: Any, value: ArrayLike, seen: ArrayLike | None = None) -> None:
        if not hasattr(distribution, "log_prob"):
            raise TypeError(
                f"Observed takes a NumPyro distribution first, not a {type(distribution).__name__}. "
                "Write it as in Observed(dist.Poisson(mean), counts)."
            )
        self.distribution: Any = distribution
        self.value: Any = jnp.asarray(value)
        self.seen: Any = seen

    def log_likelihood(self) -> jax.Array:
        """Sum the log densities of the observations that were seen."""
        distribution, value, seen = aligned(self)
        if self.seen is not None and not distribution.event_shape:
            distribution = _tamed(distribution, seen)
        if "logits" in vars(distribution):  # NumPyro's derivatives are wrong at a logit of exactly 0, a common start
            distribution = copy.copy(distribution)
            distribution.logits = distribution.logits + 1e-300 * (distribution.logits == 0)
        return jnp.sum(jnp.where(seen, log_density(distribution, value), 0.0))

    __jax_array__, __neg__, __float__ = _as_a_number(jnp.asarray), _as_a_number(operator.neg), _as_a_number(float)
    __add__, __sub__, __mul__ = map(_as_a_number, (operator.add, operator.sub, operator.mul))
    __radd__, __rsub__, __rmul__ = (_as_a_number(each, True) for each in (operator.add, operator.sub, operator.mul))
    __truediv__ = _as_a_number(operator.truediv)


class Abridged(Observed):
    """An observation that is given its term: a built-in one, which leaves out constants, or one from a trace.

    `term` gives the log-likelihood of a value. `distribution` is a `Field`, or makes one of NumPyro's from the
    module `numpyro.distributions`. That is only when a residual or a draw is wanted, so a plain fit need not import it.
    """

    def __init__(
        self,
        term: Callable[[Any], jax.Array],
        distribution: Field | Callable[[Any], Any],
        value: Any,
        seen: Any,
        predicted: Any,
    ) -> None:
        self._term, self._distribution = term, distribution
        self.value, self.seen, self.predicted = value, seen, predicted

    @property
    def distribution(self) -> Any:
        if isinstance(self._distribution, Field):
            return self._distribution
        with importing:
            import numpyro.distributions

        return self._distribution(numpyro.distributions)

    def log_likelihood(self) -> jax.Array:
        return self._term(self.value)


def marked_number(observed: Observed) -> jax.Array:
    """Give the term as a plain number, which any JAX code can take. A model that returns that very number marks it."""
    number = observed.log_likelihood()
    if (marks := _marks.get()) is not None:
        marks.append((number, observed))
    return number


@contextmanager
def noting_marks() -> Iterator[Callable[[Any], Any]]:
    """Yield a function that turns each `marked_number` made meanwhile back into its observation."""
    marks: list[tuple[jax.Array, Observed]] = []
    token = _marks.set(marks)
    try:
        yield lambda term: next((observed for number, observed in marks if number is term), term)
    finally:
        _marks.reset(token)


def within(observed: Observed, mask: Any) -> Observed:
    """Give the same data and distribution, of which only those in the mask are seen."""
    distribution, value, seen = aligned(observed)
    return Observed(distribution, value.reshape(observed.value.shape), seen & mask)


def with_value(observed: Observed, value: jax.Array) -> Observed:
    """Give the same distribution and mask, with other data."""
    other = copy.copy(observed)
    other.value = value
    return other


def aligned(observed: Observed) -> tuple[Any, jax.Array, jax.Array]:
    """Give the distribution; the value, with something possible where it was not seen; and the whole mask.

    A composition's cells may be laid out over several axes, which are joined here.
    """
    distribution, value = observed.distribution, jnp.asarray(observed.value)
    batch, event = tuple(distribution.batch_shape), tuple(distribution.event_shape)
    if len(event) == 1 and value.shape[: len(batch)] == batch and math.prod(value.shape[len(batch) :]) == event[0]:
        value = value.reshape(batch + event)
    if not _stretches(batch + event, value.shape) or value.shape[value.ndim - len(event) :] != event:
        raise ValueError(
            f"An Observed has values of shape {value.shape}, but its {type(distribution).__name__} distribution has "
            f"shape {batch + event}. Give one prediction for each value, or one for them all."
        )
    each = value.shape[: value.ndim - len(event)]
    if observed.seen is None:
        return distribution, value, jnp.ones(each, bool)
    seen = jnp.asarray(observed.seen).astype(bool)
    if seen.shape not in (each, ()) and not (seen.ndim == len(each) and _stretches(seen.shape, each)):
        raise ValueError(f"An Observed has {each} observations, but `seen` has shape {seen.shape}. Give one for each.")
    possible = jax.lax.stop_gradient(distribution.support.feasible_like(value.astype(float))).astype(value.dtype)
    seen = jnp.broadcast_to(seen, each)
    return distribution, jnp.where(seen.reshape(each + (1,) * len(event)), value, possible), seen


def _tamed(distribution: Any, seen: jax.Array) -> Any:
    """Put harmless parameters where nothing was seen. A mean of 0 there would make the whole gradient NaN."""
    distribution = copy.copy(distribution)
    for name, value in list(vars(distribution).items()):
        allowed = distribution.arg_constraints.get(name)
        if name == "base_dist" and not value.event_shape:
            distribution.base_dist = _tamed(value, seen)
        elif allowed is not None and jnp.shape(value) == seen.shape == distribution.batch_shape:
            with suppress(NotImplementedError, ValueError):  # it depends on another parameter
                setattr(distribution, name, jnp.where(seen, value, allowed.feasible_like(value)))
    return distribution


def _stretches(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    return len(shape) <= len(to) and all(size in (1, other) for size, other in zip(shape[::-1], to[::-1], strict=False))
