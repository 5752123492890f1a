"""The recruitment curves that replicates are given, and the limits of the status zones under each."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from ..advice.limits import BIOMASS_ZONES, EXPLOITATION_ZONES, Adopted, Limits, chance_name
from ..advice.reference_points import msy_points
from ..biology.life_history import LifeHistory, per_recruit_of
from ..biology.population import Curve
from ..runtime.compiling import compiled
from ..runtime.parallel import in_chunks

ZONES = [chance_name(zone) for zone in (*BIOMASS_ZONES, *EXPLOITATION_ZONES)]
_MOST_DRAWS, _CHUNK = 4096, 256


class Curves(NamedTuple):
    """One curve, or draws of it, with a value of each limit for each. `ssb0` is the mean unfished biomass."""

    curve: Curve
    k: np.ndarray
    ssb_msy: np.ndarray
    ssb0: np.ndarray
    u_90_msy: np.ndarray
    u_msy: np.ndarray
    adopted: Adopted = Adopted()

    @classmethod
    def of(cls, life_history: LifeHistory, curve: Curve, advice_scale: Any, seed: int) -> "Curves":
        """`advice_scale` turns each mean curve into the one that the limits are on. Draws are put in random order.

        As in an assessment, where a stock cannot replace itself no biomass is healthy and any catch is too much.
        """
        columns = np.array(np.broadcast_arrays(*curve, advice_scale), float).reshape(4, -1)
        alpha, r0, sigma, scale = columns[:, shuffled(columns.shape[1], seed)]
        per_recruit = per_recruit_of(life_history)
        points = in_chunks(lambda *each: _points(per_recruit, *each), _CHUNK, scale * alpha, scale * r0)
        viable = scale * alpha * per_recruit.spr(0.0) > 1
        return cls(
            Curve(alpha, r0, sigma),
            r0 / alpha,
            np.where(viable, points["ssb_msy"], np.inf),
            np.where(alpha * per_recruit.spr(0.0) > 1, r0 * (per_recruit.spr(0.0) - 1 / alpha), np.inf),
            np.where(viable, points["u_90_msy"], 1e-12),
            np.where(viable, points["u_msy"], 0.0),
        )

    def of_runs(self, runs: np.ndarray) -> "Curves":
        return for_runs(self._replace(adopted=Adopted()), runs)._replace(adopted=self.adopted)

    def zones(self, totals: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Whether each year, by curve, option and year, is in each zone: as `advice.status` has them."""
        ssb_kg, u = totals["ssb_kg"], totals["u"]
        estimated = Limits(*(getattr(self, name)[:, None, None] for name in Limits._fields))
        kg_per_fish = np.maximum(ssb_kg, 1e-100) / np.maximum(totals["escapement_fish"], 1e-100)
        k, ssb_msy, u_90_msy, u_msy = self.adopted.over(estimated, kg_per_fish)
        critical, over = ssb_kg < k, u > u_msy
        healthy, under = ~critical & (ssb_kg > ssb_msy), ~over & (u < u_90_msy)
        return dict(zip(ZONES, (critical, ~(critical | healthy), healthy, under, ~(under | over), over), strict=True))


def shuffled(count: int, seed: int) -> np.ndarray:
    """The order in which the runs take the draws."""
    return np.random.default_rng(seed).permutation(count)[:_MOST_DRAWS]


def for_runs(draws: Any, runs: np.ndarray) -> Any:
    return jax.tree.map(lambda each: each[runs % len(each)], draws)


_points = compiled(jax.vmap(msy_points, in_axes=(None, 0, 0)))
