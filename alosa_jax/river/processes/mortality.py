"""The natural mortality of adults, between one run and the next."""

import jax
import numpy as np

from ...engine.parameter import Parameter
from ..data import Data, Values
from ..inputs.settings import Sexes, rows
from ..process import MOST_MORTALITY, Labels, Parameters, Process, sex_axis


class Mortality(Process):
    """Adult M. The built-in one is the parameter `m_adult`, which may differ by sex and age but not by year."""

    def parameters(self, data: Data) -> Parameters:
        stated = data.input.settings.life_history.m_adult
        start = np.array(rows(stated.start), float).squeeze()
        return {"m_adult": Parameter(start, lower=0, upper=MOST_MORTALITY, fixed=not stated.estimate)}

    def labels(self, data: Data) -> Labels:
        start = data.input.settings.life_history.m_adult.start
        by_sex, ages = sex_axis(data) if isinstance(start, Sexes) else {}, np.size(rows(start)[0])
        return {"m_adult": by_sex | ({"mortality_age": data.ages[:ages]} if ages > 1 else {})}

    def __call__(self, p: Values, data: Data) -> jax.Array:
        """The instantaneous rate a year, after each year's run: one number, or an array by any of year, sex and age.

        The years before the data have the first year's.
        """
        return p["m_adult"] if data.m_adult_element is None else p["m_adult"].ravel()[data.m_adult_element]
