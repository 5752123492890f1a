"""A model as JAX records it, and what has been learnt of it with each set of data, so that neither is repeated."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import jax

from ..runtime.fingerprint import Fingerprint
from ..runtime.jaxprs import bodies, opened, operations
from .objective import Joint, Objective

Answer = TypeVar("Answer")
_MOST_ANSWERS = 1000


class Inspection:
    """A model's terms and then its quantities, as a function of a `Joint`'s leaves and then x."""

    def __init__(self, tree: Any, shapes: tuple[Any, ...]) -> None:
        joint = tree.unflatten([jax.ShapeDtypeStruct(*each) for each in shapes])
        record = jax.make_jaxpr(lambda joint, x: (joint.terms(x), joint.quantities(x)), return_shape=True)
        self.jaxpr, (terms, _) = record(joint, joint.lower)
        self._terms, self._arrays = len(terms), len(joint.arrays)
        self._answers: dict[Hashable, Any] = {}

    @cached_property
    def read_by_quantities(self) -> list[bool]:
        """Mark the leaves from which any quantity is worked out."""
        return self._read_for(opened(self.jaxpr).outvars[self._terms :])

    @cached_property
    def arrays_that_index(self) -> list[bool]:
        """Mark the arrays of the data from which an index may be worked out. They are a `Joint`'s first leaves."""
        inputs = []
        for operation in opened(self.jaxpr).eqns:
            within = (each for _, body in bodies(operation) for each in operations(body))
            if _takes_indices(operation):
                inputs += [each for each in operation.invars[1:] if each.aval.dtype.kind in "iu"]
            elif any(map(_takes_indices, within)):
                inputs += operation.invars
        return self._read_for(inputs)[: self._arrays]

    def _read_for(self, variables: Sequence[Any]) -> list[bool]:
        body, needed = opened(self.jaxpr), set(map(id, variables))
        for operation in reversed(body.eqns):
            if not needed.isdisjoint(map(id, operation.outvars)):
                needed.update(map(id, operation.invars))
        return [id(var) in needed for var in body.invars[:-1]]

    def remembered(self, question: Hashable, arrays: Sequence[Any], work: Callable[[], Answer]) -> Answer:
        """Give the result of `work`, calling it only if the question has not lately been put with equal arrays."""
        if len(self._answers) > _MOST_ANSWERS:
            self._answers = {}
        answers, key = self._answers, (question, Fingerprint(list(arrays)).digest)
        if key not in answers:
            answers[key] = work()
        return answers[key]


def _takes_indices(operation: Any) -> bool:
    return operation.primitive.name.startswith(("gather", "scatter", "dynamic_"))


_inspected = lru_cache(maxsize=64)(Inspection)


def inspection_of(joint: Joint) -> Inspection:
    """Give the inspection that serves for all data of this shape."""
    return _inspected(*kind_of(joint))


def kind_of(objective: Objective) -> tuple[Any, tuple[Any, ...]]:
    """Give what is the same for all the objectives that share compiled programs."""
    leaves, tree = jax.tree.flatten(objective)
    return tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves)
