"""Splits a user's data into arrays, which a compiled program takes as arguments, and all the rest."""

from collections.abc import Hashable, Sequence
from enum import Enum
from numbers import Number
from typing import Any, NamedTuple

import jax
import numpy as np


class _Place(Enum):
    ARRAY = "array"


class Skeleton(NamedTuple):
    """The data's structure, with its strings, flags and whole numbers. A change in it recompiles."""

    tree: Any
    leaves: tuple[Hashable, ...]

    def fill(self, arrays: Sequence[Any]) -> Any:
        supply = iter(arrays)
        return self.tree.unflatten([next(supply) if leaf is _Place.ARRAY else leaf for leaf in self.leaves])


def split(data: Any) -> tuple[Skeleton, list[np.ndarray]]:
    """Lists of numbers and pandas columns become arrays, and floats become float64."""
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError("alosa_jax needs float64. Call jax.config.update('jax_enable_x64', True) first.")
    leaves, tree = jax.tree.flatten(jax.tree.map(_standardise, data, is_leaf=_is_numbers))
    skeleton = Skeleton(tree, tuple(_Place.ARRAY if isinstance(leaf, np.ndarray) else leaf for leaf in leaves))
    return skeleton, [leaf for leaf in leaves if isinstance(leaf, np.ndarray)]


def _is_numbers(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(item, Number) for item in node)


def _standardise(leaf: Any) -> Any:
    if hasattr(leaf, "columns"):
        return {name: _standardise(leaf[name]) for name in leaf.columns}
    if isinstance(leaf, float | list) or hasattr(leaf, "__array__"):
        array = np.array(leaf)
        if array.dtype.kind == "f":
            return array.astype(float, copy=False)
        return array if array.dtype.kind in "biu" else array.tolist()
    if not isinstance(leaf, Hashable):
        raise TypeError(
            f"The data hold a {type(leaf).__name__}, which JAX cannot take. "
            "Use arrays and numbers, in dicts, tuples, named tuples or a DataFrame."
        )
    return leaf
