"""The catch-at-age-and-previous-spawning model (Gibson and Myers 2003; Gibson and Breau 2024, section 3.1.1.1).

It departs from the papers in two ways. Mortality has a negative exponent, which they misprint. And log
first-time spawners are held weakly to their mean for each age, without which an age that is absent from one
year's sample has no finite estimate.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..biology.run import Runs, by_cell, possible, total_mortality
from ..engine.parameter import Parameter
from .age_samples import age_samples
from .data import Data, Run, Values
from .equations import Equations, reported
from .outputs import output_name
from .process import MOST_MORTALITY, Parameters, by_year_sex_and_age

_MOST_THETA = 1000.0  # where the effective size is within 0.1% of the sample's


def log_likelihood(equations: Equations, p: Values, data: Data) -> dict[str, Any]:
    run, runs, log_reach, log_sampled = _dynamics(equations, p, data)
    observed = {
        "composition": age_samples(p, data, runs, log_reach, log_sampled, run),
        **equations.observed_series(p, data, run),  # the catch, and each count or index
    }
    return equations.gathered("log_density", observed, p, data, run)


class _Dynamics(NamedTuple):
    run: Run
    runs: Runs  # every cell, before fishing
    log_reach: Any  # as `age_samples` takes them
    log_sampled: jax.Array


def _dynamics(equations: Equations, p: Values, data: Data) -> _Dynamics:
    years, sexes, maturity_ages, ages = data.shape

    # First-time spawners
    log_first = _first_spawners(equations, p, data)

    # Survival from each run to the next: fishing, then the dam, then natural mortality
    u, selectivity = _exploitation(equations, p, data), _selectivity(equations, p, data)
    z = _total_mortality(p, data, u, selectivity, _mortality(equations, p, data))

    # The run: the fish that matured together, times their survival since
    runs = Runs.of(log_first, z, ages)
    one = jnp.broadcast_to(possible(maturity_ages, ages), (sexes, maturity_ages, ages))
    one_and_weight = jnp.stack([one, one * by_cell(data.weight_kg, maturity_ages)])
    run_fish, run_kg = runs.totals(one_and_weight)

    # The catch
    selected = None if selectivity is None else by_cell(selectivity, maturity_ages)
    exposed_fish, exposed_kg = (run_fish, run_kg) if selected is None else runs.totals(one_and_weight, selected)
    catch_fish, catch_kg = u * exposed_fish, u * exposed_kg

    # The escapement, and the share of it that spawns
    escapement_fish = run_fish - catch_fish
    ssb_kg = data.spawning_share * (run_kg - catch_kg)

    # The fish that are sampled for their ages
    run = Run(data, jnp.exp(log_first)[-years:], u, run_kg, catch_kg, catch_fish, escapement_fish, ssb_kg)
    if selected is None:
        return _Dynamics(run, runs, None, jnp.log(run_fish))
    if data.options["sampled_from"] == "catch":
        return _Dynamics(run, runs, jnp.log(selected), jnp.log(exposed_fish))
    return _Dynamics(run, runs, jnp.log1p(-u[:, None, None, None] * selected), jnp.log(escapement_fish))


def parameters(data: Data) -> Parameters:
    """Those that belong to no process. `z_init` is the total mortality of the years before the data."""
    own, z_init = {}, data.input.settings.model.z_init
    if data.options["composition"] == "dirichlet-multinomial":
        own["theta"] = Parameter(1.0, lower=0, upper=_MOST_THETA)
    if data.options["first_spawners"] == "free":
        own["z_init"] = Parameter(z_init.start, lower=0, upper=MOST_MORTALITY, fixed=not z_init.estimate)
    return own


def derived(equations: Equations, p: Values, data: Data) -> dict[str, jax.Array]:
    run = _dynamics(equations, p, data).run
    quantities = reported(equations, p, data, run) | _worked_out(equations, p, data, run)
    return equations.gathered("derived", quantities, p, data, run)


def cells(equations: Equations, p: Values, data: Data) -> jax.Array:
    """The fish in each year's run, by sex, age at maturity and previous spawnings."""
    return jnp.exp(_dynamics(equations, p, data).runs.log_cells()) * possible(*data.shape[2:])


def _first_spawners(equations: Equations, p: Values, data: Data) -> jax.Array:
    (years, sexes, maturity_ages, ages), log_first = data.shape, equations.first_spawners(p, data)
    if jnp.shape(log_first) != (shape := (years + ages - 1, sexes, maturity_ages)):
        raise ValueError(f"The first_spawners process gave shape {jnp.shape(log_first)}. This river needs {shape}.")
    return log_first


def _exploitation(equations: Equations, p: Values, data: Data) -> jax.Array:
    u = equations.exploitation(p, data)
    if jnp.shape(u) not in ((), data.years.shape):
        raise ValueError(f"The exploitation process gave shape {jnp.shape(u)}. Give one rate, or one for each year.")
    return jnp.where(data.closed, 0.0, u) if equations.works_out("exploitation", data) else u


def _mortality(equations: Equations, p: Values, data: Data) -> jax.Array:
    return by_year_sex_and_age(equations.mortality(p, data), data, "mortality")


def _selectivity(equations: Equations, p: Values, data: Data) -> jax.Array | None:
    """By year, sex and age, or None if every age is fished alike."""
    selectivity = by_year_sex_and_age(equations.selectivity(p, data), data, "selectivity")
    if selectivity.shape[1] > 1 or selectivity.shape[0] > selectivity.shape[2] == 1:
        raise ValueError("The selectivity process may vary by age, or by year and age, but not by sex or year alone.")
    if selectivity.size == 1:
        return None
    return selectivity / selectivity.max(axis=2, keepdims=True) if "selectivity" in equations.own else selectivity


def _total_mortality(p: Values, data: Data, u: jax.Array, selectivity: jax.Array | None, m: jax.Array) -> jax.Array:
    """Z from `ages - 1` years before the data: by year, and by sex and age too if it differs among them.

    The years before the data have the mean exploitation rate. `z_init`, where there is one, then sets their level.
    """

    def from_a_year_before(values: jax.Array) -> jax.Array:
        return values if len(values) == 1 else jnp.concatenate([values[:1], values])

    _, sexes, _, ages = data.shape
    u, m = jnp.concatenate([(u @ data.kept / data.kept.sum())[None], u]), from_a_year_before(m)
    if selectivity is None and m.shape[1:] == (1, 1):
        m = m.ravel()
    else:
        u = u[:, None, None] * jnp.ones((sexes, ages)) * (1 if selectivity is None else from_a_year_before(selectivity))
    z = total_mortality(u, m, data.adult_passage_loss)
    earlier = z[0] if "z_init" not in p else p["z_init"] + (z[0] - z[0].mean() if z.ndim > 1 else 0.0)
    return jnp.concatenate([jnp.broadcast_to(earlier, (ages - 1, *z.shape[1:])), z[1:]])


def _worked_out(equations: Equations, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
    """What a process gave, if not its parameter. The advice takes the last year's M and selectivity."""
    (_, sexes, _, ages), quantities = data.shape, {}
    if equations.works_out("exploitation", data):
        quantities[output_name("u", p)] = run.u
    if equations.works_out("mortality", data):
        m = _mortality(equations, p, data)
        quantities[output_name("m_adult", p)] = jnp.broadcast_to(m[-1], (2, ages)) if sexes == 2 else m[-1].squeeze()
        quantities |= {"yearly_m_adult": m.squeeze()} if len(m) > 1 else {}
    if "selectivity" in equations.own:
        selectivity = _selectivity(equations, p, data)
        selectivity = jnp.ones((1, 1, ages)) if selectivity is None else selectivity
        quantities[output_name("selectivity", p)] = selectivity[-1, 0]
        quantities |= {"yearly_selectivity": selectivity[:, 0]} if len(selectivity) > 1 else {}
    return quantities
