"""The limits of the status zones under each draw of a stock, and the zone that each simulated year is in."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np

from ..advice.by_draw import per_recruit_by_draw, points_by_draw
from ..advice.limits import BIOMASS_ZONES, EXPLOITATION_ZONES, Adopted, Limits, chance_name
from ..biology.curves import BevertonHolt
from ..biology.population import Stock, draws_at

ZONES = [chance_name(zone) for zone in (*BIOMASS_ZONES, *EXPLOITATION_ZONES)]


class Zones(NamedTuple):
    """The estimated limits and the mean unfished biomass `ssb0`, by draw; and any limits that were adopted."""

    limits: Limits
    ssb0: np.ndarray
    adopted: Adopted

    @classmethod
    def of(cls, stock: Stock, adopted: Adopted) -> "Zones":
        rows = np.arange(max(map(len, jax.tree.leaves((stock.life, stock.curve)))))
        per_recruit, mean, scale = draws_at((per_recruit_by_draw(stock.life), stock.curve, stock.advice_scale), rows)
        advised = points_by_draw(per_recruit, BevertonHolt(scale * mean.alpha, scale * mean.r0))
        ssb0 = (advised if np.all(scale == 1) else points_by_draw(per_recruit, mean))["ssb0"]
        return cls(Limits.of_draws(advised), np.where(ssb0 > 0, ssb0, np.inf), adopted)

    def holding(self, runs: np.ndarray, totals: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Tell whether each year, by run, option and year, is in each zone. A closed fishery is under-exploited."""
        ssb_kg, u = totals["ssb_kg"], totals["u"]
        kg_per_fish = np.maximum(ssb_kg, 1e-100) / np.maximum(totals["escapement_fish"], 1e-100)
        k, ssb_msy, u_90_msy, u_msy = self.adopted.over(draws_at(self.limits, runs[:, None, None]), kg_per_fish)
        critical, over = ssb_kg < k, u > u_msy
        healthy, under = ~critical & (ssb_kg > ssb_msy), ~over & ((u < u_90_msy) | (u == 0))
        return dict(zip(ZONES, (critical, ~(critical | healthy), healthy, under, ~(under | over), over), strict=True))
