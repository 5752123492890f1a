"""Four recruitment curves, each with the spawner biomass at which it settles.

The alternatives to Beverton-Holt are those that Gibson and Myers 2003 (reference points) discuss. These run in
NumPy: they are evaluated a few times, for which compiling would cost more than it saves.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq


class BevertonHolt(NamedTuple):
    """R = alpha S / (1 + alpha S / r0)."""

    alpha: Any
    r0: Any

    @property
    def most_recruits_per_kg(self) -> Any:
        return self.alpha

    def recruits(self, ssb: Any) -> Any:
        return 1 / (1 / (self.alpha * ssb) + 1 / self.r0)

    def settled_ssb(self, spr: Any) -> Any:
        return np.maximum(self.r0 * (spr - 1 / self.alpha), 0.0)


class Ricker(NamedTuple):
    """R = alpha S exp(-S / ssb_peak)."""

    alpha: Any
    ssb_peak: Any

    @property
    def most_recruits_per_kg(self) -> Any:
        return self.alpha

    def recruits(self, ssb: Any) -> Any:
        return self.alpha * ssb * np.exp(-ssb / self.ssb_peak)

    def settled_ssb(self, spr: Any) -> Any:
        return self.ssb_peak * np.log(np.maximum(self.alpha * spr, 1.0))


class HockeyStick(NamedTuple):
    """R = min(alpha S, r0) (Barrowman and Myers 2000)."""

    alpha: Any
    r0: Any

    @property
    def most_recruits_per_kg(self) -> Any:
        return self.alpha

    def recruits(self, ssb: Any) -> Any:
        return np.minimum(self.alpha * ssb, self.r0)

    def settled_ssb(self, spr: Any) -> Any:
        return np.where(self.alpha * spr > 1, self.r0 * spr, 0.0)


class Depensatory(NamedTuple):
    """R = r0 / (1 + (k / S)^delta). A delta of 1 is Beverton-Holt, and a larger one falls away at low biomass."""

    r0: Any
    k: Any
    delta: Any

    @property
    def most_recruits_per_kg(self) -> Any:
        return self.recruits(self._most_productive_ssb) / self._most_productive_ssb

    @property
    def _most_productive_ssb(self) -> Any:
        return self.k * np.maximum((self.delta - 1) ** (1 / self.delta), 1e-12)

    def recruits(self, ssb: Any) -> Any:
        return self.r0 / (1 + (self.k / ssb) ** self.delta)

    def settled_ssb(self, spr: Any) -> Any:
        """Find the upper of one curve's two crossings, which is the stable one, for each `spr`."""
        peak = float(self._most_productive_ssb)

        def crossing(spr: float) -> float:
            def surplus(ssb: float) -> float:
                return spr * self.recruits(ssb) / ssb - 1

            return brentq(surplus, peak, 2 * self.r0 * spr, xtol=1e-15 * self.k) if surplus(peak) > 0 else 0.0

        return np.vectorize(crossing, [float])(spr)


Curve = BevertonHolt | Ricker | HockeyStick | Depensatory
FORMS: dict[str, Any] = {
    "beverton-holt": BevertonHolt,
    "ricker": Ricker,
    "hockey-stick": HockeyStick,
    "depensatory": Depensatory,
}
