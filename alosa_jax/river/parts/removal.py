"""A fishery besides the main one, such as bycatch at sea or a bait fishery upstream."""

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.population import Future
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..priors import Unknown
from ..run import Run
from .part import MOST_U, Labels, Parameters
from .series import Series

_SPREAD = 2.0  # of the log odds among years, under the prior


class Removal(Series):
    """A catch in kg that takes the same share of every fish in the "river" above the main fishery, or at "sea".

    That share is a parameter for each year with a stated catch. Any other year has the mean share of the nearest
    years with one, and so does the future.
    """

    def __init__(self, stage: str) -> None:
        self._stage = stage

    def parameters(self, data: Data) -> Parameters:
        catch_kg, seen = data.series[self._name][:2]
        typical_kg = np.exp(data.log_typical_run_kg) * (3 if self._stage == "sea" else 1)
        start = np.where(seen, catch_kg / (catch_kg + typical_kg), 0.0).clip(max=0.5)
        return {self.prefixed("u"): Parameter(start, lower=0, upper=MOST_U, fixed=~seen)}

    def labels(self, data: Data) -> Labels:
        return {self.prefixed(name): {"year": data.years} for name in ("u", "u_used")}

    def rate_factors(self, p: Values, data: Data) -> dict[str, jax.Array]:
        return {self._stage: 1 - self._shares(p, data)[:-1]}

    def future(self, p: Values, data: Data) -> dict[str, Future]:
        return {self._stage: Future(1 - self._shares(p, data)[-1])}

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        """Predict its catch. The removals of one stage act together, and share what they take by their F."""
        exposed_kg = run.at_sea_kg if self._stage == "sea" else run.run_kg - run.catch_kg
        survival, own = run.rates.by_year(self._stage), run.rates.factors[self._stage][self._name]
        return exposed_kg * (1 - survival) * jnp.log(own) / jnp.log(jnp.where(survival < 1, survival, 0.5))

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        shares = self._shares(p, data)
        return {self.prefixed("u_used"): shares[:-1], self.prefixed("u_held"): shares[-1]}

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        return {self.prefixed("odds"): Unknown.odds("removal_odds", p[self.prefixed("u")], _SPREAD)}

    def _shares(self, p: Values, data: Data) -> jax.Array:
        """Give the share taken in each year, and then in the future."""
        nearest_years, stated = data.yearly[self._name]
        shares = p[self.prefixed("u")][nearest_years].mean(axis=1)
        return shares if stated is None else shares.at[-1].set(stated)
