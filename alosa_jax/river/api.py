"""A river's files, as a model and data for the engine."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .inputs.bundled import find_model
from .inputs.combinations import check_combination
from .inputs.tables import RiverInput, read_river

if TYPE_CHECKING:
    from ..engine.model import Model
    from .data import Data


@dataclass(frozen=True, eq=False, repr=False)
class River:
    """Pass `model` and `data` to `fit`, or the whole river to `assess`."""

    name: str
    years: np.ndarray
    model: "Model"
    data: Any
    _input: RiverInput

    @property
    def _observed(self) -> "Data":
        return self.data.river if self._input.settings.model.method == "vpa" else self.data

    def __repr__(self) -> str:
        return f"River({self.name!r}, {self.years[0]} to {self.years[-1]}; {self.model!r})"


def load(model: str | os.PathLike[str]) -> River:
    """Read and check a `model.toml`, a folder that holds one, or a bundled model such as "margaree"."""
    return built(checked(find_model(model)))


def checked(path: Path) -> RiverInput:
    read = read_river(path)
    check_combination(read)
    return read


def built(read: RiverInput) -> River:
    from .model import build  # only now, so that bad input need not wait for JAX

    likelihood = read.settings.likelihood
    if (likelihood.weighting, likelihood.composition) == (
        "francis",
        "multinomial",
    ) and read.settings.model.method != "vpa":
        from .weighting import reweighted

        read = reweighted(read)
    return River(read.name, read.years, *build(read), read)
