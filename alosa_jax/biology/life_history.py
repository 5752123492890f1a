"""Growth, maturity, mortality and selectivity, as a user states them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np

from ..runtime.compiling import brief
from ..runtime.immutable import Immutable
from .per_recruit import PerRecruit, Schedules
from .run import at_every_age

SEXES = "female", "male"


@dataclass(frozen=True, kw_only=True)
class LifeHistory(Immutable):
    """A population's fixed biology. Lists start at the age of recruitment.

    `weight_kg`, `maturity` and `m_adult` may each be given by sex, as `{"female": ..., "male": ...}`.

    Args:
        weight_kg: Weight at each age. Fish past the last one leave the model.
        maturity: The chance that a fish still immature at each age matures then. It ends in 1.
        m_adult: Instantaneous natural mortality a year after maturity: a number, or a list by age whose last
            value holds for older fish.
        m_juvenile: The same before maturity.
        female_share: Of recruits.
        selectivity: By age, the share of the exploitation rate that a fish meets. The last holds for older fish.
        adult_passage_loss: The share of spent adults that die on the way down.
        spawning_share: The share of the fish that escape the fishery which reach the spawning grounds.
        river_removal: The share of the fish that escape the main fishery which other fisheries take in the river.
        sea_removal: The share of the fish at sea, immature and mature alike, that is caught there each year.
    """

    weight_kg: Any
    maturity: Any
    m_adult: Any
    m_juvenile: float = 0.4
    female_share: float = 0.5
    selectivity: Any = (1.0,)
    adult_passage_loss: float = 0.0
    spawning_share: float = 1.0
    river_removal: float = 0.0
    sea_removal: float = 0.0

    def __post_init__(self) -> None:
        weight, maturity, m_adult = (by_sex(getattr(self, name), name) for name in _BY_SEX)
        selectivity, ages = np.array(self.selectivity, float, ndmin=1), weight.shape[1]
        if not (ages and np.all(np.isfinite(weight) & (weight > 0))):
            raise ValueError("weight_kg must be a list of positive weights, one for each age.")
        for name, values in (("maturity", maturity), ("m_adult", m_adult), ("selectivity", selectivity[None])):
            if values.ndim != 2 or not 0 < values.shape[1] <= ages:
                raise ValueError(f"{name} must be a list no longer than weight_kg.")
        if not np.all((maturity >= 0) & (maturity <= 1)) or np.abs(maturity[:, -1] - 1).max() > 1e-9:
            raise ValueError("maturity must hold chances from 0 to 1, and end in 1.")
        if not (selectivity.min() >= 0 and selectivity.max() == 1):
            raise ValueError("selectivity must hold shares from 0 to 1, with 1 for the fully selected ages.")
        for name, rates in (("m_adult", m_adult), ("m_juvenile", np.asarray(self.m_juvenile))):
            if not np.all((rates >= 0) & (rates < np.inf)):
                raise ValueError(f"{name} must be zero or more; it is {getattr(self, name)}.")
        for name in ("female_share", "adult_passage_loss", "spawning_share"):
            if not 0 <= getattr(self, name) <= 1:
                raise ValueError(f"{name} must be a share from 0 to 1; it is {getattr(self, name)}.")
        for name in ("river_removal", "sea_removal"):
            if not 0 <= getattr(self, name) < 1:
                raise ValueError(f"{name} must be a share from 0 to below 1; it is {getattr(self, name)}.")
        if self.spawning_share == 0:
            raise ValueError("spawning_share must be above 0, or no fish would spawn.")
        for name in self.__dataclass_fields__:
            least = 1 if name in ("weight_kg", "maturity", "selectivity") else 0
            object.__setattr__(self, name, _frozen(getattr(self, name), least))

    @cached_property
    def _schedules(self) -> Schedules:
        weight, maturity, m_adult = (by_sex(getattr(self, name), name) for name in _BY_SEX)
        sexes, ages = max(map(len, (weight, maturity, m_adult))), weight.shape[1]
        weight, maturity, m_adult = (
            np.broadcast_to(each, (sexes, each.shape[1])) for each in (weight, maturity, m_adult)
        )
        return Schedules(
            weight,
            maturity,
            at_every_age(m_adult, ages),
            self.m_juvenile,
            sex_shares(self.female_share, sexes),
            at_every_age(np.array(self.selectivity), ages),
            self.adult_passage_loss,
            self.spawning_share,
            self.river_removal,
            self.sea_removal,
        )

    @cached_property
    def _per_recruit(self) -> PerRecruit:
        return jax.device_get(_solve_per_recruit(self._schedules))


def schedules_of(life_history: LifeHistory) -> Schedules:
    return life_history._schedules


def per_recruit_of(life_history: LifeHistory) -> PerRecruit:
    return life_history._per_recruit


def escapement_per_recruit(life_history: LifeHistory) -> PerRecruit:
    """Give the same sums in fish."""
    return _solve_per_recruit(schedules_of(life_history).in_fish())


def by_sex(value: Any, name: str) -> np.ndarray:
    """Give a row for each sex, or one row for both."""
    if isinstance(value, Mapping) and set(value) != set(SEXES):
        raise ValueError(f"{name} by sex needs the keys 'female' and 'male'.")
    rows = [
        np.array(each, float, ndmin=1) for each in (map(value.get, SEXES) if isinstance(value, Mapping) else [value])
    ]
    if rows[0].ndim != 1 or rows[0].shape != rows[-1].shape:
        raise ValueError(f"{name} must be a list, or one of equal length for each sex.")
    return np.stack(rows)


def sex_shares(female_share: float, sexes: int) -> np.ndarray:
    return np.array([female_share, 1 - female_share] if sexes == 2 else [1.0])


def _frozen(value: Any, least_axes: int) -> Any:
    if isinstance(value, Mapping):
        return {sex: _frozen(value[sex], least_axes) for sex in SEXES}
    array = np.array(value, float, ndmin=least_axes)
    return tuple(array.tolist()) if array.ndim else float(array)


_BY_SEX = "weight_kg", "maturity", "m_adult"


@brief
def _solve_per_recruit(schedules: Schedules) -> PerRecruit:
    return PerRecruit.of(schedules)
