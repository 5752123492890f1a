"""A log-likelihood's terms in a form that a trace can hold, and back again. A marked observation is what needs it."""

from collections import OrderedDict
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..runtime.tracing import call_closure, closure_of
from .observed import Abridged, Observed, with_value


class _Marked(NamedTuple):
    """A recorded observation. `density` is a function of the value, so that others can be put in its place."""

    density: Any
    distribution: Any
    value: Any
    seen: Any
    predicted: Any


class _Distribution(NamedTuple):
    """The whole of a distribution. NumPyro's own flattening would drop whatever a subclass has not declared."""

    kind: type
    attributes: dict[str, Any]


def as_recorded(terms: Mapping[str, Any]) -> dict[str, Any]:
    return OrderedDict((name, _marked(each) if isinstance(each, Observed) else each) for name, each in terms.items())


def as_replayed(terms: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _observed(each) if isinstance(each, _Marked) else each for name, each in terms.items()}


def _marked(observed: Observed) -> _Marked:
    distribution, value = observed.distribution, jnp.asarray(observed.value)
    if not getattr(getattr(distribution, "support", None), "is_discrete", True):
        value = value.astype(float)  # as simulated values will be
    density = closure_of(lambda other: with_value(observed, other).log_likelihood(), value)
    seen = None if observed.seen is None else jnp.asarray(observed.seen)
    return _Marked(density, _taken_apart(distribution), value, seen, getattr(observed, "predicted", None))


def _observed(marked: _Marked) -> Observed:
    term = partial(_term, marked)
    return Abridged(term, lambda _: _put_together(marked.distribution), marked.value, marked.seen, marked.predicted)


def _term(marked: _Marked, value: Any) -> jax.Array:
    return call_closure(marked.density, jnp.asarray(value, marked.value.dtype).reshape(marked.value.shape))


def _taken_apart(node: Any) -> Any:
    def is_distribution(part: Any) -> bool:
        return hasattr(part, "log_prob")

    def apart(part: Any) -> Any:
        return _Distribution(type(part), _taken_apart(vars(part))) if is_distribution(part) else part

    return jax.tree.map(apart, node, is_leaf=is_distribution)


def _put_together(node: Any) -> Any:
    def together(part: Any) -> Any:
        if not isinstance(part, _Distribution):
            return part
        distribution: Any = object.__new__(part.kind)
        vars(distribution).update(_put_together(part.attributes))
        return distribution

    return jax.tree.map(together, node, is_leaf=lambda part: isinstance(part, _Distribution))
