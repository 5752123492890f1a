"""The catch-at-age-and-previous-spawning model (Gibson and Myers 2003; Gibson and Breau 2024, section 3.1.1.1).

It departs from the papers in two ways. Mortality has a negative exponent, which they misprint. And log
first-time spawners are held weakly to their mean for each age, without which an age that is absent from one
year's sample has no finite estimate.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..biology.run import Runs, by_cell, possible
from ..engine.parameter import Parameter
from .age_samples import age_samples
from .data import Data, Values
from .equations import Equations
from .parts.fishery import rate_of
from .parts.part import MOST_MORTALITY, Parameters, at_its_median
from .parts.recruitment import modelled_classes
from .priors import Unknown
from .rates import Rates
from .run import Run

_MOST_THETA = 1000.0  # where the effective size is within 0.1% of the sample's


def log_likelihood(equations: Equations, p: Values, data: Data) -> dict[str, Any]:
    run, runs, log_chance, log_sampled = _dynamics(equations, p, data)
    observed = {
        "composition": age_samples(p, data, runs, log_chance, log_sampled, run),
        **equations.observed_series(p, data, run),  # the catch, and each count, index or other removal
    }
    priors = {
        f"prior on {name}": each.log_density(data.priors[each.prior])
        for name, each in _unknowns(equations, p, data, run).items()
    }
    return equations.gathered("log_density", observed, p, data, run) | priors


def _unknowns(equations: Equations, p: Values, data: Data, run: Run) -> dict[str, Unknown]:
    if not data.is_life_cycle:
        return {}
    own = {"theta": Unknown.positive("theta", p["theta"])} if "theta" in p else {}
    return equations.gathered("unknowns", {}, p, data, run) | own


def prior_scores(equations: Equations, p: Values, data: Data) -> dict[str, dict[str, jax.Array]]:
    """Give each unknown's distance from the median of its prior, in standard deviations, by prior and then by name."""
    scores: dict[str, dict[str, jax.Array]] = {}
    for name, each in _unknowns(equations, p, data, _dynamics(equations, p, data).run).items():
        scores.setdefault(each.prior, {})[name] = each.score(data.priors[each.prior])
    return scores


class _Dynamics(NamedTuple):
    run: Run
    runs: Runs  # every cell, before fishing
    log_chance: Any  # as `age_samples` takes them
    log_sampled: jax.Array


def _dynamics(equations: Equations, p: Values, data: Data) -> _Dynamics:
    years, sexes, maturity_ages, ages = data.shape

    rates = equations.rates(p, data)

    # First-time spawners, less any deaths of juveniles beyond the stated M
    log_first = _first_spawners(equations, p, data)
    if rates.harms_juveniles:
        log_first -= rates.added_juvenile_z(ages - 1)[:-1, None]

    # Survival from each run to the next: fishing, then the dam, then the sea
    u, selectivity = _exploitation(equations, p, data), rates.by_year("selectivity")
    z = _total_mortality(p, data, u, rates)

    # The run: the fish that matured together, times their survival since
    runs = Runs.of(log_first, z, ages)
    one = jnp.broadcast_to(possible(maturity_ages, ages), (sexes, maturity_ages, ages))
    one_and_weight = jnp.stack([one, one * by_cell(data.weight_kg, maturity_ages)])
    run_fish, run_kg = runs.totals(one_and_weight)

    # The catch
    selected = None if selectivity is None else by_cell(selectivity, maturity_ages)
    exposed_fish, exposed_kg = (run_fish, run_kg) if selected is None else runs.totals(one_and_weight, selected)
    catch_fish, catch_kg = u * exposed_fish, u * exposed_kg

    is_modelled = "recruitment_sigma" in p and "first_spawners" not in equations.own
    modelled = partial(modelled_classes, p) if is_modelled else None
    run = Run(data, rates, jnp.exp(log_first)[-years:], u, run_fish, run_kg, catch_fish, catch_kg, modelled)

    # The fish that are sampled for their ages
    if selected is None:
        return _Dynamics(run, runs, None, jnp.log(run_fish))
    if data.options["sampled_from"] == "catch":
        return _Dynamics(run, runs, jnp.log(selected), jnp.log(exposed_fish))
    return _Dynamics(run, runs, jnp.log1p(-u[:, None, None, None] * selected), jnp.log(run_fish - catch_fish))


def parameters(data: Data) -> Parameters:
    """Give the parameters that belong to no part. `z_init` is the total mortality of the years before the data."""
    own, z_init = {}, data.input.settings.model.z_init
    if data.options["composition"] == "dirichlet-multinomial" and data.input.has_ages:
        own["theta"] = (
            at_its_median("theta", data) if data.is_life_cycle else Parameter(1.0, lower=0, upper=_MOST_THETA)
        )
    if data.options["first_spawners"] == "free":
        own["z_init"] = Parameter(z_init.start, lower=0, upper=MOST_MORTALITY, fixed=not z_init.estimate)
    return own


def derived(equations: Equations, p: Values, data: Data) -> dict[str, jax.Array]:
    return equations.derived(p, data, _dynamics(equations, p, data).run)


def run_and_cells(equations: Equations, p: Values, data: Data) -> tuple[Run, jax.Array]:
    """Give the run, and each year's fish by sex, age at maturity and previous spawnings."""
    run, runs, _, _ = _dynamics(equations, p, data)
    return run, jnp.exp(runs.log_cells()) * possible(*data.shape[2:])


def _first_spawners(equations: Equations, p: Values, data: Data) -> jax.Array:
    (years, sexes, maturity_ages, ages), log_first = data.shape, equations.parts["first_spawners"](p, data)
    if jnp.shape(log_first) != (shape := (years + ages - 1, sexes, maturity_ages)):
        raise ValueError(f"The first_spawners process gave shape {jnp.shape(log_first)}. This river needs {shape}.")
    return log_first


def _exploitation(equations: Equations, p: Values, data: Data) -> jax.Array:
    u = equations.parts["exploitation"](p, data)
    if jnp.shape(u) not in ((), data.years.shape):
        raise ValueError(f"The exploitation process gave shape {jnp.shape(u)}. Give one rate, or one for each year.")
    return jnp.where(data.closed, 0.0, u) if equations.works_out("exploitation", data) else u


def _total_mortality(p: Values, data: Data, u: jax.Array, rates: Rates) -> jax.Array:
    """Give Z from `ages - 1` years before the data.

    The years before the data have a rate of their own, or else the mean one. Any `z_init` then sets their level.
    """
    before = rate_of(p["log_f_before"]) if "log_f_before" in p else u @ data.kept / data.kept.sum()
    z = rates.z_adult(jnp.concatenate([before[None], u]))
    earlier = z[0] if "z_init" not in p else p["z_init"] + (z[0] - z[0].mean() if z.ndim > 1 else 0.0)
    return jnp.concatenate([jnp.broadcast_to(earlier, (len(data.ages) - 1, *z.shape[1:])), z[1:]])
