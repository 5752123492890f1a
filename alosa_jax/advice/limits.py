"""The limits of the status zones: as estimated, or as managers have adopted them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

BIOMASS_ZONES = "critical", "cautious", "healthy"
EXPLOITATION_ZONES = "under-exploited", "fully exploited", "over-exploited"


class Limits(NamedTuple):
    """The zones' limits, by the names of the estimated points. Each is a number or an array, and NaN if unknown."""

    k: Any = np.nan  # kg of spawners, below which the stock is critical
    ssb_msy: Any = np.nan  # and above which it is healthy
    u_90_msy: Any = np.nan  # the rate from which it is fully exploited
    u_msy: Any = np.nan  # and above which it is over-exploited

    @classmethod
    def at(cls, points: Mapping[str, Any] | None) -> "Limits":
        """Take them from the reference points. None are known if the stock has no MSY."""
        return cls(*values) if points and None not in (values := [points[name] for name in cls._fields]) else cls()

    @classmethod
    def of_draws(cls, points: Mapping[str, np.ndarray]) -> "Limits":
        """Give each draw's. Where a stock cannot replace itself, no biomass is healthy and any catch is too much."""
        ssb_msy = np.where(points["ssb0"] > 0, points["ssb_msy"], np.inf)
        return cls(points["k"], ssb_msy, points["u_90_msy"], points["u_msy"])

    def chances(self, biomass_below: Any, rate_below: Any) -> dict[str, np.ndarray]:
        """Give each zone's chance, from functions that give that of being under a limit. Critical wins an overlap."""
        chances: dict[str, np.ndarray] = {}
        for zones, below, lower, upper in (
            (BIOMASS_ZONES, biomass_below, self.k, np.maximum(self.k, self.ssb_msy)),
            (EXPLOITATION_ZONES, rate_below, self.u_90_msy, self.u_msy),
        ):
            low, high = (below(limit) + (np.nan if np.isnan(upper).all() else 0.0) for limit in (lower, upper))
            chances |= dict(zip(zones, (low, high - low, 1 - high), strict=True))
        return chances


class Adopted(NamedTuple):
    """The keys of `[advice]`. A point in fish is of the escapement, which is what a ladder counts."""

    limit_kg: float | None = None
    upper_kg: float | None = None
    limit_fish: float | None = None
    upper_fish: float | None = None
    u_limit: float | None = None
    u_lower: float | None = None

    @classmethod
    def of(cls, advice: Mapping[str, Any]) -> "Adopted":
        return cls(*map(advice.get, cls._fields))

    def over(self, estimated: Limits, kg_per_fish: Any) -> Limits:
        """Put each adopted point in place of the estimate. `kg_per_fish` is spawner biomass over escapement."""
        limit, upper = (
            kg or (fish * kg_per_fish if fish else usual)
            for kg, fish, usual in zip(self[:2], self[2:4], estimated[:2], strict=True)
        )
        upper = np.where(np.isnan(estimated.ssb_msy) & np.isnan(upper) & np.isfinite(limit), np.inf, upper)[()]
        if self.u_limit is None and self.u_lower is None:
            return estimated._replace(k=limit, ssb_msy=upper)
        u_limit = self.u_limit or estimated.u_msy
        return Limits(limit, upper, np.fmin(self.u_lower or estimated.u_90_msy, u_limit), u_limit)


def chance_name(zone: str) -> str:
    return f"p_{zone.replace('-', '_').replace(' ', '_')}"


def biomass_zone(ssb_kg: float, points: Mapping[str, Any]) -> str | None:
    """Name the zone: critical below k, healthy above ssb_msy, and cautious between. Critical wins an overlap."""
    if points["ssb_msy"] is None or np.isnan([ssb_kg, points["k"]]).any():
        return None
    return "critical" if ssb_kg < points["k"] else "healthy" if ssb_kg > points["ssb_msy"] else "cautious"


def exploitation_zone(u: float, points: Mapping[str, Any]) -> str | None:
    """Name the zone: over-exploited above u_msy, and fully exploited from u_90_msy up to it."""
    if points["u_msy"] is None or np.isnan([u, points["u_msy"]]).any():
        return None
    return EXPLOITATION_ZONES[int(u >= points["u_90_msy"] and u > 0) + int(u > points["u_msy"])]
