"""What every part of the river model has, besides its equation."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp

from ..biology.life_history import SEXES
from ..engine.parameter import Parameter
from .data import Data, Run, Values

Parameters = dict[str, Parameter]
Labels = Mapping[str, Mapping[str, Any]]

MOST_MORTALITY = 5.0  # under 1% survive a year; a finite bound keeps a flat prior proper
MOST_U = 0.999  # at 1, survival would have no logarithm


class Process:
    """A part of the river model. A subclass gives its equation as `__call__`, and may override any of these."""

    def parameters(self, data: Data) -> Parameters:
        """Those that it adds to the model, by name."""
        return {}

    def labels(self, data: Data) -> Labels:
        """The axes of its array quantities, such as `{"u": {"year": data.years}}`."""
        return {}

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        """Named terms that it adds to the log-likelihood, such as the density of its deviations."""
        return {}

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        """Further quantities to report, profile and sample."""
        return {}


def sex_axis(data: Data) -> dict[str, Any]:
    """A model with the sexes pooled has none."""
    return {"sex": SEXES} if data.shape[1] == 2 else {}


def by_year_sex_and_age(values: Any, data: Data, name: str) -> jax.Array:
    """With those three axes, of length 1 where the values do not vary. Fewer axes are known by their lengths."""
    values, (years, sexes, _, ages) = jnp.asarray(values, float), data.shape
    shapes = [(year, sex, age) for year in {1, years} for sex in {1, sexes} for age in {1, ages}]
    lengths = [size for size in values.shape if size > 1]
    if values.shape in shapes:
        return values
    if len(fitting := [shape for shape in shapes if [size for size in shape if size > 1] == lengths]) != 1:
        raise ValueError(
            f"The {name} process gave shape {values.shape}, and this river has {years} years, {sexes} sexes and {ages} "
            "ages. Give three axes (year, sex, age), with a length of 1 for any along which it does not vary."
        )
    return values.reshape(fitting[0])
