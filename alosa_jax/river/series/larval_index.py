"""An index of larvae, in proportion to spawner biomass (Gibson and Breau 2024) or numbers (Gibson and Myers 2003)."""

import jax
import jax.numpy as jnp
import numpy as np

from ...engine.parameter import Parameter
from ..data import Data, Run, Values
from ..from_input import START_U, mean_weight
from ..process import Parameters
from .series import Series


class LarvalIndex(Series):
    def parameters(self, data: Data) -> Parameters:
        per_fish = 1.0 if data.options["larvae_follow"] == "ssb" else mean_weight(data.input)
        log_spawners = data.log_typical_run_kg + np.log((1 - START_U) * data.spawning_share / per_fish)
        return {"log_larval_q": Parameter(np.nanmean(np.log(data.series["larval_index"].observed)) - log_spawners)}

    def __call__(self, p: Values, data: Data, run: Run) -> jax.Array:
        spawners = run.ssb_kg if data.options["larvae_follow"] == "ssb" else data.spawning_share * run.escapement_fish
        return jnp.exp(p["log_larval_q"]) * spawners

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        return {"larval_q": jnp.exp(p["log_larval_q"])}
