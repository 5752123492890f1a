"""One array or column of a user's data, in whatever type it came, as a NumPy array of a type that loses nothing."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import combinations
from numbers import Integral, Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def as_array(column: Any, path: str) -> np.ndarray:
    """Copy a column, with numbers in 64 bits: JAX takes the logarithm of a narrower integer in single precision.

    A missing number becomes NaN. Text, dates, and flags with some missing are left for NumPy alone to work on.
    """
    if isinstance(column, np.ma.MaskedArray) and np.ma.is_masked(column):
        raise ValueError(
            f"{path} is a masked array, and JAX would use the values under its mask. Pass `array.filled(0)` and "
            "`seen = ~array.mask` as two arrays, and write Observed(distribution, values, seen=seen)."
        )
    array = np.array(column)
    if array.dtype.kind in "OT":
        array = _from_objects(array.astype(object), path)
    if array.dtype == np.uint64 and array.max(initial=0) > np.iinfo(np.int64).max:
        return array.astype(float)
    if isinstance(column, jax.Array) and array.dtype == np.uint32 and array.shape[-1:] == (2,):  # from PRNGKey
        return array
    if array.dtype.kind in "iu":
        return array.astype(np.int64, copy=False)
    if jnp.issubdtype(array.dtype, jnp.inexact):
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    return array


def is_number(item: Any) -> bool:
    return isinstance(item, Real | Decimal | np.bool_) and not isinstance(item, np.timedelta64)


def is_missing(item: Any) -> bool:
    if isinstance(item, float):
        return bool(np.isnan(item))
    return item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType")


def _from_objects(array: np.ndarray, path: str) -> np.ndarray:
    missing = np.array([is_missing(item) for item in array.flat], bool).reshape(array.shape)
    present = array[~missing]
    if present.size and all(isinstance(item, bool | np.bool_) for item in present):
        return np.where(missing, np.array(None), array) if missing.any() else array.astype(bool)  # NaN would be true
    if not missing.any() and all(isinstance(item, Integral) and abs(int(item)) < 2**63 for item in present):
        return array.astype(np.int64)
    if all(is_number(item) for item in present):
        return np.where(missing, np.nan, array).astype(float)
    if odd := [item for item in present if type(item).__hash__ in (None, object.__hash__)]:
        raise TypeError(f"{path} has a {type(odd[0]).__name__} in a cell. Put one number or word in each cell.")
    return np.where(missing, np.array(None), array)


def axes_of(labelled: Any) -> dict[Any, Any]:
    """Give the labels along each axis of a pandas or xarray object, by the axis's name."""
    library = type(labelled).__module__.partition(".")[0]
    if library == "xarray":
        return {dim: getattr(labelled, "indexes", {}).get(dim) for dim in labelled.dims}
    return {None: labelled.index} if library == "pandas" and hasattr(labelled, "index") else {}


def check_aligned(axes: Mapping[str, Mapping[Any, Any]]) -> None:
    """Refuse arrays that pandas or xarray would match by label, if matching by position gives something else."""
    for (first, own), (second, other) in combinations(axes.items(), 2):
        common = [axis for axis in own if axis in other]
        if common != [axis for axis in other if axis in own]:
            raise ValueError(
                f"{first} has the axes {tuple(own)} and {second} has {tuple(other)}, but a model matches axes by "
                "position. Put them in one order with `transpose`."
            )
        if any(_is_shuffle(own[axis], other[axis]) for axis in common):
            raise ValueError(
                f"{first} and {second} have the same labels in different orders, but a model matches values by "
                "position. Sort both by their labels, or pass `.to_numpy()` if the positions are right."
            )


def _is_shuffle(labels: Any, others: Any) -> bool:
    if labels is None or others is None or len(labels) != len(others) or labels.equals(others):
        return False
    return set(labels) == set(others)
