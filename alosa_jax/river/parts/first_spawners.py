"""The fish on their first run: free in every year and age, or else recruits times their maturity.

The first form is that of Gibson and Breau 2024, and the second that of Gibson and Myers 2003 (reference points).
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...engine.large import MANY
from ...engine.parameter import Parameter
from ..data import Data, Values
from ..from_input import rough_run_fish
from ..priors import Unknown
from ..run import Run
from .maturity import LOG_NO_FISH, Maturity, drop_sex
from .part import Labels, Parameters, Part, sex_axis
from .recruitment import FIRST_TIME, Recruitment


class FirstSpawners(Part):
    """The fish on their first run. The built-in one has the form that `first_spawners` in `model.toml` names."""

    def parameters(self, data: Data) -> Parameters:
        return {name: each for part in _made_of(data) for name, each in part.parameters(data).items()}

    def labels(self, data: Data) -> Labels:
        return {name: each for part in _made_of(data) for name, each in part.labels(data).items()}

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        return {name: each for part in _made_of(data) for name, each in part.log_density(p, data, run).items()}

    def unknowns(self, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
        return {name: each for part in _made_of(data) for name, each in part.unknowns(p, data, run).items()}

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        return {name: each for part in _made_of(data) for name, each in part.derived(p, data, run).items()}

    def __call__(self, p: Values, data: Data) -> jax.Array:
        """Give the logarithm of their number, by year, sex and age at maturity, if juveniles meet only the stated M.

        It begins `len(data.ages) - 1` years before the data, when the first run's oldest repeat spawners matured.
        """
        years, sexes, maturity_ages, ages = data.shape
        if data.options["first_spawners"] == "free":
            table = _table(p).reshape(-1, sexes, maturity_ages)
            return jnp.concatenate([jnp.repeat(table[:1], ages - 1, axis=0), table[1:]])
        # A year class older than the first run's oldest fish fills only cells that are not possible.
        by_class = p["log_recruits"][:, None, None] + Maturity()(p, data)
        by_age = [jnp.pad(by_class[..., age], [(age, 0), (0, 0)])[: years + ages - 1] for age in range(maturity_ages)]
        return jnp.stack(by_age, axis=-1)


class _Free(Part):
    """A parameter for each year, sex and age of maturity, held weakly to the mean for its sex and age."""

    def parameters(self, data: Data) -> Parameters:
        """Start from the runs that the catches imply, split as the pooled samples are."""
        pooled, run = drop_sex(data.input.sampled.sum(axis=(0, 3))), rough_run_fish(data.input)
        run = np.where(np.isnan(run), np.exp(np.nanmean(np.log(run))), run)
        first = FIRST_TIME * np.multiply.outer(run, np.maximum(pooled / pooled.sum(), 1e-3))
        # If no sampled fish ever matured at some age, the estimate for that age is no fish at all.
        absent = pooled == 0
        log_first = np.where(absent, LOG_NO_FISH, np.log(first))
        # A computed mean ties every year to every other. As a parameter it gives the same fit, with a sparse Hessian.
        mean = np.concatenate([log_first[:1], log_first]).mean(axis=0)
        return {
            "log_seed_spawners": Parameter(log_first[0], fixed=absent),
            "log_first_spawners": Parameter(log_first, fixed=absent),
            **({"mean_log_first_spawners": Parameter(mean, fixed=absent)} if log_first.size > MANY else {}),
        }

    def labels(self, data: Data) -> Labels:
        schedule = sex_axis(data) | {"maturity_age": data.ages[: data.shape[2]]}
        by_year = {"log_first_spawners": {"year": data.years} | schedule}
        return dict.fromkeys(("log_seed_spawners", "mean_log_first_spawners"), schedule) | by_year

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        if "log_first_spawners" not in p:
            return {}
        table, sigma = _table(p), data.spread_sigma
        if jnp.ndim(sigma):
            sigma = jnp.pad(sigma, (1, 0), "edge").reshape(-1, *[1] * (table.ndim - 1))
        squares = jnp.sum(((table - p.get("mean_log_first_spawners", table.mean(axis=0))) / sigma) ** 2)
        if data.inexact:  # an age of maturity that such records cannot show to be real would fall for ever
            levels = table.mean(axis=0).reshape(data.inexact.unvouched.shape)
            is_held = data.inexact.unvouched & (levels > LOG_NO_FISH + 1e-9)
            squares += jnp.sum((jnp.where(is_held, levels - jax.nn.logsumexp(levels), 0.0) / jnp.mean(sigma)) ** 2)
        return {"first_spawners": -squares / 2}


def _made_of(data: Data) -> tuple[Part, ...]:
    return (_Free(),) if data.options["first_spawners"] == "free" else (Recruitment(), Maturity())


def _table(p: Values) -> jax.Array:
    """Give the free log numbers. The first row stands for every year before the data."""
    return jnp.concatenate([p["log_seed_spawners"][None], p["log_first_spawners"]])
