"""Splits a user's data into arrays, which a compiled program takes as arguments, and all the rest.

The rest is compiled in, and a program is used again whenever the rest is equal. So it holds only what cannot change.
"""

import dataclasses
import datetime
import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Enum
from functools import partial
from pathlib import PurePath
from types import EllipsisType, SimpleNamespace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.forks import refuse_if_forked
from .columns import as_array, axes_of, check_aligned, is_missing, is_number

_CONSTANT = (
    *(str, bytes, int, Enum, range, frozenset, EllipsisType, PurePath, np.dtype),
    *(datetime.date, datetime.time, datetime.timedelta, type, np.ufunc, jnp.ufunc),
)


class Skeleton(NamedTuple):
    """The data's structure, with its words, flags and whole numbers. A change in it recompiles.

    `build(detail, filled parts)` makes this level of the data. An array has no `build`, and its path as the detail.
    """

    build: Callable[[Any, list[Any]], Any] | None
    detail: Any
    parts: tuple["Skeleton", ...] = ()

    def fill(self, arrays: Sequence[Any]) -> Any:
        return self._filled(iter(arrays))

    def is_like(self, other: "Skeleton") -> bool:
        """Tell whether it is the same, but for the order of any mapping's keys, which that of the arrays ignores."""
        if self.build is _dict and other.build is _dict:
            is_same = set(self.detail[0]) == set(other.detail[0])
        else:
            is_same = self.build is other.build and self.detail == other.detail and len(self.parts) == len(other.parts)
        return is_same and all(map(Skeleton.is_like, self.parts, other.parts))

    def paths(self) -> list[str]:
        """Say how the model reaches each array, such as `data['site']`."""
        return self._details(None)

    def paths_without_numbers(self) -> list[str]:
        return [path for path, *_ in self._details(_numpy_array)]

    def _details(self, build: Any) -> list[Any]:
        return [self.detail] if self.build is build else [each for part in self.parts for each in part._details(build)]

    def _filled(self, supply: Iterator[Any]) -> Any:
        if self.build is None:
            return next(supply)
        return self.build(self.detail, [part._filled(supply) for part in self.parts])


class PackedSparse(NamedTuple):
    """A SciPy sparse matrix as plain values, which are equal for equal matrices. Its pattern must be compiled in."""

    shape: Any
    elements: bytes
    columns: bytes
    row_starts: bytes

    @classmethod
    def of(cls, matrix: Any) -> "PackedSparse":
        from scipy.sparse import csr_array

        (rows := csr_array(matrix, dtype=float, copy=True)).sum_duplicates()
        return cls(
            rows.shape, rows.data.tobytes(), *(each.astype(int).tobytes() for each in (rows.indices, rows.indptr))
        )

    def unpacked(self) -> Any:
        from scipy.sparse import csr_array

        places = np.frombuffer(self.columns, int), np.frombuffer(self.row_starts, int)
        return csr_array((np.frombuffer(self.elements), *places), self.shape, copy=True)


def split(data: Any) -> tuple[Skeleton, list[np.ndarray]]:
    """Split data into a skeleton and copies of its arrays, in an order that no mapping's order of keys affects."""
    refuse_if_forked()
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError("alosa_jax needs float64. Call jax.config.update('jax_enable_x64', True) first.")
    splitter = _Splitter()
    skeleton = splitter.skeleton(data, "data")
    check_aligned(splitter.axes)
    return skeleton, splitter.arrays


class _Splitter:
    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self.axes: dict[str, dict[Any, Any]] = {}

    def skeleton(self, node: Any, path: str) -> Skeleton:
        if isinstance(node, np.ndarray) and node.dtype.names:
            return self._mapping({name: node[name] for name in node.dtype.names}, path)
        if isinstance(node, _CONSTANT) or (callable(node) and inspect.isroutine(inspect.unwrap(node))):
            return Skeleton(_constant, (type(node), node))  # with its type, since True equals 1
        if isinstance(node, np.ndarray | np.generic | complex) or is_number(node) or _is_grid(node):
            return self._array(node, path)
        if type(node) is list and node and all(isinstance(item, str) for item in node):
            return Skeleton(_words, tuple(node))
        if type(node) in (dict, defaultdict):  # whose keys JAX would sort
            return self._mapping(node, path)
        keyed, tree = jax.tree.flatten_with_path(node, is_leaf=lambda part: part is not node)
        if not keyed or keyed[0][1] is not node:
            parts = (self.skeleton(part, path + jax.tree_util.keystr(key)) for key, part in keyed)
            return Skeleton(_pytree, tree, tuple(parts))
        return self._unknown_to_jax(node, path)

    def _unknown_to_jax(self, node: Any, path: str) -> Skeleton:
        if _is_settings(node):
            return Skeleton(_constant, (type(node), node))
        if hasattr(node, "tocsr"):
            return Skeleton(_sparse, PackedSparse.of(node))
        if dataclasses.is_dataclass(node) or isinstance(node, SimpleNamespace):
            fields = [field.name for field in dataclasses.fields(node)] if dataclasses.is_dataclass(node) else []
            names = list(dict.fromkeys([*fields, *getattr(node, "__dict__", ())]))
            parts = (self.skeleton(getattr(node, name), f"{path}.{name}") for name in names)
            return Skeleton(_record, (type(node), tuple(names)), tuple(parts))
        if hasattr(node, "data_vars"):
            return Skeleton(_dataset, None, (self._mapping(node, path), self._mapping(node.coords, path)))
        if isinstance(node, Mapping):
            return self._mapping(node, path)
        if isinstance(node, partial):
            return Skeleton(_constant, (partial, node))
        if axes := axes_of(node):
            self.axes[path] = axes
        if hasattr(node, "columns") and hasattr(node, "__getitem__"):
            names = list(getattr(node, "column_names" if hasattr(type(node), "column_names") else "columns"))
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"{path} has more than one column named {repeated[0]!r}. Rename or drop one.")
            return self._mapping({name: np.asarray(node[name]) for name in names}, path)
        if hasattr(node, "__array__"):
            return self._array(node, path)
        raise TypeError(
            f"{path} is a {type(node).__name__}, in which a change would go unseen once the model is compiled. "
            "Put the arrays and numbers in a dict, a named tuple, a dataclass or a DataFrame."
        )

    def _mapping(self, mapping: Mapping[Any, Any], path: str) -> Skeleton:
        parts = (self.skeleton(mapping[key], f"{path}[{key!r}]") for key in sorted(mapping, key=str))
        default = mapping.default_factory if isinstance(mapping, defaultdict) else None
        return Skeleton(_dict, (tuple(mapping), default), tuple(parts))

    def _array(self, column: Any, path: str) -> Skeleton:
        array = as_array(np.array(column, object) if _has_gaps(column) else column, path)
        if array.dtype.kind in "biufc":
            self.arrays.append(array)
            return Skeleton(None, path)
        content = tuple(array.flat) if array.dtype == object else array.tobytes()
        return Skeleton(_numpy_array, (path, array.dtype.str, array.shape, content))


def _is_settings(node: Any) -> bool:
    """Tell whether it is a frozen dataclass with no arrays. Its numbers stay Python's, for an `if` to test."""

    def is_constant(part: Any) -> bool:
        if isinstance(part, tuple):
            return all(map(is_constant, part))
        return part is None or isinstance(part, (float, *_CONSTANT)) or inspect.isroutine(part) or _is_settings(part)

    if not dataclasses.is_dataclass(node) or not vars(type(node)).get("__dataclass_params__"):
        return False
    fields = dataclasses.fields(node)
    frozen = vars(type(node))["__dataclass_params__"].frozen
    return frozen and all(field.compare and is_constant(getattr(node, field.name)) for field in fields)


def _is_grid(node: Any) -> bool:
    """Tell whether it is a list of numbers, or a list of such lists that are all of one shape."""
    if not isinstance(node, list) or not node:
        return False
    if all(isinstance(row, list) for row in node):
        return all(map(_is_grid, node)) and len({np.array(row, object).shape for row in node}) == 1
    return any(map(is_number, node)) and all(is_number(item) or is_missing(item) for item in node)


def _has_gaps(column: Any) -> bool:
    """Tell whether a list holds a masked value, of which NumPy would warn."""
    return isinstance(column, list) and any(item is np.ma.masked or _has_gaps(item) for item in column)


class _Words(list[str]):
    """A list that compares with a word element by element, as a column does. A plain list would say False."""

    def __eq__(self, other: object) -> Any:
        return np.array(self) == other if isinstance(other, str) else super().__eq__(other)

    def __ne__(self, other: object) -> Any:
        return np.array(self) != other if isinstance(other, str) else super().__ne__(other)


class _Dataset(dict[Any, Any]):
    """A dict in which, as in xarray, a coordinate can be looked up but is not among the keys."""

    coords: dict[Any, Any]

    def __missing__(self, name: Any) -> Any:
        return self.coords[name]


def _constant(detail: Any, _: list[Any]) -> Any:
    return detail[1]


def _words(words: Any, _: list[Any]) -> list[str]:
    return _Words(words)


def _numpy_array(detail: Any, _: list[Any]) -> np.ndarray:
    _, dtype, shape, content = detail
    flat = np.frombuffer(content, dtype) if isinstance(content, bytes) else np.fromiter(content, object)
    return flat.reshape(shape)


def _sparse(packed: PackedSparse, _: list[Any]) -> Any:
    return packed.unpacked()


def _pytree(tree: Any, parts: list[Any]) -> Any:
    return tree.unflatten(parts)


def _dict(detail: Any, parts: list[Any]) -> dict[Any, Any]:
    keys, default = detail
    by_key = dict(zip(sorted(keys, key=str), parts, strict=True))
    ordered = {key: by_key[key] for key in keys}
    return ordered if default is None else defaultdict(default, ordered)


def _dataset(_: Any, parts: list[Any]) -> _Dataset:
    dataset = _Dataset(parts[0])
    dataset.coords = parts[1]
    return dataset


def _record(detail: Any, parts: list[Any]) -> Any:
    """Rebuild an object without `__init__`, which has done its work on these values already."""
    kind, names = detail
    record = kind.__new__(kind)
    for name, part in zip(names, parts, strict=True):
        object.__setattr__(record, name, part)
    return record
