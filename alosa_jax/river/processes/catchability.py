"""How catch per unit of effort follows the run (Gibson and Breau 2024, section 3.1.1.1)."""

import jax
import jax.numpy as jnp
import numpy as np

from ...engine.parameter import Parameter
from ..data import Data, Run, Values
from ..process import Labels, Parameters
from ..series.series import Series
from ..walk import Walk

_WALK = Walk("catchability")


class Catchability(Series):
    """CPUE. The built-in one is g × run_kg^h.

    The CPUE of a typical run is estimated in place of g, since g and h would be almost perfectly correlated. With
    `catchability = "random-walk"`, that is the first year's g, and ln g then drifts.
    """

    def parameters(self, data: Data) -> Parameters:
        h, typical = data.input.settings.model.h, np.nanmean(np.log(data.series["cpue"].observed))
        return {
            "h": Parameter(h.start, fixed=not h.estimate),
            "log_typical_cpue": Parameter(typical),
        } | _WALK.parameters(data)

    def labels(self, data: Data) -> Labels:
        return {**_WALK.labels(data), "yearly_g": {"year": data.years}}

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        """The median CPUE by year, in the unit of the data."""
        log_cpue = p["log_typical_cpue"] + p["h"] * (jnp.log(run.run_kg) - data.log_typical_run_kg)
        return jnp.exp(log_cpue + _WALK.log_change(p) if _WALK.is_on(data) else log_cpue)

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        return _WALK.log_density(p)

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        if not p.keys() >= {"h", "log_typical_cpue"}:
            return {}
        g = jnp.exp(p["log_typical_cpue"] - p["h"] * data.log_typical_run_kg)
        return {"g": g} | ({"yearly_g": g * jnp.exp(_WALK.log_change(p))} if "catchability_walk" in p else {})
