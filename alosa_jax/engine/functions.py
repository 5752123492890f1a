"""A model's log-likelihood, derived quantities and priors, as functions of its parameters and its data's arrays.

Any that holds code of the user's is traced as it now is, and all later work on that fit runs the trace.
"""

from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..notices import listing
from ..runtime.tracing import Trace, afresh, is_built_in
from .data import Skeleton
from .layout import Block
from .observed import Observed, noting_marks
from .recorded import as_recorded, as_replayed

Values = dict[str, jax.Array]


@dataclass(frozen=True)
class OfArrays:
    """A function of `(p, data)` as one of `(p, arrays)`."""

    function: Any
    skeleton: Skeleton

    def __call__(self, p: Values, arrays: Sequence[Any], **more: Any) -> Any:
        return self.function(dict(p), self.skeleton.fill(arrays), **more)


class _Terms(OfArrays):
    def __call__(self, p: Values, arrays: Sequence[Any], phase: Any) -> dict[str, Any]:  # type: ignore[override]
        with noting_marks() as with_mark:
            returned = super().__call__(p, arrays, **{} if phase is None else {"phase": phase})
        stated = returned if isinstance(returned, Mapping) else {"likelihood": returned}
        terms = {name: with_mark(term) for name, term in stated.items()}
        return {name: term if isinstance(term, Observed) else _number(name, term) for name, term in terms.items()}


class _Derived(OfArrays):
    def __call__(self, p: Values, arrays: Sequence[Any]) -> Values:  # type: ignore[override]
        derived = {} if self.function is None else super().__call__(p, arrays)
        if not isinstance(derived, Mapping):
            raise ValueError("derived must return a dict from names to values.")
        if clash := sorted(p.keys() & derived.keys()):
            raise ValueError(f"{clash[0]!r} is both a parameter and a derived quantity. Rename one.")
        return OrderedDict((name, jnp.asarray(value, float)) for name, value in derived.items())


@dataclass(frozen=True)
class _Priors:
    blocks: tuple[Block, ...]

    def __call__(self, p: Values) -> Values:
        return OrderedDict((f"prior on {block.name}", block.log_prior(p[block.name])) for block in self.blocks)


@dataclass(frozen=True)
class _InOrder:
    """A function that gets the parameters in the order of their declaring, where JAX would sort them by name."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    finish: Callable[[Any], Any]

    def __call__(self, p: Values, *others: Any) -> Any:
        return self.finish(self.function({name: p[name] for name in self.names}, *others))


@dataclass(frozen=True)
class _Replayed:
    trace: Trace

    def __call__(self, *arguments: Any) -> dict[str, Any]:
        return as_replayed(self.trace(*arguments))


class Functions(NamedTuple):
    """A model's three functions. Equal ones share their compiled programs.

    Attributes:
        terms: Gives the log-likelihood's numbers and marked observations by name, from `(p, arrays, phase)`.
        derived: Gives the derived quantities by name, from `(p, arrays)`.
        priors: Gives the log priors by name, from `p`.
    """

    terms: Callable[[Values, Sequence[Any], Any], dict[str, Any]]
    derived: Callable[[Values, Sequence[Any]], Values]
    priors: Callable[[Values], Values]

    @classmethod
    def of(
        cls, log_likelihood: Any, derived: Any, blocks: tuple[Block, ...], skeleton: Skeleton, arrays: Any, phase: Any
    ) -> "Functions":
        p = {block.name: jax.ShapeDtypeStruct(block.shape, float) for block in blocks}
        with_priors = tuple(block for block in blocks if block.prior is not None)
        functions = cls(_Terms(log_likelihood, skeleton), _Derived(derived, skeleton), _Priors(with_priors))

        def traced(function: Any, *arguments: Any, finish: Any = OrderedDict) -> Trace:
            try:
                return Trace(_InOrder(function, tuple(p), finish), p, *arguments)
            except TypeError as error:
                if paths := skeleton.paths_without_numbers():
                    error.add_note(
                        f"JAX cannot take text, dates or flags with some missing, as in {listing(paths)}. If the model "
                        "computes with these, give it numbers: codes from 0 for a category, or days since a date."
                    )
                raise

        with afresh():
            if not is_built_in(log_likelihood):
                terms = traced(functions.terms, arrays, phase, finish=as_recorded)
                functions = functions._replace(terms=_Replayed(terms))
            if not is_built_in(derived):
                functions = functions._replace(derived=traced(functions.derived, arrays))
            if not all(is_built_in(block.prior) for block in with_priors):
                functions = functions._replace(priors=traced(functions.priors))
        return functions

    @property
    def factor_a_matrix(self) -> bool:
        """Tell whether a user's log-likelihood does so, which may well be most of its work."""
        return isinstance(self.terms, _Replayed) and self.terms.trace.holds("cholesky", "log_determinant")

    @property
    def derive_by_iteration(self) -> bool:
        """Tell whether a user's derived quantities take a loop of unknown length."""
        return isinstance(self.derived, Trace) and self.derived.holds("while")

    @property
    def are_built_in(self) -> bool:
        """Tell whether the log-likelihood and the derived quantities are the package's own."""
        return isinstance(self.terms, _Terms) and isinstance(self.derived, _Derived)


def _number(name: str, term: Any) -> jax.Array:
    if term is None or jnp.shape(term) != ():
        given = "None" if term is None else f"an array of shape {jnp.shape(term)}"
        raise ValueError(
            f"log_likelihood gave {given} for {name!r}. "
            "Return the sum over observations, or an Observed, or a dict of those."
        )
    return jnp.asarray(term, float)
