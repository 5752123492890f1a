"""Status zones (Gibson and Breau 2024, section 2.6), and the chance of each."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import logit, ndtr

from ..biology.curves import BevertonHolt
from ..biology.life_history import LifeHistory, per_recruit_of
from .by_draw import points_by_draw
from .limits import Adopted, Limits, biomass_zone, chance_name, exploitation_zone

if TYPE_CHECKING:
    import pandas as pd


def limits_of_curves(life_history: LifeHistory, alpha: np.ndarray, r0: np.ndarray) -> Limits:
    return Limits.of_draws(points_by_draw(per_recruit_of(life_history), BevertonHolt(alpha, r0)))


def zone_probabilities(
    limits: Limits, ssb_kg: np.ndarray, ssb_kg_se: np.ndarray, u: np.ndarray, u_se: np.ndarray
) -> dict[str, np.ndarray]:
    """Give the chance of each zone in each year, or NaN for a year with no standard error.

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


def zones_by_year(series: "pd.DataFrame", points: Mapping[str, Any] | None, adopted: Adopted) -> "pd.DataFrame":
    """Give the zones in which each year's `ssb_kg` and `u` lie."""
    per_fish = series["ssb_kg"] / series["escapement_fish"]
    yearly = [adopted.over(Limits.at(points), each)._asdict() for each in per_fish]
    zones: dict[str, Any] = {"biomass": list(map(biomass_zone, series["ssb_kg"], yearly))}
    zones["exploitation"] = list(map(exploitation_zone, series["u"], yearly))
    return series[[]].assign(**zones)


def chance_columns(chances: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {chance_name(zone): chance for zone, chance in chances.items()}
