"""What the fitted model hands on to the years after its data."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.per_recruit import immature_share
from ..biology.population import RATES, SURVIVALS, Future, LastYear
from ..biology.run import by_cell
from ..biology.year_classes import NOTHING_KNOWN
from .data import Data, Values
from .equations import Equations
from .model import method_of
from .parts.index import JuvenileIndex
from .parts.maturity import Maturity
from .run import Run


def onward(equations: Equations, p: Values, data: Data) -> tuple[dict[str, Any], Any]:
    """Give the fields of a `Stock` that the model sets, for one draw of its parameters; and its spawner biomass."""
    run, cells = method_of(data).run_and_cells(equations, p, data)
    fields: dict[str, Any] = {"futures": _futures(run), "last_year": _last_year(equations, p, data, run, cells[-1])}
    if p.keys() >= {"median_maturity", "maturity_sigma"}:
        fields["median_maturity"] = p["median_maturity"].reshape(data.shape[1:3])
        fields["maturity_sd"] = jnp.full(data.shape[2], p["maturity_sigma"])
    return fields, run.ssb_kg


def _futures(run: Run) -> dict[str, dict[str, Future]]:
    """Give those of the stock's own rates that do not stay as they are, as multiples of their first coming year."""
    futures: dict[str, dict[str, Future]] = {}
    for name in (*RATES, "recruitment", *SURVIVALS):
        for part, (values, sigma, correlation) in run.rates.futures.get(name, {}).items():
            if len(values) > 1 or sigma is not None:
                relative = jnp.where(values[0] > 0, values / values[0], 1.0)
                futures.setdefault(name, {})[part] = Future(relative, 0.0 if sigma is None else sigma, correlation)
    return futures


def _last_year(equations: Equations, p: Values, data: Data, run: Run, cells: Any) -> LastYear:
    (years, sexes, maturity_ages, ages), rates = data.shape, run.rates
    recent, z = slice(-maturity_ages - data.first_age, None), rates.z_adult(jnp.append(0.0, run.u))[-1]

    # Each index of juveniles counts by its precision.
    weighted, precision = jnp.zeros(years), jnp.full(years, 1 / NOTHING_KNOWN)
    for index in (each for each in equations.parts.values() if isinstance(each, JuvenileIndex)):
        log_recruits, own = index.log_recruits(p, data, run)
        weighted, precision = weighted + own * log_recruits, precision + own

    survival = jnp.exp(-data.m_juvenile * np.arange(maturity_ages) - rates.added_juvenile_z(0)[-1])
    if data.is_life_cycle and run.modelled:  # whose every draw has the size of each class that has recruited
        classes, survival = run.classes, survival * _still_immature(p, data, run)
        seen = classes.log_recruits, jnp.where(classes.is_whole, 0.0, NOTHING_KNOWN)
    else:
        seen = run.classes_seen[:2]

    return LastYear(
        cells,
        by_cell(jnp.broadcast_to(z, (sexes, ages)), maturity_ages),
        survival,
        *(each[recent] for each in (run.ssb_kg, np.zeros(years), rates.log_recruitment_shift(0))),
        *(each[recent] for each in (*seen, weighted / precision, 1 / precision)),
    )


def _still_immature(p: Values, data: Data, run: Run) -> jax.Array:
    """Give, by age at the next run, the share of that year class which has yet to mature, over the usual share."""
    ages = np.arange(data.shape[2])
    by_class = jnp.exp(Maturity()(p, data)[::-1][: len(ages) - 1] + data.m_juvenile * ages).sum(axis=1)
    usual = run.recruits_and_maturity[1] if data.cohorts else p["median_maturity"].reshape(data.shape[1:3])
    usual = (data.sex_share @ immature_share(usual, 0.0))[1:]
    return jnp.append(1.0, jnp.triu(by_class, 1).sum(axis=1) / jnp.maximum(usual, 1e-30))
