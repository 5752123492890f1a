"""A user's function as it is at one moment.

JAX knows a function by its identity, which stays the same when a helper is redefined, or a global variable or a file
is changed. A `Trace` runs the function once, and is then known by what it recorded.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import count
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakValueDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Literal, jaxpr_as_fun

from .fingerprint import Fingerprint
from .jaxprs import WITH_RULES, bodies, constants, is_in_a_library, is_made_by, opened, operations, with_bodies

_moment, _moments = jax.make_user_context(0), count(1)
_PACKAGE = str(Path(__file__).parents[1])
_known: WeakValueDictionary[Any, "Trace"] = WeakValueDictionary()


class BuiltIn:
    """The base of the package's own callable objects. Any that holds no code of the user's needs no trace."""

    @property
    def holds_users_code(self) -> bool:
        return False


def is_built_in(function: Any) -> bool:
    """Tell whether it is the package's own, and so cannot change. None counts as such."""
    if isinstance(function, FunctionType):
        return function.__globals__.get("__name__", "").startswith("alosa_jax.") and not function.__closure__
    return function is None or (isinstance(function, BuiltIn) and not function.holds_users_code)


@contextmanager
def afresh() -> Iterator[None]:
    """Keep JAX from reusing its earlier traces, as it would those of a loop's body or a jitted helper."""
    with _moment(next(_moments)):
        yield


class _Recording(NamedTuple):
    """A jaxpr with its result's structure. `leaves` has None in place of each array that the jaxpr gives."""

    jaxpr: Any
    tree: Any
    leaves: list[Any]

    def __call__(self, *arguments: Any) -> Any:
        arrays = iter(jaxpr_as_fun(self.jaxpr)(*jax.tree.leaves(arguments)))
        return self.tree.unflatten([next(arrays) if leaf is None else leaf for leaf in self.leaves])


class Trace:
    """A record of what a function did for arguments like these, to call in its place. Make one within `afresh`.

    Equal traces share their compiled programs. A pickle cannot hold a trace, so it holds the function, which must give
    the same trace again before it is used.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._function = function
        self._shapes = jax.tree.map(lambda each: jax.ShapeDtypeStruct(each.shape, each.dtype), arguments)
        self._recording, fingerprint = _recorded(function, self._shapes)
        code = tuple(leaf for leaf in self._recording.leaves if callable(leaf))
        self._key = fingerprint.digest, code, 0 if fingerprint.is_whole else uuid4().int
        _known.setdefault(self._key, self)

    def __call__(self, *arguments: Any) -> Any:
        return self._recording(*arguments)

    @cached_property
    def _recording(self) -> _Recording:
        """Trace the function again, for a trace that has come out of a pickle."""
        if original := _known.get(self._key):
            return original._recording
        with afresh():
            recording, fingerprint = _recorded(self._function, self._shapes)
        if fingerprint.digest != self._key[0]:
            raise ValueError(
                "This result was pickled, and its model no longer computes what it did when it was fitted. Something "
                "that the model calls or reads has changed, or a library has. Fit it again."
            )
        return recording

    def holds(self, *names: str) -> bool:
        """Tell whether it has an operation, or calls a jitted function, with one of these names."""
        return not self._names.isdisjoint(names)

    @cached_property
    def _names(self) -> set[str]:
        every = operations(self._recording.jaxpr)
        return {str(name) for each in every for name in (each.primitive.name, each.params.get("name"))}

    def __getstate__(self) -> dict[str, Any]:
        return {"_function": self._function, "_shapes": self._shapes, "_key": self._key}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trace) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key[0])

    def __repr__(self) -> str:
        return f"Trace({self._key[0].hex()}, {self._key[2]})"


def closure_of(function: Callable[[Any], Any], argument: Any) -> tuple[Any, list[Any]]:
    """Trace a function that is made within a trace, as its operations and the arrays that it closes over."""
    jaxpr = jax.make_jaxpr(function)(argument)
    return jaxpr.replace(consts=[None] * len(jaxpr.consts)), list(jaxpr.consts)


def call_closure(closure: tuple[Any, list[Any]], argument: Any) -> Any:
    jaxpr, arrays = closure
    return jaxpr_as_fun(jaxpr.replace(consts=arrays))(argument)[0]


def _recorded(function: Callable[..., Any], shapes: Any) -> tuple[_Recording, Fingerprint]:
    found: list[Any] = []

    def arrays(*arguments: Any) -> list[Any]:
        leaves, tree = jax.tree.flatten(function(*arguments))
        found[:] = tree, [None if _is_array(leaf) else leaf for leaf in leaves]
        return [leaf for leaf, other in zip(leaves, found[1], strict=True) if other is None]

    with jax.core.eval_context():
        jaxpr = _with_own_constants(jax.make_jaxpr(arrays)(*shapes))
        tree, leaves = found[0], [_with_own_constants(each) if hasattr(each, "eqns") else each for each in found[1]]
        recording, derivatives = _Recording(jaxpr, tree, leaves), None
        if any(_has_own_rule(each) for part in (jaxpr, *leaves) if hasattr(part, "eqns") for each in operations(part)):
            derivatives = _derivatives(recording, shapes)
    return recording, Fingerprint(jaxpr, str(tree), leaves, derivatives)


def _has_own_rule(operation: Any) -> bool:
    """Tell whether its derivative is by a rule of the user's, which a jaxpr does not show."""
    if operation.primitive.name not in WITH_RULES:
        return False
    files = (opened(body).debug_info.func_filename for _, body in bodies(operation))
    is_known = all(file and (is_in_a_library(file) or file.startswith(_PACKAGE)) for file in files)
    return not is_known or is_made_by(operation, "custom_root")


def _derivatives(recording: _Recording, shapes: Any) -> Any:
    """Trace the derivatives by the first argument, in reverse if that mode is possible."""

    def total(*arguments: Any) -> Any:
        return sum((jnp.sum(1.0 * each) for each in jax.tree.leaves(recording(*arguments)) if _is_array(each)), 0.0)

    try:
        return jax.make_jaxpr(jax.grad(total))(*shapes)
    except ValueError:  # a loop of unknown length
        return jax.make_jaxpr(lambda first, *rest: jax.jvp(lambda x: total(x, *rest), (first,), (first,)))(*shapes)


def _is_array(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array | np.ndarray)


def _with_own_constants(jaxpr: Any) -> Any:
    """Copy the NumPy arrays in a jaxpr, which are the user's own and may yet be changed in place."""

    def own(value: Any) -> Any:
        return value.copy() if isinstance(value, np.ndarray) else value

    def atoms(given: Any) -> list[Any]:
        return [Literal(own(each.val), each.aval) if isinstance(each, Literal) else each for each in given]

    if not any(isinstance(each, np.ndarray) for each in constants(jaxpr)):
        return jaxpr
    body = opened(jaxpr)
    edited = [with_bodies(each, lambda _, inner: _with_own_constants(inner)) for each in body.eqns]
    body = body.replace(eqns=[each.replace(invars=atoms(each.invars)) for each in edited], outvars=atoms(body.outvars))
    return jaxpr.replace(jaxpr=body, consts=list(map(own, jaxpr.consts))) if hasattr(jaxpr, "consts") else body
