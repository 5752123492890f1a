"""Names for the elements of the flat vector of parameters and derived quantities."""

import difflib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..notices import listing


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
        for name in self.shapes:
            axes = [along for _, along in self._axes(name)]
            labels += [f"{name}[{', '.join(map(str, at))}]" if at else name for at in itertools.product(*axes)]
        return labels

    def find(self, label: str) -> int:
        """Find the position of one element."""
        squeezed = [known.replace(" ", "") for known in self.labels]
        if label.replace(" ", "") in squeezed:
            return squeezed.index(label.replace(" ", ""))
        name = label.partition("[")[0].strip()
        if name in self.shapes:
            if not (own := [known for known in self.labels if known.startswith(f"{name}[")]):
                raise ValueError(f"{name!r} has no elements to choose from. Name it without brackets.")
            if name == label:
                raise ValueError(f"{label!r} is an array. Name one element of it, such as {own[0]!r}.")
            axes = "; ".join(f"{dim or 'position'} {_span(labels)}" for dim, labels in self._axes(name))
            raise ValueError(f"The model has no {label}. The elements of {name} are by {axes}, as in {own[-1]!r}.")
        choices = difflib.get_close_matches(label, self.labels) or list(self.shapes)
        raise ValueError(f"The model has no quantity {label!r}. It has {listing(choices)}.")

    def unflatten(self, flat: np.ndarray) -> dict[str, Any]:
        """Cut the last axis of `flat` into the named quantities. Scalars come out as scalars."""
        return {name: flat[..., span].reshape(flat.shape[:-1] + shape)[()] for name, span, shape in self._spans}

    @cached_property
    def _spans(self) -> list[tuple[str, slice, tuple[int, ...]]]:
        ends = itertools.pairwise(itertools.accumulate(map(math.prod, self.shapes.values()), initial=0))
        return [(name, slice(*own), shape) for (name, shape), own in zip(self.shapes.items(), ends, strict=True)]

    def _axes(self, name: str) -> list[tuple[str, Any]]:
        shape = self.shapes[name]
        dims = self.dims.get(name, [""] * len(shape))
        return [(dim, self.coords.get(dim, range(size))) for dim, size in zip(dims, shape, strict=True)]


def _span(labels: Any) -> str:
    words = [str(label) for label in labels]
    unbroken = len(words) > 2 and all(map(str.isdecimal, words)) and (np.diff([int(word) for word in words]) == 1).all()
    return f"{words[0]} to {words[-1]}" if unbroken else listing(words, 40)
