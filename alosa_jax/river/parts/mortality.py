"""The natural mortality of adults, between one run and the next."""

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.population import Future
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..inputs.values import Sexes, rows
from ..priors import Unknown
from ..run import Run
from .part import MOST_MORTALITY, Labels, Parameters, Part, by_year_sex_and_age, sex_axis
from .walk import Walk

_WALK = Walk("mortality", "mortality")
_SPREAD = 0.15  # of ln M by sex and age, about the stated pattern


class Mortality(Part):
    """Adult M. The built-in one is the parameter `m_adult`, which may differ by sex and age.

    With `mortality = "random-walk"`, that is the first year's M, and ln M then drifts alike at every age.
    """

    def parameters(self, data: Data) -> Parameters:
        stated = data.input.settings.life_history.m_adult
        start = np.array(rows(stated.start), float).squeeze()
        upper, is_held = None if data.is_life_cycle else MOST_MORTALITY, (start == 0) | (not stated.estimate)
        return {"m_adult": Parameter(start, lower=0, upper=upper, fixed=is_held)} | _WALK.parameters(data)

    def labels(self, data: Data) -> Labels:
        start = data.input.settings.life_history.m_adult.start
        by_sex, ages = sex_axis(data) if isinstance(start, Sexes) else {}, np.size(rows(start)[0])
        return {"m_adult": by_sex | ({"mortality_age": data.ages[:ages]} if ages > 1 else {}), **_WALK.labels(data)}

    def __call__(self, p: Values, data: Data) -> jax.Array:
        """Give the instantaneous rate after each year's run: one number, or an array by any of year, sex and age.

        The years before the data have the first year's.
        """
        m_adult = p["m_adult"] if data.m_adult_element is None else p["m_adult"].ravel()[data.m_adult_element]
        return m_adult * jnp.exp(_WALK.log_change(p))[:, None, None] if _WALK.is_in(p) else m_adult

    def rate_factors(self, p: Values, data: Data) -> dict[str, jax.Array]:
        return {"m_adult": by_year_sex_and_age(self(p, data), data, "mortality")}

    def future(self, p: Values, data: Data) -> dict[str, Future]:
        """Carry on from the last year's M. One that has drifted drifts on."""
        return (
            {"m_adult": Future(self.rate_factors(p, data)["m_adult"][-1:], p["mortality_sigma"])}
            if _WALK.is_in(p)
            else {}
        )

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        return _WALK.log_density(p)

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        prior = data.priors.get("m_adult")
        is_stated = prior and "m_adult" in p and jnp.shape(p["m_adult"]) == jnp.shape(prior.log_median)
        return ({"m_adult": Unknown.positive("m_adult", p["m_adult"], _SPREAD)} if is_stated else {}) | _WALK.unknowns(
            p
        )
