"""Status zones (Gibson and Breau 2024, section 2.6), and the chance of each."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from scipy.special import logit, ndtr

from ..biology.life_history import LifeHistory, per_recruit_of
from ..runtime.compiling import compiled
from .reference_points import msy_points

BIOMASS_ZONES = "critical", "cautious", "healthy"
EXPLOITATION_ZONES = "under-exploited", "fully exploited", "over-exploited"


def biomass_zone(ssb_kg: float, points: Mapping[str, Any]) -> str | None:
    """Critical below k, healthy above ssb_msy, and cautious between. Critical wins where the two overlap."""
    if points["ssb_msy"] is None or np.isnan(ssb_kg):
        return None
    return "critical" if ssb_kg < points["k"] else "healthy" if ssb_kg > points["ssb_msy"] else "cautious"


def exploitation_zone(u: float, points: Mapping[str, Any]) -> str | None:
    """Over-exploited above u_msy, and fully exploited from u_90_msy up to it."""
    if points["u_msy"] is None or np.isnan(u):
        return None
    return EXPLOITATION_ZONES[int(u >= points["u_90_msy"]) + int(u > points["u_msy"])]


def zone_probabilities(
    life_history: LifeHistory,
    alpha: np.ndarray,
    r0: np.ndarray,
    ssb_kg: np.ndarray,
    ssb_kg_se: np.ndarray,
    u: np.ndarray,
    u_se: np.ndarray,
) -> dict[str, np.ndarray]:
    """The chance of each zone in each year, NaN for a year with no standard error.

    The zones' limits vary over the draws of alpha and r0. Each year's estimate varies independently of
    them: normally, on the log scale for biomass and the logit scale for u. Under a draw for which the stock
    cannot replace itself, no biomass is healthy and any catch is too much.
    """
    per_recruit = per_recruit_of(life_history)
    limits = jax.device_get(_limits(per_recruit, alpha, r0))
    viable, k = alpha * per_recruit.spr(0.0) > 1, r0 / alpha

    def below(limit: np.ndarray, value: np.ndarray, error: np.ndarray) -> np.ndarray:
        return np.array([ndtr((limit - v) / e).mean() for v, e in zip(value, error, strict=True)])

    with np.errstate(divide="ignore", invalid="ignore"):
        healthy_from = np.where(viable, np.maximum(limits["ssb_msy"], k), np.inf)
        biomass = [below(np.log(limit), np.log(ssb_kg), ssb_kg_se / ssb_kg) for limit in (k, healthy_from)]
        rates = (logit(np.where(viable, limits[name], 0.0)) for name in ("u_90_msy", "u_msy"))
        exploitation = [np.where(u == 0, 1.0, below(limit, logit(u), u_se / (u * (1 - u)))) for limit in rates]
    chances: dict[str, np.ndarray] = {}
    for zones, (low, high) in ((BIOMASS_ZONES, biomass), (EXPLOITATION_ZONES, exploitation)):
        chances |= dict(zip(zones, (low, high - low, 1 - high), strict=True))
    return chances


def chance_columns(chances: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {f"p_{zone.replace('-', '_').replace(' ', '_')}": chance for zone, chance in chances.items()}


_limits = compiled(jax.vmap(msy_points, in_axes=(None, 0, 0)))
