"""Reference points for each of many draws of the recruitment curve, each of which may have its own life history."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..biology.curves import BevertonHolt
from ..biology.life_history import LifeHistory, schedules_of
from ..biology.per_recruit import PerRecruit, Schedules
from ..biology.run import at_every_age
from ..engine.scalar import root
from ..runtime.compiling import brief, compiled
from ..runtime.parallel import in_chunks
from .point_errors import LIFE_FIELDS
from .reference_points import fish_points, msy_points, per_recruit_points

_CHUNK = 512
_IN_KG = "u_msy", "ssb_msy", "k", "ssb0"


def schedules_by_draw(life_history: LifeHistory, draws: Mapping[str, np.ndarray], count: int) -> Schedules:
    """Give a life history a first axis of draws, with those of whichever fields the assessment has drawn."""
    stated = schedules_of(life_history)
    (sexes, ages), varied = stated.weight_kg.shape, {name: draws[name] for name in LIFE_FIELDS if name in draws}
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
    return Schedules(
        *(np.broadcast_to(values[name], (count, *np.shape(one))) for name, one in stated._asdict().items())
    )


def per_recruit_by_draw(schedules: Schedules) -> PerRecruit:
    return in_chunks(_per_recruit, _CHUNK, *schedules)


def points_by_draw(per_recruit: PerRecruit, curves: BevertonHolt) -> dict[str, np.ndarray]:
    """Solve each draw's points. Where the stock cannot replace itself, every one but spr0 and k is zero."""
    if not np.ndim(per_recruit.spr0):
        per_recruit = PerRecruit(*(np.broadcast_to(each, (len(curves.r0), *each.shape)) for each in per_recruit))
    return in_chunks(_points, _CHUNK, *curves, *per_recruit)


def further_points_by_draw(
    schedules: Schedules, per_recruit: PerRecruit, curves: BevertonHolt, points: Mapping[str, Any], ratios: np.ndarray
) -> dict[str, np.ndarray]:
    """Solve each draw's points per recruit, and in fish. `ratios` are its quantiles of recruits per kg."""
    in_kg = (points[name] for name in _IN_KG)
    return in_chunks(
        _further, _CHUNK, ratios, curves.alpha, *in_kg, *per_recruit, *per_recruit_by_draw(schedules.in_fish())
    )


def rate_leaving(per_recruit: PerRecruit, share: float) -> np.ndarray:
    """Give each draw's exploitation rate that leaves that share of the unfished spawner biomass per recruit."""
    return in_chunks(_leaving, _CHUNK, share * per_recruit.spr0, *per_recruit)


@compiled
@jax.vmap
def _leaving(spr: jax.Array, *fields: jax.Array) -> jax.Array:
    return root(lambda u: PerRecruit(*fields).spr(u) - spr, 0, 1)


@compiled
@jax.vmap
def _further(ratios: jax.Array, alpha: jax.Array, *arrays: jax.Array) -> dict[str, jax.Array]:
    points, sums = dict(zip(_IN_KG, arrays, strict=False)), arrays[len(_IN_KG) :]
    in_kg, in_fish = PerRecruit(*sums[: len(sums) // 2]), PerRecruit(*sums[len(sums) // 2 :])
    return per_recruit_points(in_kg, ratios) | fish_points(in_kg, in_fish, points, alpha)


@brief
@jax.vmap
def _per_recruit(*fields: jax.Array) -> PerRecruit:
    return PerRecruit.of(Schedules(*fields))


@compiled
@jax.vmap
def _points(alpha: jax.Array, r0: jax.Array, *fields: jax.Array) -> dict[str, jax.Array]:
    per_recruit = PerRecruit(*fields)
    points = msy_points(per_recruit, BevertonHolt(alpha, r0))
    points = {name: jnp.where(alpha * per_recruit.spr0 > 1, value, 0.0) for name, value in points.items()}
    return points | {"spr0": per_recruit.spr0, "k": r0 / alpha}
