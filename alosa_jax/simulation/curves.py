"""The recruitment curves that replicates are given, and the limits of the status zones under each."""

from typing import Any, NamedTuple

import jax
import numpy as np

from ..advice.reference_points import msy_points
from ..advice.status import BIOMASS_ZONES, EXPLOITATION_ZONES
from ..biology.life_history import LifeHistory, per_recruit_of
from ..runtime.cores import in_chunks
from .population import Curve

ZONES = [f"p_{zone.replace('-', '_').replace(' ', '_')}" for zone in (*BIOMASS_ZONES, *EXPLOITATION_ZONES)]
_MOST_DRAWS, _CHUNK = 4096, 256


class Curves(NamedTuple):
    """One curve, or draws of it, with a value of each limit for each. `ssb0` is the mean unfished biomass."""

    curve: Curve
    k: np.ndarray
    ssb_msy: np.ndarray
    ssb0: np.ndarray
    u_90_msy: np.ndarray
    u_msy: np.ndarray

    @classmethod
    def of(cls, life_history: LifeHistory, curve: Curve, advice_scale: Any, seed: int) -> "Curves":
        """`advice_scale` turns each mean curve into the one that the limits are on. Draws are put in random order.

        As in an assessment, where a stock cannot replace itself no biomass is healthy and any catch is too much.
        """
        columns = np.array(np.broadcast_arrays(*curve, advice_scale), float).reshape(4, -1)
        alpha, r0, sigma, scale = columns[:, np.random.default_rng(seed).permutation(columns.shape[1])[:_MOST_DRAWS]]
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
        return jax.tree.map(lambda draws: draws[runs % len(draws)], self)

    def zones(self, ssb_kg: np.ndarray, u: np.ndarray) -> dict[str, np.ndarray]:
        """Whether each value, by curve, option and year, is in each zone: as `advice.status` has them."""
        k, ssb_msy, u_90_msy, u_msy = (
            each[:, None, None] for each in (self.k, self.ssb_msy, self.u_90_msy, self.u_msy)
        )
        critical, over = ssb_kg < k, u > u_msy
        healthy, under = ~critical & (ssb_kg > ssb_msy), ~over & (u < u_90_msy)
        return dict(zip(ZONES, (critical, ~(critical | healthy), healthy, under, ~(under | over), over), strict=True))


_points = jax.jit(jax.vmap(msy_points, in_axes=(None, 0, 0)))
