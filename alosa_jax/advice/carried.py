"""Reference points, expected yield and status under draws of both the life history and the recruitment curve."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.equilibrium import RATES, equilibrium_yield
from ..biology.life_history import LifeHistory, schedules_of
from ..biology.per_recruit import PerRecruit, Schedules
from ..biology.run import at_every_age
from ..runtime.compiling import brief, compiled
from ..runtime.parallel import in_chunks
from .limits import Adopted, Limits
from .reference_points import msy_points

_CHUNK, _BATCHES = 512, 20


class Outcomes(NamedTuple):
    """`points` are by draw of the assessment and draw of its curve; `yield_kg` by the first, and each of `RATES`."""

    points: dict[str, np.ndarray]
    yield_kg: np.ndarray

    def peak(self) -> tuple[float | None, float]:
        """u_max_ey and its Monte Carlo error. None if no rate gives any yield."""
        batches = np.array_split(self.yield_kg, min(_BATCHES, len(self.yield_kg)))
        error = np.std([_peak(batch.mean(axis=0)) for batch in batches], ddof=1) / np.sqrt(len(batches))
        return _peak(self.yield_kg.mean(axis=0)) or None, float(error)

    def chances(self, ssb_kg: np.ndarray, fish: np.ndarray, u: np.ndarray, adopted: Adopted) -> dict[str, np.ndarray]:
        """Of each zone by year. Each draw's biomass, escapement and rate, by draw and year, meet its own limits."""
        ssb_kg, fish, u = (each.T[..., None] for each in (ssb_kg, fish, u))
        limits = adopted.over(Limits.of_draws(self.points, self.points["msy"] > 0), ssb_kg / fish)
        return limits.chances(lambda kg: np.mean(ssb_kg <= kg, (1, 2)), lambda rate: np.mean(u <= rate, (1, 2)))


def per_recruit_draws(life_history: LifeHistory, draws: Mapping[str, np.ndarray], count: int) -> PerRecruit:
    """With a first axis of draws, for whichever of the life history's fields the assessment has drawn."""
    stated = schedules_of(life_history)
    (sexes, ages), varied = stated.weight_kg.shape, {}
    if "maturity" in draws:
        varied["maturity"] = draws["maturity"].reshape(count, -1, stated.maturity.shape[1])
    if "m_adult" in draws:
        rows = sexes if isinstance(life_history.m_adult, Mapping) else 1
        varied["m_adult"] = at_every_age(draws["m_adult"].reshape(count, rows, -1), ages)
    if "selectivity" in draws:
        varied["selectivity"] = at_every_age(draws["selectivity"], ages)
    if "female_share" in draws:
        varied["sex_share"] = np.column_stack([draws["female_share"], 1 - draws["female_share"]])
    values = stated._asdict() | varied
    fields = (np.broadcast_to(values[name], (count, *np.shape(one))) for name, one in stated._asdict().items())
    if varied:
        return in_chunks(_per_recruit, _CHUNK, *fields)
    one = in_chunks(_per_recruit, _CHUNK, *(each[:1] for each in fields))
    return jax.tree.map(lambda each: each.repeat(count, axis=0), one)


def outcomes(per_recruit: PerRecruit, alpha: np.ndarray, r0: np.ndarray) -> Outcomes:
    """Under a curve with which the stock cannot replace itself, every point but spr0 and k is zero."""
    return Outcomes(*in_chunks(_outcomes, _CHUNK, *per_recruit, alpha, r0))


@brief
@jax.vmap
def _per_recruit(*fields: jax.Array) -> PerRecruit:
    return PerRecruit.of(Schedules(*fields))


@compiled
@jax.vmap
def _outcomes(spawning: jax.Array, exposed: jax.Array, alpha: jax.Array, r0: jax.Array) -> tuple[Any, jax.Array]:
    per_recruit = PerRecruit(spawning, exposed)
    spr0, points = per_recruit.spr(0.0), jax.vmap(partial(msy_points, per_recruit))(alpha, r0)
    points = {name: jnp.where(alpha * spr0 > 1, values, 0.0) for name, values in points.items()}
    yields = equilibrium_yield(per_recruit, RATES[:, None], alpha, r0).mean(axis=1)
    return points | {"spr0": jnp.full_like(alpha, spr0), "k": r0 / alpha}, yields


def _peak(yield_kg: np.ndarray) -> float:
    """The top of a parabola through the highest point and its neighbours."""
    best = int(yield_kg.argmax())
    if best in (0, len(RATES) - 1):
        return float(RATES[best])
    low, top, high = yield_kg[best - 1 : best + 2]
    return float(RATES[best] + RATES[1] / 2 * (high - low) / (2 * top - low - high))
