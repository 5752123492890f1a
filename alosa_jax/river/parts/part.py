"""What every part of the river model has."""

import copy
from collections.abc import Mapping
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ...biology.life_history import SEXES
from ...biology.population import Future
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..priors import Unknown
from ..run import Run

Parameters = dict[str, Parameter]
Labels = Mapping[str, Mapping[str, Any]]
Kind = TypeVar("Kind", bound="Part")

MOST_MORTALITY = 5.0  # under 1% survive a year; a finite bound keeps a flat prior proper
MOST_U = 0.999  # at 1, survival would have no logarithm

# The default parts' quantities have the names that the papers give them.
_PAPERS_NAMES = {"cpue_h": "h", "cpue_log_typical": "log_typical_cpue", "cpue_g": "g", "cpue_yearly_g": "yearly_g"}
_PAPERS_NAMES |= {"larval_index_log_q": "log_larval_q", "larval_index_q": "larval_q"}


class Part:
    """A part of the river model. A subclass overrides those of these methods that it needs."""

    _name = ""

    @property
    def part_name(self) -> str:
        """Give the name under which it is in the model."""
        return self._name

    def prefixed(self, quantity: str) -> str:
        """Put the part's name before that of a parameter or a quantity, so that there can be two parts of a kind."""
        return _PAPERS_NAMES.get(f"{self._name}_{quantity}", f"{self._name}_{quantity}")

    def parameters(self, data: Data) -> Parameters:
        """Give the parameters that it adds to the model, by name."""
        return {}

    def labels(self, data: Data) -> Labels:
        """Name the axes of its array quantities, as in `{"u": {"year": data.years}}`."""
        return {}

    def rate_factors(self, p: Values, data: Data) -> dict[str, Any]:
        """Give the factor by which it multiplies each rate that it acts on, by year.

        The rates are "m_adult", "m_juvenile" and "recruitment"; the shares that survive other fisheries in the "river"
        and at "sea", and the "adult_passage" of a dam; and the prediction of any series, by its name.
        """
        return {}

    def future(self, p: Values, data: Data) -> dict[str, Future]:
        """Say how those factors carry on past the data. Any that is left out holds its last year's value."""
        return {}

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        """Give named terms to add to the log-likelihood, such as the density of its deviations."""
        return {}

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        """Name the quantities of a built-in part that have the life-cycle form's priors."""
        return {}

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        """Give further quantities to report, profile and sample."""
        return {}


def with_name(part: Kind, name: str) -> Kind:
    """Copy a part, so that a later change to the caller's object cannot reach the model, and name the copy."""
    part = copy.deepcopy(part)
    vars(part)["_name"] = name
    return part


def at_its_median(prior: str, data: Data) -> Parameter:
    """Declare a positive parameter that starts at the median of that prior."""
    return Parameter(np.exp(data.priors[prior].log_median), lower=0)


def sex_axis(data: Data) -> dict[str, Any]:
    """Label the axis of sexes, which a model with the sexes pooled lacks."""
    return {"sex": SEXES} if data.shape[1] == 2 else {}


def by_year_sex_and_age(values: Any, data: Data, name: str) -> jax.Array:
    """Give values those three axes, of length 1 where they do not vary. Fewer axes are known by their lengths."""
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
