"""Status zones (Gibson and Breau 2024, section 2.6), and the chance of each."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from scipy.special import logit, ndtr

from ..biology.life_history import LifeHistory, per_recruit_of
from ..biology.per_recruit import PerRecruit
from ..runtime.compiling import brief
from .limits import Limits, chance_name
from .reference_points import msy_points


def limits_of_curves(life_history: LifeHistory, alpha: np.ndarray, r0: np.ndarray) -> Limits:
    per_recruit = per_recruit_of(life_history)
    points = jax.device_get(_points(per_recruit, alpha, r0)) | {"k": r0 / alpha}
    return Limits.of_draws(points, alpha * per_recruit.spr(0.0) > 1)


def zone_probabilities(
    limits: Limits, ssb_kg: np.ndarray, ssb_kg_se: np.ndarray, u: np.ndarray, u_se: np.ndarray
) -> dict[str, np.ndarray]:
    """The chance of each zone in each year, NaN for a year with no standard error.

    The limits are by draw, or by year and draw. Each year's estimate varies independently of them: normally, on the
    log scale for biomass and the logit scale for u.
    """

    def below(limit: Any, value: np.ndarray, error: np.ndarray) -> np.ndarray:
        return ndtr((limit - value[:, None]) / error[:, None]).mean(axis=1)

    with np.errstate(divide="ignore", invalid="ignore"):
        return limits.chances(
            lambda kg: below(np.log(kg), np.log(ssb_kg), ssb_kg_se / ssb_kg),
            lambda rate: np.where(u == 0, 1.0, below(logit(rate), logit(u), u_se / (u * (1 - u)))),
        )


def chance_columns(chances: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {chance_name(zone): chance for zone, chance in chances.items()}


@brief
def _points(per_recruit: PerRecruit, alpha: jax.Array, r0: jax.Array) -> dict[str, jax.Array]:
    return jax.vmap(msy_points, in_axes=(None, 0, 0))(per_recruit, alpha, r0)
