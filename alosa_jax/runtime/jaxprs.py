"""Reading and editing the list of operations, a jaxpr, that JAX records as it traces a function."""

import linecache
import os
import sys
from collections.abc import Callable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.extend.core import jaxpr_as_fun

Address = tuple[int | str, ...]  # of an operation: its number, after those of the loops and calls that it is within
# Gives None to keep an operation, or a function of its inputs that gives its outputs.
Substitute = Callable[[Address, Any], Callable[..., Any] | None]

WITH_RULES = "custom_jvp_call", "custom_vjp_call"  # operations that bring their own rule for a derivative
_LIBRARIES = {"jax", "jaxlib", "numpyro"}


class Line(NamedTuple):
    file: str
    number: int

    @property
    def text(self) -> str:
        return linecache.getline(self.file, self.number).strip()

    def __str__(self) -> str:
        return f"{Path(self.file).name}, line {self.number}" + (f" (`{self.text}`)" if self.text else "")


def line_of(operation: Any) -> Line | None:
    """Find the line of the model that made an operation, if JAX noted it."""
    for frame in _frames(operation):
        if not _is_library(frame):
            return Line(frame.file_name, frame.line_num)
    return None


def is_made_by(operation: Any, *words: str) -> bool:
    """Tell whether it calls, or comes from, a function of JAX's with one of these words in its name."""
    names = [frame.function_name for frame in takewhile(_is_library, _frames(operation))]
    return any(word in name for word in words for name in [*names, str(operation.params.get("name"))])


def _frames(operation: Any) -> Any:
    """Give the calls that made an operation, innermost first."""
    return getattr(operation.source_info.traceback, "frames", ())


def _is_library(frame: Any) -> bool:
    return is_in_a_library(frame.file_name)


def is_in_a_library(file: str) -> bool:
    roots = (getattr(sys.modules.get(name), "__file__", None) for name in _LIBRARIES)
    return file.startswith(tuple(f"{Path(root).parent}{os.sep}" for root in roots if root))


def bodies(operation: Any) -> Iterator[tuple[str, Any]]:
    """Yield the jaxprs that a loop, a branch or a call runs, each with a name of its own."""
    for name, value in operation.params.items():
        for number, body in enumerate(value if isinstance(value, tuple) else (value,)):
            if hasattr(body, "eqns"):
                yield f"{name} {number}", body


def opened(jaxpr: Any) -> Any:
    """Give a jaxpr without the values of its constants."""
    return getattr(jaxpr, "jaxpr", jaxpr)


def operations(jaxpr: Any) -> Iterator[Any]:
    """Yield every operation, with those inside loops and calls."""
    for operation in opened(jaxpr).eqns:
        yield operation
        for _, body in bodies(operation):
            yield from operations(body)


def constants(jaxpr: Any) -> Iterator[Any]:
    """Yield the value of each constant, which a jaxpr's text does not show in full."""
    yield from getattr(jaxpr, "consts", ())
    yield from (each.val for each in opened(jaxpr).outvars if hasattr(each, "val"))
    for operation in opened(jaxpr).eqns:
        yield from (each.val for each in operation.invars if hasattr(each, "val"))
        for _, body in bodies(operation):
            yield from constants(body)


def numbers_made(jaxpr: Any) -> int:
    """Count the numbers that it makes, as a rough measure of work. A loop of unknown length counts for ten turns."""

    def made_by(operation: Any) -> int:
        turns = 10 if operation.primitive.name == "while" else operation.params.get("length", 1)
        within = sum(numbers_made(body) for _, body in bodies(operation))
        return turns * within or sum(getattr(each.aval, "size", 0) for each in operation.outvars)

    return sum(map(made_by, opened(jaxpr).eqns))


def longest_chain(jaxpr: Any) -> int:
    """Count the most operations that each need the one before. A compiled loop counts for one turn."""
    lengths: dict[int, int] = {}
    for operation in opened(jaxpr).eqns:
        own = max((longest_chain(body) for _, body in bodies(operation)), default=1)
        length = own + max((lengths.get(id(var), 0) for var in operation.invars), default=0)
        lengths.update(dict.fromkeys(map(id, operation.outvars), length))
    return max(lengths.values(), default=0)


def rewritten(jaxpr: Any, substitute: Substitute, within: Address = ()) -> Any:
    """Copy it with some operations replaced. Inputs and outputs stay as they are, so any loop can hold it."""
    if opened(jaxpr) is not jaxpr:
        return jaxpr.replace(jaxpr=rewritten(opened(jaxpr), substitute, within))
    return jaxpr.replace(eqns=[_edited(each, substitute, (*within, i)) for i, each in enumerate(jaxpr.eqns)])


def alone(operation: Any, **changes: Any) -> Callable[..., Any]:
    """Make an operation with one output a function of its inputs, with any `changes` to its settings."""
    run = all_outputs(operation.replace(params=operation.params | changes))
    return lambda *inputs: run(*inputs)[0]


def all_outputs(operation: Any) -> Callable[..., Any]:
    """Make an operation a function from its inputs to a list of its outputs."""
    inputs = list(opened(jax.make_jaxpr(lambda *_: ())(*_inputs(operation.invars))).invars)
    return runner([operation.replace(invars=inputs)], inputs, operation.outvars)


def runner(steps: list[Any], inputs: list[Any], outputs: list[Any]) -> Callable[..., Any]:
    """Make operations a function from those of their variables to a list of these."""
    frame = jax.make_jaxpr(lambda *_: [jnp.zeros(()) for _ in outputs])(*_inputs(inputs))
    edited = opened(frame).replace(invars=inputs, eqns=steps, outvars=outputs)
    return jaxpr_as_fun(edited if opened(frame) is frame else frame.replace(jaxpr=edited))


def _edited(operation: Any, substitute: Substitute, address: Address) -> Any:
    if (function := substitute(address, operation)) is not None:
        (call,) = jax.make_jaxpr(jax.jit(function))(*_inputs(operation.invars)).eqns
        return call.replace(invars=operation.invars, outvars=operation.outvars)
    return with_bodies(operation, lambda name, body: rewritten(body, substitute, (*address, name)))


def with_bodies(operation: Any, edit: Callable[[str, Any], Any]) -> Any:
    """Give the operation, with each of its `bodies` edited."""
    edits = {id(body): edit(name, body) for name, body in bodies(operation)}
    if not edits:
        return operation

    def swapped(value: Any) -> Any:
        if not isinstance(value, tuple):
            return edits.get(id(value), value)
        return type(value)(*map(swapped, value)) if hasattr(value, "_fields") else tuple(map(swapped, value))

    return operation.replace(params={name: swapped(value) for name, value in operation.params.items()})


def _inputs(variables: list[Any]) -> list[jax.ShapeDtypeStruct]:
    return [jax.ShapeDtypeStruct(v.aval.shape, v.aval.dtype, weak_type=v.aval.weak_type) for v in variables]
