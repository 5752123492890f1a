"""How much of the exploitation rate each age meets (Gibson and Myers 2003, assessment model, Discussion)."""

from typing import Any

import numpy as np

from ...biology.run import at_every_age
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..process import Labels, Parameters, Process


class Selectivity(Process):
    """The built-in one is the parameter `selectivity` if `model.toml` states one, and otherwise 1 at every age."""

    def parameters(self, data: Data) -> Parameters:
        if not (stated := data.input.settings.life_history.selectivity):
            return {}
        start = np.array(stated.start, float)
        return {"selectivity": Parameter(start, lower=0, upper=1, fixed=(start == 1) | (not stated.estimate))}

    def labels(self, data: Data) -> Labels:
        stated = data.input.settings.life_history.selectivity
        return {"selectivity": {"selectivity_age": data.ages[: len(stated.start)]}} if stated else {}

    def __call__(self, p: Values, data: Data) -> Any:
        """Positive values by age, or by year and age; or one number, if every age is fished alike.

        Each year's values are divided by their largest, so that `u` stays the rate on fully selected fish.
        """
        return at_every_age(p["selectivity"], len(data.ages)) if "selectivity" in p else 1.0
