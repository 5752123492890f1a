"""The three forms of first-time spawners in the catch-at-age model, and the term that holds each together.

"free" has a parameter for each year, sex and age of maturity (Gibson and Breau 2024). "recruits" has one for
each year class, and a maturity schedule (Gibson and Myers 2003, reference points). "beverton-holt" ties those
recruits to the spawners that produced them (Gibson and Myers 2001).

The paper's last form takes the deviates as parameters, and so must step through the years. Here the recruits
are the parameters and the deviates follow from them, which is the same likelihood with no loop.

In a state-space model the log recruits are random effects, and so is each year class's departure from the
schedule, on the logit scale. Their standard deviations are then parameters.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ...biology.per_recruit import first_spawners_per_recruit
from ...biology.recruitment import log_beverton_holt
from ..data import Data, Values

LOG_NO_FISH = -30.0


def log_first_spawners(p: Values, data: Data) -> jax.Array:
    """By year, sex and age at maturity, from `ages - 1` years before the data."""
    years, sexes, maturity_ages, ages = data.composition.observed.shape
    if data.first_spawners == "free":
        table = _free_table(p).reshape(-1, sexes, maturity_ages)
        return jnp.concatenate([jnp.repeat(table[:1], ages - 1, axis=0), table[1:]])
    maturing = first_spawners_per_recruit(_maturity(p, sexes, maturity_ages), data.m_juvenile)
    log_maturing = jnp.log(jnp.maximum(data.sex_share[:, None] * maturing, np.exp(LOG_NO_FISH)))
    # A year class older than the first run's oldest fish fills only cells that are not possible.
    by_class = jnp.pad(p["log_recruits"][:, None, None] + log_maturing, [(maturity_ages, 0), (0, 0), (0, 0)])
    return jnp.stack([by_class[maturity_ages - age :, :, age][: years + ages - 1] for age in range(maturity_ages)], -1)


def spread_terms(p: Values, data: Data, ssb_kg: jax.Array) -> dict[str, jax.Array]:
    """The log density of the deviates: whole where they are random effects, and otherwise without constants."""
    name, spread = "first_spawners" if data.first_spawners == "free" else "recruits", deviates(p, data, ssb_kg)
    if "recruitment_sigma" not in p:
        return {name: -jnp.sum((spread / data.spread_sigma) ** 2) / 2}
    return {
        name: norm.logpdf(spread, 0, p["recruitment_sigma"]).sum(),
        "maturity": norm.logpdf(p["maturity_effects"]).sum(),
    }


def deviates(p: Values, data: Data, ssb_kg: jax.Array) -> jax.Array:
    """How far each log parameter is from what is expected of it: the curve, or else the mean of its kind."""
    if data.first_spawners == "free":
        table = _free_table(p)
        return table - table.mean(axis=0)
    kept = jnp.pad(data.kept, (len(p["log_recruits"]) - len(data.kept), 0), constant_values=1)
    expected = jnp.full_like(p["log_recruits"], p.get("mean_log_recruits", p["log_recruits"] @ kept / kept.sum()))
    if data.first_spawners == "beverton-holt":
        log_ssb = jnp.log(ssb_kg[: -data.first_age])
        on_curve = log_beverton_holt(log_ssb, jnp.log(p["alpha"]), jnp.log(p["r0"]))
        expected = expected.at[-len(log_ssb) :].set(on_curve)
    return p["log_recruits"] - expected


def _maturity(p: Values, sexes: int, maturity_ages: int) -> jax.Array:
    """By sex and age, with a first axis of year classes if they differ."""
    if "maturity" in p:
        return p["maturity"].reshape(sexes, maturity_ages)
    median, effects = (
        p["median_maturity"].reshape(sexes, -1),
        p["maturity_effects"].reshape(-1, sexes, maturity_ages - 1),
    )
    raised = median * jnp.exp(p["maturity_sigma"] * jnp.pad(effects, [(0, 0), (0, 0), (0, 1)]))
    return raised / (1 - median + raised)  # a shift in the logit, which leaves 0 and 1 as they are


def _free_table(p: Values) -> jax.Array:
    """The first row stands for every year before the data."""
    return jnp.concatenate([p["log_seed_spawners"][None], p["log_first_spawners"]])
