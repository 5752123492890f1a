"""Estimates with their covariance, in the form that the delta method needs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np


class Estimates(NamedTuple):
    """Named values and a square root of their covariance: a row for each element, in order."""

    values: Mapping[str, Any]
    root: np.ndarray

    @classmethod
    def of(cls, values: Mapping[str, Any], covariance: np.ndarray) -> "Estimates":
        """Factor a covariance. NaN, for a value on a bound, is taken as known."""
        covariance = np.nan_to_num(covariance)
        scale = np.sqrt(np.diagonal(covariance))
        free = scale > 0
        strength, vectors = np.linalg.eigh(covariance[np.ix_(free, free)] / np.outer(scale[free], scale[free]))
        root = np.zeros((len(scale), free.sum()))
        root[free] = scale[free, None] * vectors * np.sqrt(strength.clip(min=0))
        return cls(values, root)

    def shifted(self, shift: np.ndarray) -> dict[str, Any]:
        parts = np.split(shift, np.cumsum([np.size(value) for value in self.values.values()])[:-1])
        return {
            name: value + part.reshape(np.shape(value))
            for (name, value), part in zip(self.values.items(), parts, strict=False)
        }
