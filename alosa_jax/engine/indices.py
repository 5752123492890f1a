"""Finds the indices in a traced model that may be out of range, which JAX would clamp, wrap or drop in silence.

Most indices come from the data by simple arithmetic, which is followed here in NumPy, with nothing to compile. What
is left is a suspect. Each suspect has a second way to treat a bad index: if the model's results are the same both
ways, then there is no bad index, or it is in a row that a mask leaves out.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.extend.core import Literal
from jax.lax import GatherScatterMode

from ..runtime.jaxprs import Address, Line, alone, bodies, is_made_by, line_of, opened

# JAX records a write that is meant to be dropped just as it records any other, so only the source can tell.
_STATES_A_MODE = re.compile(r",\s*mode\s*=")
_DROP_BY_DESIGN = "repeat", "nonzero", "unique", "histogram"


class Suspect(NamedTuple):
    address: Address
    line: Line | None
    size: int | None  # of the axis, if there is just one
    bad_index: float | None  # one that is out of range, if that is known
    otherwise: Callable[..., Any]  # the operation, with another result wherever an index is out of range


class _Known(NamedTuple):
    value: Any  # None if it cannot be had without running the model
    from_data: bool


def suspects(jaxpr: Any, inputs: Sequence[Any], is_data: Sequence[bool]) -> list[Suspect]:
    """List the suspects, with those that have a known bad index first. `inputs` has None for what is not known."""
    collected: list[Suspect] = []
    with np.errstate(all="ignore"):
        _walk(jaxpr, list(map(_Known, inputs, is_data)), (), None, collected)
    return sorted(collected, key=lambda suspect: suspect.bad_index is None)


def _walk(jaxpr: Any, inputs: list[_Known], within: Address, call: Any, collected: list[Suspect]) -> list[_Known]:
    """Collect a jaxpr's suspects. `call` is the operation that calls it, if it is a function such as `jnp.take`."""
    body, consts = opened(jaxpr), getattr(jaxpr, "consts", ())
    known = {var: _Known(_concrete(value), False) for var, value in zip(body.constvars, consts, strict=False)}
    known |= dict(zip(body.invars[::-1], inputs[::-1], strict=False))  # a branch's selector, say, comes before them

    def read(var: Any) -> _Known:
        return _Known(np.asarray(var.val), False) if isinstance(var, Literal) else known.get(var, _Known(None, False))

    for number, operation in enumerate(body.eqns):
        given, name, address = [read(var) for var in operation.invars], operation.primitive.name, (*within, number)
        if doubt := _doubt(body.eqns[number : number + 3], given, call):
            collected.append(Suspect(address, line_of(call or operation), *doubt))
        value = _evaluated(operation, given)
        if doubt and name == "lt" and value is not None:
            value = np.zeros_like(value)  # so that what uses the index sees it as it was given
        outputs = [_Known(value, any(each.from_data for each in given))] * len(operation.outvars)
        for label, inner in bodies(operation):
            if name == "jit":
                outputs = _walk(inner, given, (*address, label), call or operation, collected)
            else:
                _walk(inner, [each._replace(value=None) for each in given], (*address, label), None, collected)
        known.update(zip(operation.outvars, outputs, strict=True))
    return [read(var) for var in body.outvars]


def _doubt(operations: Sequence[Any], given: list[_Known], call: Any) -> tuple[Any, ...] | None:
    """Give the last fields of a `Suspect`, if the first operation is one."""
    operation = operations[0]
    name, settings = operation.primitive.name, operation.params
    shapes = [var.aval.shape for var in operation.invars if hasattr(var.aval, "shape")]
    if name == "gather":
        fill = settings["fill_value"]
        chosen = settings["mode"] == GatherScatterMode.FILL_OR_DROP and fill is not None and abs(float(fill)) < 2**31
        if chosen or _is_clipped_by_choice(operation):
            return None
        axes, widths = settings["dimension_numbers"].start_index_map, settings["slice_sizes"]
        ends = [shapes[0][axis] - widths[axis] for axis in axes]
        return _outside(given[1].value, ends, partial(_gather_otherwise, operation))
    if name.startswith("scatter"):
        # A loop's last step often writes past the end. That does no harm, since nothing can read it.
        if _is_clipped_by_choice(operation) or (name == "scatter" and not given[1].from_data):
            return None
        ends = [shapes[0][axis] - 1 for axis in settings["dimension_numbers"].scatter_dims_to_operand_dims]
        doubt = _outside(given[1].value, ends, partial(_scatter_otherwise, operation))
        return doubt if doubt and not _is_meant_to_drop(call or operation) else None
    if name in ("dynamic_slice", "dynamic_update_slice") and shapes[0]:
        ends = np.subtract(shapes[0], settings.get("slice_sizes") or shapes[1]).tolist()
        starts = [each.value for each in given[-len(ends) :]]
        known = None if any(start is None for start in starts) else np.array(starts)
        return _outside(known, ends, partial(_slice_otherwise, operation, ends))
    if name == "lt" and given[0].from_data and _wraps(operations, call):
        size = operations[1].invars[1]
        last = int(size.val) - 1 if isinstance(size, Literal) else None
        if given[0].value is None or (given[0].value < 0).any():
            lowest = None if given[0].value is None else given[0].value.min()
            return None if last is None else last + 1, lowest, lambda index, _: jnp.zeros(index.shape, bool)
    if name == "convert_element_type" and given[0].from_data and _truncates(operation):
        value = given[0].value
        if value is not None and np.isnan(value).any():
            return None, np.nan, lambda code: jnp.nan_to_num(code, nan=2**30).astype(settings["new_dtype"])
    return None


def _outside(indices: Any, ends: list[int], otherwise: Callable[..., Any]) -> tuple[Any, ...] | None:
    """Look for an index out of range. `ends` has the highest allowed for each column of `indices`."""
    if indices is None:
        indexed = [end for end in ends if end] or ends
        return indexed[0] + 1 if len(indexed) == 1 else None, None, otherwise
    if not (bad := np.argwhere((indices < 0) | (indices > ends))).size:
        return None
    return ends[bad[0, -1]] + 1, indices[tuple(bad[0])], otherwise


def _wraps(operations: Sequence[Any], call: Any) -> bool:
    """Tell whether they are JAX's own `i + size if i < 0 else i`, and not a model's own `jnp.where`."""
    names = [operation.primitive.name for operation in operations]
    if names != ["lt", "add", "select_n"] and not (call and names == ["lt", "add", "jit"]):
        return False
    test, shift, choice = operations
    index = test.invars[0]
    chosen_from = {id(index), id(test.outvars[0]), id(shift.outvars[0])}
    return index.aval.dtype.kind == "i" and shift.invars[0] is index and set(map(id, choice.invars)) == chosen_from


def _is_clipped_by_choice(operation: Any) -> bool:
    """Tell whether the model asked for clipping. `vmap` also gives that mode, to what was a single index."""
    return operation.params["mode"] == GatherScatterMode.CLIP and not is_made_by(operation, "dynamic_")


def _is_meant_to_drop(operation: Any) -> bool:
    line = line_of(operation)
    return bool(line and _STATES_A_MODE.search(line.text)) or is_made_by(operation, *_DROP_BY_DESIGN)


def _truncates(operation: Any) -> bool:
    return bool(operation.invars[0].aval.dtype.kind == "f" and operation.outvars[0].aval.dtype.kind in "iu")


def _gather_otherwise(operation: Any, array: Any, indices: Any) -> Any:
    inside = alone(operation, mode=GatherScatterMode.FILL_OR_DROP, fill_value=0)(jnp.ones_like(array), indices) != 0
    values = alone(operation, mode=GatherScatterMode.CLIP)(array, indices)
    return jnp.where(inside, values, _altered(values))


def _scatter_otherwise(operation: Any, *inputs: Any) -> Any:
    clips = operation.params["mode"] == GatherScatterMode.CLIP
    return alone(operation, mode=GatherScatterMode.FILL_OR_DROP if clips else GatherScatterMode.CLIP)(*inputs)


def _slice_otherwise(operation: Any, ends: list[int], *inputs: Any) -> Any:
    starts, values = jnp.array(inputs[-len(ends) :]), alone(operation)(*inputs)
    return jnp.where(((starts >= 0) & (starts <= jnp.array(ends))).all(), values, _altered(values))


def _altered(values: Any) -> Any:
    """Give other values that are as likely to be possible: a share stays a share, and a count a count."""
    if values.dtype == bool:
        return ~values
    if jnp.issubdtype(values.dtype, jnp.integer):
        return jnp.where(values > 0, values - 1, values + 1)
    return 0.9 * values + 0.0371 if jnp.issubdtype(values.dtype, jnp.inexact) else values


def _concrete(value: Any) -> Any:
    try:
        return np.asarray(value)
    except TypeError:  # a random key
        return None


def _evaluated(operation: Any, given: list[_Known]) -> Any:
    """Work out an operation in NumPy, or give None if it is not a simple one or an input is not known."""
    name, inputs = operation.primitive.name, [each.value for each in given]
    if (name not in _ELEMENTWISE and name not in _SHAPING) or any(each is None for each in inputs):
        return None
    result = operation.outvars[0].aval
    rule = _ELEMENTWISE.get(name) or partial(_SHAPING[name], operation.params | {"shape": result.shape})
    value = rule(*inputs)
    return None if value is None else np.broadcast_to(np.asarray(value).astype(result.dtype, copy=False), result.shape)


def _broadcast(settings: Any, array: np.ndarray) -> np.ndarray:
    sizes = dict(zip(settings["broadcast_dimensions"], array.shape, strict=True))
    return array.reshape([sizes.get(axis, 1) for axis in range(len(settings["shape"]))])


def _slice(settings: Any, array: np.ndarray) -> np.ndarray:
    steps = settings["strides"] or [1] * array.ndim
    return array[tuple(map(slice, settings["start_indices"], settings["limit_indices"], steps))]


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative, "min": np.minimum, "max": np.maximum},
    **{"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal, "eq": np.equal},
    **{"ne": np.not_equal, "and": np.bitwise_and, "or": np.bitwise_or, "not": np.invert},
    "convert_element_type": np.asarray,
    "select_n": lambda which, *cases: np.choose(which.astype(int), cases),
}
_SHAPING: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "slice": _slice,
    "squeeze": lambda settings, array: array.reshape(settings["shape"]),
    "reshape": lambda settings, array: None if settings["dimensions"] else array.reshape(settings["shape"]),
    "concatenate": lambda settings, *arrays: np.concatenate(arrays, settings["dimension"]),
    "iota": lambda settings: np.indices(settings["shape"], sparse=True)[settings["dimension"]],
}
