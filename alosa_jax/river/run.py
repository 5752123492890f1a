"""What the model predicts of each year, and the year classes that follow from that."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.per_recruit import immature_share, recruits_and_maturity
from ..biology.year_classes import YearClasses
from .data import Data
from .rates import Rates


@dataclass(frozen=True, eq=False)
class Run:
    """The model's predictions by year. `first_spawners` is by sex and age at maturity too.

    The catch is the main fishery's, and the escapement is what is left after every fishery in the river. A
    state-space model has a random effect for each year class, and gives those and its schedule by `modelled`.
    """

    data: Data
    rates: Rates
    first_spawners: jax.Array
    u: jax.Array
    run_fish: jax.Array
    run_kg: jax.Array
    catch_fish: jax.Array
    catch_kg: jax.Array
    modelled: Callable[["Run"], tuple[YearClasses, jax.Array]] | None = None

    @property
    def escapement_fish(self) -> jax.Array:
        return self.rates.times("river", self.run_fish - self.catch_fish)

    @property
    def escapement_kg(self) -> jax.Array:
        return self.rates.times("river", self.run_kg - self.catch_kg)

    @property
    def ssb_kg(self) -> jax.Array:
        return self.data.spawning_share * self.escapement_kg

    @property
    def recruits(self) -> jax.Array:
        """Give the recruits by year class, from the first year to the last class that is seen whole."""
        return self.recruits_and_maturity[0].sum(axis=1)

    @cached_property
    def recruits_and_maturity(self) -> tuple[jax.Array, jax.Array]:
        """Give those recruits by year class and sex; and their mean maturity by sex and age."""
        _, sexes, maturity_ages, _ = self.data.shape
        cohort, sex, age = np.ogrid[: self.data.cohorts, :sexes, :maturity_ages]
        return recruits_and_maturity(self._maturing[cohort + self.data.first_age + age, sex, age], self.data.m_juvenile)

    @cached_property
    def sex_share(self) -> jax.Array:
        return self.recruits_and_maturity[0].sum(axis=0) / self.recruits.sum()

    @cached_property
    def classes_seen(self) -> YearClasses:
        """Give every year class, going by its own fish alone."""
        data, maturity = self.data, self.recruits_and_maturity[1]
        return YearClasses.seen_in(self._maturing, maturity, self.sex_share, data.m_juvenile, data.first_age, data.kept)

    @cached_property
    def classes_and_shares(self) -> tuple[YearClasses, jax.Array]:
        """Estimate every year class from all that is known, and the usual share of one that matures by sex and age."""
        if self.modelled:
            (classes, maturity), sex_share = self.modelled(self), self.data.sex_share
        else:
            classes = self.classes_seen.shrunk(self.rates.log_recruitment_shift(self.data.first_age))
            maturity, sex_share = self.recruits_and_maturity[1], self.sex_share
        return classes, sex_share[:, None] * maturity * immature_share(maturity, self.data.m_juvenile)

    @property
    def classes(self) -> YearClasses:
        return self.classes_and_shares[0]

    @cached_property
    def at_sea_kg(self) -> jax.Array:
        """Give the biomass at sea after each year's run: the spawners that came back down, and the immature recruits.

        Those are the fish that mature later. Any that do so after the data are a usual share of their year class.
        """
        data, (years, _, ages, _), (classes, usual) = self.data, self.data.shape, self.classes_and_shares
        year, age = np.ogrid[: years + ages, :ages]
        unseen = jnp.exp(classes.log_recruits)[(year - age).clip(0, years - 1)][:, None] * usual
        seen = jnp.pad(self._maturing, [(0, ages), (0, 0), (0, 0)])
        maturing = jnp.where(jnp.pad(data.kept, (0, ages))[:, None, None] > 0, seen, unseen)

        immature = jnp.zeros(self.first_spawners.shape)
        for wait in range(1, ages):
            later = jnp.exp(wait * data.m_juvenile) * maturing[wait : wait + years, :, wait:]
            immature = immature.at[..., :-wait].add(later)
        immature *= jnp.exp(-self.rates.added_juvenile_z(0)[:-1, None])
        spent_kg = self.rates.times("adult_passage", (1 - data.adult_passage_loss) * self.escapement_kg)
        return spent_kg + jnp.tensordot(immature, data.weight_kg[:, :ages], 2)

    @cached_property
    def _maturing(self) -> jax.Array:
        """Give the first-time spawners that there would have been, had juveniles met only the stated mortality."""
        if not self.rates.harms_juveniles:
            return self.first_spawners
        return self.first_spawners * jnp.exp(self.rates.added_juvenile_z(0)[:-1, None])
