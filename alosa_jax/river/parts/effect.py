"""What moves a rate from year to year: a covariate or a step, whose size is estimated; or a stated loss at a dam."""

import jax
import jax.numpy as jnp

from ...biology.population import Future
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..priors import Unknown
from ..run import Run
from .part import Labels, Parameters, Part


class Effect(Part):
    """A factor exp(coefficient × value) on a rate or an index.

    The parameter is the logarithm of that factor at the largest value, so that the covariate's unit does not matter.
    """

    def __init__(self, on: str) -> None:
        self._on = on

    def parameters(self, data: Data) -> Parameters:
        return {self.prefixed("log_factor"): Parameter(0.0)}

    def labels(self, data: Data) -> Labels:
        return {self.prefixed("factor"): {"year": data.years}}

    def rate_factors(self, p: Values, data: Data) -> dict[str, jax.Array]:
        return {self._on: jnp.exp(self._coefficient(p, data) * data.yearly[self._name].values)}

    def future(self, p: Values, data: Data) -> dict[str, Future]:
        return {self._on: Future(jnp.exp(self._coefficient(p, data) * data.yearly[self._name].held))}

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        factor = self.rate_factors(p, data)[self._on]
        return {self.prefixed("coefficient"): self._coefficient(p, data), self.prefixed("factor"): factor}

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        return {self.prefixed("effect"): Unknown("effect", p[self.prefixed("log_factor")])}

    def _coefficient(self, p: Values, data: Data) -> jax.Array:
        return p[self.prefixed("log_factor")] / jnp.abs(data.yearly[self._name].values).max()


class PassageLoss(Part):
    """A loss at a dam that is stated for each year, of "recruitment" or on the "adult_passage"."""

    def __init__(self, on: str) -> None:
        self._on = on

    def rate_factors(self, p: Values, data: Data) -> dict[str, jax.Array]:
        return {self._on: 1 - data.yearly[self._name].values}
