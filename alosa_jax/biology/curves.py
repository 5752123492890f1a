"""The recruitment curves, each with the recruits at which it settles.

The alternatives to Beverton-Holt are those that Gibson and Myers 2003 (reference points) discuss. A stock settles
where its recruits, which spawn `spr` kg each over their lives, replace themselves. That is at 0 if it collapses.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.scalar import root
from .recruitment import beverton_holt


class BevertonHolt(NamedTuple):
    """The curve with slope `alpha` at the origin and ceiling `r0`. It is at half its ceiling where S is r0 / alpha."""

    alpha: Any
    r0: Any

    @property
    def most_recruits_per_kg(self) -> Any:
        return self.alpha

    def recruits(self, ssb: Any) -> Any:
        return beverton_holt(ssb, 1 / self.alpha, 1 / self.r0)

    def settled_recruits(self, spr: Any) -> jax.Array:
        return self.r0 * (1 - 1 / jnp.maximum(self.alpha * spr, 1))


class Ricker(NamedTuple):
    """The curve R = alpha S exp(-S / ssb_peak)."""

    alpha: Any
    ssb_peak: Any

    @property
    def most_recruits_per_kg(self) -> Any:
        return self.alpha

    def recruits(self, ssb: Any) -> Any:
        return self.alpha * ssb * np.exp(-ssb / self.ssb_peak)

    def settled_recruits(self, spr: Any) -> jax.Array:
        lifetime = jnp.maximum(self.alpha * spr, 1.0)
        return self.alpha * self.ssb_peak * jnp.log(lifetime) / lifetime


class HockeyStick(NamedTuple):
    """The curve R = min(alpha S, r0) (Barrowman and Myers 2000)."""

    alpha: Any
    r0: Any

    @property
    def most_recruits_per_kg(self) -> Any:
        return self.alpha

    def recruits(self, ssb: Any) -> Any:
        return np.minimum(self.alpha * ssb, self.r0)

    def settled_recruits(self, spr: Any) -> jax.Array:
        return jnp.where(self.alpha * spr > 1, self.r0, 0.0)


class Depensatory(NamedTuple):
    """The curve R = r0 / (1 + (k / S)^delta). A delta of 1 is Beverton-Holt, and a larger one falls away sooner."""

    r0: Any
    k: Any
    delta: Any

    @property
    def most_recruits_per_kg(self) -> jax.Array:
        return self.recruits(self._most_productive_ssb) / self._most_productive_ssb

    @property
    def _most_productive_ssb(self) -> jax.Array:
        return self.k * jnp.maximum((self.delta - 1) ** (1 / self.delta), 1e-12)

    def recruits(self, ssb: Any) -> Any:
        return self.r0 / (1 + (self.k / ssb) ** self.delta)

    def settled_recruits(self, spr: Any) -> jax.Array:
        """Find the upper of the two crossings, which is the stable one."""
        is_viable = self.most_recruits_per_kg * spr > 1
        spr = jnp.where(is_viable, spr, 2 / self.most_recruits_per_kg)
        crossing = root(lambda each: self.recruits(spr * each) / each - 1, self._most_productive_ssb / spr, self.r0)
        return jnp.where(is_viable, crossing, 0.0)


Curve = BevertonHolt | Ricker | HockeyStick | Depensatory
FORMS: dict[str, Any] = {
    "beverton-holt": BevertonHolt,
    "ricker": Ricker,
    "hockey-stick": HockeyStick,
    "depensatory": Depensatory,
}
