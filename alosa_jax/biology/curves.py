"""Four recruitment curves, each with the spawner biomass at which it settles.

The alternatives to Beverton-Holt are those that Gibson and Myers 2003 (reference points) discuss. These run in
NumPy: they are evaluated a few times, for which compiling would cost more than it saves.
"""

from typing import Any, NamedTuple

import numpy as np


class BevertonHolt(NamedTuple):
    """R = alpha S / (1 + alpha S / r0)."""

    alpha: Any
    r0: Any

    def recruits(self, ssb: Any) -> Any:
        return 1 / (1 / (self.alpha * ssb) + 1 / self.r0)

    def settled_ssb(self, spr: Any) -> Any:
        return np.maximum(self.r0 * (spr - 1 / self.alpha), 0.0)


class Ricker(NamedTuple):
    """R = alpha S exp(-S / ssb_peak)."""

    alpha: Any
    ssb_peak: Any

    def recruits(self, ssb: Any) -> Any:
        return self.alpha * ssb * np.exp(-ssb / self.ssb_peak)

    def settled_ssb(self, spr: Any) -> Any:
        return self.ssb_peak * np.log(np.maximum(self.alpha * spr, 1.0))


class HockeyStick(NamedTuple):
    """R = min(alpha S, r0) (Barrowman and Myers 2000)."""

    alpha: Any
    r0: Any

    def recruits(self, ssb: Any) -> Any:
        return np.minimum(self.alpha * ssb, self.r0)

    def settled_ssb(self, spr: Any) -> Any:
        return np.where(self.alpha * spr > 1, self.r0 * spr, 0.0)


class Depensatory(NamedTuple):
    """R = r0 / (1 + (k / S)^delta). A delta of 1 is Beverton-Holt, and a larger one falls away at low biomass."""

    r0: Any
    k: Any
    delta: Any

    def recruits(self, ssb: Any) -> Any:
        return self.r0 / (1 + (self.k / ssb) ** self.delta)

    def settled_ssb(self, spr: Any) -> Any:
        """The upper of the two crossings, which is the stable one. It lies past the peak of recruits per kg."""
        peak = self.k * np.maximum((self.delta - 1) ** (1 / self.delta), 1e-12)
        low, high = np.broadcast_arrays(peak, np.maximum(self.r0 * spr, peak))
        for _ in range(60):
            middle = (low + high) / 2
            grows = spr * self.recruits(middle) > middle
            low, high = np.where(grows, middle, low), np.where(grows, high, middle)
        return np.where(spr * self.recruits(peak) > peak, low, 0.0)


Curve = BevertonHolt | Ricker | HockeyStick | Depensatory
FORMS: dict[str, Any] = {
    "beverton-holt": BevertonHolt,
    "ricker": Ricker,
    "hockey-stick": HockeyStick,
    "depensatory": Depensatory,
}
