"""The model's rates, each of which is the product of the factors that its parts give."""

from collections.abc import Mapping
from functools import reduce
from operator import mul
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.population import RATES, SURVIVALS, Future
from ..biology.run import total_mortality
from .data import Data
from .inputs.declared import RECENT_YEARS

_BY_AGE = "m_adult", "selectivity"


class Rates(NamedTuple):
    """The factors by rate, and then by part. Adult M and selectivity have axes of year, sex and age."""

    data: Data
    factors: dict[str, dict[str, jax.Array]]
    futures: dict[str, dict[str, Future]]

    @classmethod
    def of(cls, data: Data, by_part: Mapping[str, tuple[Mapping[str, Any], Mapping[str, Future]]]) -> "Rates":
        """Gather and check what each part gave: its factors, and their futures."""
        rates, known = cls(data, {}, {}), (*RATES, "recruitment", *SURVIVALS, *data.series)
        for part, (factors, futures) in by_part.items():
            if strays := [name for name in factors if name not in known]:
                raise ValueError(f"{part} cannot act on {strays[0]!r}. Choose from {known}.")
            if strays := [name for name in futures if name not in factors or not isinstance(futures[name], Future)]:
                raise ValueError(f"{part} needs factors for {strays[0]!r}, and an aj.processes.Future as their future.")
            for name, values in factors.items():
                values = _shaped(name, values, part)
                if len(values) not in (1, len(data.years)):
                    raise ValueError(f"{part} gave {len(values)} factors for {name}. Give one, or one for each year.")
                values = values if name in _BY_AGE else jnp.broadcast_to(values, data.years.shape)
                future = futures.get(name, Future(values[-1:]))
                rates.factors.setdefault(name, {})[part] = values
                rates.futures.setdefault(name, {})[part] = future._replace(values=_shaped(name, future.values, part))
        return rates

    def __contains__(self, name: object) -> bool:
        return name in self.factors

    def by_year(self, name: str) -> Any:
        """Multiply a rate's factors together, or give None if it has none."""
        return reduce(mul, self.factors[name].values()) if name in self else None

    def times(self, name: str, values: Any) -> Any:
        """Multiply yearly values by a rate's factors. They may end before the data do."""
        return values * self.by_year(name)[: len(values)] if name in self else values

    def held(self, name: str) -> Any:
        """Multiply the factors of the first coming year, at which the reference points hold a rate."""
        return reduce(mul, (future.values[0] for future in self.futures[name].values()))

    def first(self, name: str) -> Any:
        """Give a rate's mean over the first few years, against which later conditions are judged."""
        return self.by_year(name)[:RECENT_YEARS].mean(axis=0)

    def z_adult(self, u: jax.Array) -> jax.Array:
        """Give Z by year, and by sex and age too if it differs among them.

        The first row, like that of `u`, is for the years before the data. Its other rates are the first year's.
        """

        def from_a_year_before(values: jax.Array) -> jax.Array:
            return values if len(values) == 1 else jnp.concatenate([values[:1], values])

        m, (_, sexes, _, ages) = self.by_year("m_adult"), self.data.shape
        for name in filter(self.__contains__, SURVIVALS):
            m = m - jnp.log(self.by_year(name))[:, None, None]
        if "selectivity" not in self and m.shape[1:] == (1, 1):
            return total_mortality(from_a_year_before(m).ravel(), u, self.data.adult_passage_loss)
        selected = from_a_year_before(self.by_year("selectivity")) if "selectivity" in self else 1
        u = u[:, None, None] * jnp.ones((sexes, ages)) * selected
        return total_mortality(from_a_year_before(m), u, self.data.adult_passage_loss)

    @property
    def harms_juveniles(self) -> bool:
        return "m_juvenile" in self or "sea" in self

    def added_juvenile_z(self, years_before: int) -> jax.Array:
        """Sum the mortality that immature fish have met since recruiting, beyond the stated M, by year and age.

        It runs from that many years before the data, which are like the first, to the run after the last.
        """
        (years, _, ages, _), m = self.data.shape, self.data.m_juvenile
        ones = jnp.ones(years)
        added = m * (self.times("m_juvenile", ones) - 1) - jnp.log(self.times("sea", ones))
        so_far = jnp.cumsum(jnp.pad(added, (years_before + ages, 0), "edge"))
        year, age = np.ogrid[ages - 1 : len(so_far), :ages]
        return so_far[year] - so_far[year - age]

    def log_recruitment_shift(self, years_before: int) -> Any:
        """Give how far each year's conditions move its log recruits, from where the reference points hold them.

        It runs from that many years before the data, which are like the first few.
        """
        if "recruitment" not in self:
            return np.zeros(years_before + len(self.data.years))
        shift = jnp.log(self.by_year("recruitment") / self.held("recruitment"))
        return jnp.pad(shift, (years_before, 0), constant_values=shift[:RECENT_YEARS].mean())


def _shaped(name: str, values: Any, part: str) -> jax.Array:
    values = jnp.atleast_1d(jnp.asarray(values, float))
    if values.ndim not in (1, 3 if name in _BY_AGE else 1):
        axes = ", or three axes (year, sex, age)" * (name in _BY_AGE)
        raise ValueError(f"{part} gave shape {values.shape} for {name}. Give a value for each year{axes}.")
    return values[:, None, None] if name in _BY_AGE and values.ndim == 1 else values
