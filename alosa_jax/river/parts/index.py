"""An index of abundance: in proportion to what it follows, or as a power of that, like catch per unit of effort."""

import jax
import jax.numpy as jnp
import numpy as np

from ...engine.observed import Observed
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..from_input import START_U, mean_weight
from ..priors import Unknown
from ..run import Run
from .part import Labels, Parameters
from .series import Series, log_ratio, with_log_errors
from .walk import Walk


class Index(Series):
    """An index that is q times the "run", the "escapement" or the "spawners", in "kg" or in "fish"."""

    _of, _unit = "run", "kg"

    def __init__(self, of: str = "run", unit: str = "kg") -> None:
        self._of, self._unit = of, unit

    def parameters(self, data: Data) -> Parameters:
        share = {"escapement": 1 - START_U, "spawners": (1 - START_U) * data.spawning_share}.get(self._of, 1.0)
        log_typical = data.log_typical_run_kg + np.log(share / (1 if self._unit == "kg" else mean_weight(data.input)))
        return {self.prefixed("log_q"): Parameter(self._log_typical(data) - log_typical)}

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        if (log_q := p.get(self.prefixed("log_q"))) is None:
            return {}
        log_typical = data.log_typical_run_kg - (0.0 if self._unit == "kg" else jnp.log(data.weight_kg.mean()))
        return self._scale(log_q + log_typical, data)

    def _scale(self, log_typical: jax.Array, data: Data) -> dict[str, Unknown]:
        """Set the index of a typical run against the index's own typical value."""
        observed, seen = data.series[self._name][:2]
        usual = log_ratio(observed, 1.0, seen).sum() / jnp.maximum(seen.sum(), 1)
        return {self.prefixed("scale"): Unknown("index_scale", log_typical - usual)}

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        return jnp.exp(p[self.prefixed("log_q")]) * self._abundance(data, run)

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        return {self.prefixed("q"): jnp.exp(p[self.prefixed("log_q")])} if self.prefixed("log_q") in p else {}

    def _abundance(self, data: Data, run: Run) -> jax.Array:
        if self._of == "spawners":
            return data.spawning_share * getattr(run, f"escapement_{self._unit}")
        return getattr(run, f"{self._of}_{self._unit}")

    def _log_typical(self, data: Data) -> float:
        return np.nanmean(np.log(data.series[self._name].observed))


class JuvenileIndex(Index):
    """An index that is q times the recruits of the year class born in each year.

    The latest classes have not been seen whole. For those it is set against what is known of them so far, and its
    error allows for how little that is.
    """

    def marked(self, p: Values, data: Data, run: Run) -> Observed:
        observations = data.series[self._name]
        sigma = jnp.sqrt(observations.sigma**2 + run.classes.variance[data.first_age :])
        return with_log_errors(run.rates.times(self._name, self(p, data, run)), observations._replace(sigma=sigma))

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        """Give the part of the density that `marked` leaves out, which is not constant where the error is wider."""
        seen, sigma = data.series[self._name][1:3]
        widening = jnp.log1p(run.classes.variance[data.first_age :] / sigma**2) / 2
        return {self.prefixed("latest_classes"): -jnp.sum(seen * widening)}

    def log_recruits(self, p: Values, data: Data, run: Run) -> tuple[jax.Array, jax.Array]:
        """Give the log recruits that the index alone shows for each year, and their precision: 0 with no value."""
        observed, seen, sigma = data.series[self._name][:3]
        per_recruit = run.rates.times(self._name, jnp.full(seen.shape, jnp.exp(p[self.prefixed("log_q")])))
        return jnp.log(jnp.where(seen, observed, 1.0) / per_recruit), seen / sigma**2

    def _abundance(self, data: Data, run: Run) -> jax.Array:
        return jnp.exp(run.classes.log_recruits[data.first_age :])


class Catchability(Index):
    """Catch per unit of effort (CPUE). The built-in one is g × run_kg^h (Gibson and Breau 2024, section 3.1.1.1).

    The CPUE of a typical run is estimated in place of g, since g and h would be almost perfectly correlated. With
    `catchability = "random-walk"`, ln g drifts: about its mean, or in the papers' form from the first year's.
    """

    _name = "cpue"

    def parameters(self, data: Data) -> Parameters:
        settings = data.input.settings
        h = next((each.h for each in settings.index if each.name == self._name and each.h), settings.model.h)
        return {
            self.prefixed("h"): Parameter(h.start, lower=0 if data.is_life_cycle else None, fixed=not h.estimate),
            self.prefixed("log_typical"): Parameter(self._log_typical(data)),
        } | self._walk.parameters(data)

    def labels(self, data: Data) -> Labels:
        return {**self._walk.labels(data), self.prefixed("yearly_g"): {"year": data.years}}

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        """Predict the median CPUE by year, in the unit of the data."""
        log_relative = jnp.log(self._abundance(data, run)) - data.log_typical_run_kg
        log_cpue = p[self.prefixed("log_typical")] + p[self.prefixed("h")] * log_relative
        return jnp.exp(log_cpue + self._drift(p, data) if self._walk.is_in(p) else log_cpue)

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        return self._walk.log_density(p)

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        unknowns, h, log_typical = self._walk.unknowns(p), self.prefixed("h"), self.prefixed("log_typical")
        unknowns |= {h: Unknown.positive("h", p[h])} if h in p else {}
        return unknowns | (self._scale(p[log_typical], data) if log_typical in p else {})

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        if not p.keys() >= {h := self.prefixed("h"), log_typical := self.prefixed("log_typical")}:
            return {}
        g = jnp.exp(p[log_typical] - p[h] * data.log_typical_run_kg)
        drifting = {self.prefixed("yearly_g"): g * jnp.exp(self._drift(p, data))} if self._walk.is_in(p) else {}
        return {self.prefixed("g"): g} | drifting

    def _drift(self, p: Values, data: Data) -> jax.Array:
        """Give the walk. Taken about its mean, it leaves the level alone, which makes it far easier to sample."""
        change = self._walk.log_change(p)
        return change - change.mean() if data.is_life_cycle else change

    @property
    def _walk(self) -> Walk:
        return Walk("catchability", "catchability" if self._name == "cpue" else self.prefixed("catchability"))
