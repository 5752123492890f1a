"""Names for the elements of the flat vector of parameters and derived quantities."""

import difflib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..runtime.notices import listing


@dataclass(frozen=True, eq=False)
class Names:
    """Labels such as `sigma` and `u[1990]`: by coordinate where the model gives one, else by position."""

    shapes: Mapping[str, tuple[int, ...]]
    dims: Mapping[str, Sequence[str]]
    coords: Mapping[str, Any]

    def __post_init__(self) -> None:
        for name, dims in self.dims.items():
            shape = self.shapes.get(name)
            if shape is None or len(dims) != len(shape):
                raise ValueError(f"dims gives {name!r} the axes {dims}, but no quantity has that name and rank.")
            for dim, size in zip(dims, shape, strict=True):
                if len(self.coords.get(dim, range(size))) != size:
                    raise ValueError(f"coords[{dim!r}] must have {size} labels, to match {name!r}.")

    @cached_property
    def labels(self) -> list[str]:
        labels = []
        for name, shape in self.shapes.items():
            dims = self.dims.get(name, [""] * len(shape))
            axes = [self.coords.get(dim, range(size)) for dim, size in zip(dims, shape, strict=True)]
            labels += [f"{name}[{', '.join(map(str, at))}]" if at else name for at in itertools.product(*axes)]
        return labels

    def find(self, label: str) -> int:
        """The position of one element."""
        squeezed = [known.replace(" ", "") for known in self.labels]
        if label.replace(" ", "") in squeezed:
            return squeezed.index(label.replace(" ", ""))
        if label in self.shapes:
            example = next(known for known in self.labels if known.startswith(f"{label}["))
            raise ValueError(f"{label!r} is an array. Name one element of it, such as {example!r}.")
        choices = difflib.get_close_matches(label, self.labels) or list(self.shapes)
        raise ValueError(f"The model has no quantity {label!r}. It has {listing(choices)}.")

    def unflatten(self, flat: np.ndarray) -> dict[str, Any]:
        """Cut the last axis of `flat` into the named quantities. Scalars come out as scalars."""
        ends = np.cumsum([math.prod(shape) for shape in self.shapes.values()])
        parts = np.split(flat, ends[:-1], axis=-1)
        return {
            name: part.reshape(flat.shape[:-1] + shape)[()]
            for (name, shape), part in zip(self.shapes.items(), parts, strict=True)
        }
