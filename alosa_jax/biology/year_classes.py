"""How large each year class is, going by those of its fish that have matured so far."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .per_recruit import immature_share

NOTHING_KNOWN = 1e12  # a variance
_LEAST_SEEN = 0.1  # of a year class, below which its first spawners soon say nothing of its size


class YearClasses(NamedTuple):
    """Estimates of log recruits, from the class that recruits in the first year to the one born in the last.

    Attributes:
        variance: Of each estimate: how wrong the same guess was for the classes that have since been seen whole.
        is_whole: Whether the class has been seen through its last age of maturity.
    """

    log_recruits: Any
    variance: Any
    is_whole: Any

    @classmethod
    def seen_in(
        cls, first_spawners: Any, maturity: Any, sex_share: Any, m_juvenile: Any, first_age: int, is_used: Any
    ) -> "YearClasses":
        """Estimate them from first-time spawners by year, sex and age at maturity, in the years that are used."""
        years, _, ages = first_spawners.shape
        year, age = np.add.outer(np.arange(years + first_age), np.arange(ages)), np.arange(ages)
        fish = jnp.pad(first_spawners.sum(axis=1), [(0, first_age + ages), (0, 0)])[year, age]
        ages_seen = jnp.pad(is_used > 0, (0, first_age + ages))[year].sum(axis=1)

        matured = jnp.maximum(jnp.cumsum(sex_share @ (maturity * immature_share(maturity, 0.0))), 1e-9)
        guesses = jnp.log(jnp.maximum(jnp.cumsum(fish * jnp.exp(m_juvenile * age), axis=1), 1e-9) / matured)
        is_whole, latest = ages_seen == ages, jnp.maximum(ages_seen - 1, 0)
        errors = is_whole @ (guesses - guesses[:, -1:]) ** 2 / jnp.maximum(is_whole.sum(), 1)
        errors += jnp.minimum((_LEAST_SEEN / matured) ** 16, NOTHING_KNOWN) * (age < ages - 1)
        variance = jnp.where(ages_seen > 0, errors[latest], NOTHING_KNOWN)
        return cls(guesses[np.arange(len(guesses)), latest], variance, is_whole)

    def shrunk(self, log_shift: Any) -> "YearClasses":
        """Allow for what the whole classes say of the usual size and its spread. `log_shift` moves each one's."""
        weight, adjusted = self.is_whole / jnp.maximum(self.is_whole.sum(), 1), self.log_recruits - log_shift
        usual = weight @ adjusted
        spread = weight @ (adjusted - usual) ** 2
        trust = credibility(spread, self.variance)
        return self._replace(log_recruits=log_shift + usual + trust * (adjusted - usual), variance=(1 - trust) * spread)


def credibility(spread: Any, error: Any) -> jax.Array:
    """Give the weight of a measurement with variance `error`, against a prior with variance `spread`."""
    return jnp.where(error > 0, spread / jnp.where(error > 0, spread + error, 1.0), 1.0)
