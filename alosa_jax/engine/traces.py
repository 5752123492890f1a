"""A model as JAX records it, and what has been learnt of it with each set of data, so that neither is repeated."""

import hashlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import jax
import numpy as np

from ..runtime.jaxprs import constants, opened
from ..runtime.notices import listing
from .objective import Joint, Objective

Answer = TypeVar("Answer")
_MOST_ANSWERS = 1000


class Trace:
    """A model's terms and then its quantities, as a function of a `Joint`'s leaves and then x."""

    def __init__(self, tree: Any, shapes: tuple[Any, ...]) -> None:
        joint = tree.unflatten([jax.ShapeDtypeStruct(*each) for each in shapes])
        record = jax.make_jaxpr(lambda joint, x: (joint.terms(x), joint.quantities(x)), return_shape=True)
        try:
            self.jaxpr, (terms, _) = record(joint, joint.lower)
        except TypeError as error:
            if paths := joint.skeleton.paths_without_numbers():
                error.add_note(
                    f"JAX cannot take text, dates or flags with some missing, as in {listing(paths)}. If the model "
                    "computes with these, give it numbers: codes from 0 for a category, or days since a date."
                )
            raise
        self._terms = len(terms)
        self._answers: dict[Hashable, Any] = {}
        self._constants = _digest(constants(self.jaxpr))  # now, since an array may be changed in place

    def is_like(self, other: "Trace") -> bool:
        return self._constants == other._constants and str(self.jaxpr) == str(other.jaxpr)

    @cached_property
    def read_by_quantities(self) -> list[bool]:
        """For each leaf, whether any quantity is worked out from it."""
        body = opened(self.jaxpr)
        needed = set(map(id, body.outvars[self._terms :]))
        for operation in reversed(body.eqns):
            if not needed.isdisjoint(map(id, operation.outvars)):
                needed.update(map(id, operation.invars))
        return [id(var) in needed for var in body.invars[:-1]]

    def remembered(self, question: Hashable, arrays: Sequence[Any], work: Callable[[], Answer]) -> Answer:
        """The result of `work`, which is called only if the question has not lately been put with equal arrays."""
        if len(self._answers) > _MOST_ANSWERS:
            self._answers = {}
        answers, key = self._answers, (question, _digest(arrays))
        if key not in answers:
            answers[key] = work()
        return answers[key]


def _digest(arrays: Iterable[Any]) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        is_key = isinstance(array, jax.Array) and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)
        digest.update(np.asarray(jax.random.key_data(array) if is_key else array).tobytes())
    return digest.digest()


_traced = lru_cache(maxsize=64)(Trace)


def trace_of(joint: Joint) -> Trace:
    """One serves for all data of a shape."""
    return _traced(*kind_of(joint))


def kind_of(objective: Objective) -> tuple[Any, tuple[Any, ...]]:
    """What is the same for all the objectives that share compiled programs."""
    leaves, tree = jax.tree.flatten(objective)
    return tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves)
