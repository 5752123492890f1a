"""A river's files, as a model and data for the engine."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..files.bundled import find_model
from ..files.river_tables import RiverInput, read_river

if TYPE_CHECKING:
    from ..engine.model import Model
    from ..estimation.catch_at_age import Data


@dataclass(frozen=True, eq=False, repr=False)
class River:
    """Pass `model` and `data` to `fit`, or the whole river to `assess`."""

    name: str
    years: np.ndarray
    model: "Model"
    data: "Data"
    _input: RiverInput

    def __repr__(self) -> str:
        return f"River({self.name!r}, {self.years[0]} to {self.years[-1]}; {self.model!r})"


def load(model: str | os.PathLike[str]) -> River:
    """Read and check a `model.toml`, a folder that holds one, or a bundled model such as "margaree"."""
    read = read_river(find_model(model))
    from ..estimation.catch_at_age_setup import build  # only now, so that bad input need not wait for JAX

    life, likelihood = read.settings.life_history, read.settings.likelihood
    built = build(
        years=read.years,
        series=read.series,
        sigmas={"catch_kg": likelihood.catch_sigma, "cpue": likelihood.cpue_sigma},
        sampled=read.sampled,
        weight_kg=np.array(life.weight_kg),
        first_age=life.first_age,
        m_juvenile=life.m_juvenile,
        m_adult=life.m_adult.start,
        estimate_m_adult=life.m_adult.estimate,
        first_spawner_sigma=likelihood.first_spawner_sigma,
    )
    return River(read.name, read.years, *built, read)
