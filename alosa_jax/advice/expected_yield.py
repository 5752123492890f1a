"""The mean of equilibrium yield over alpha and r0 (Gibson and Myers 2004, equations 9 and 10)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from ..biology.curves import BevertonHolt
from ..biology.equilibrium import RATES, check_curve, equilibrium_yield
from ..biology.life_history import LifeHistory, per_recruit_of
from ..biology.per_recruit import PerRecruit
from ..engine.scalar import grid_minimum
from ..runtime.compiling import compiled
from ..runtime.immutable import Immutable

if TYPE_CHECKING:
    import pandas as pd

_BLOCK = 4096  # points are padded to a multiple of this, so that few sizes are compiled
_BATCHES = 20  # of draws, whose scatter gives the Monte Carlo error


@dataclass(frozen=True, eq=False, repr=False)
class ExpectedYield(Immutable):
    """The result of `expected_yield`.

    Attributes:
        u: The exploitation rates that were tried.
        yield_kg: The expected yield at each, in kg a year.
        u_max_ey, max_yield_kg: The rate at which it peaks, or None if no rate gives any yield; and that peak.
    """

    u: np.ndarray
    yield_kg: np.ndarray
    u_max_ey: float | None
    max_yield_kg: float

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each rate."""
        import pandas as pd

        return pd.DataFrame({"u": self.u, "expected_yield_kg": self.yield_kg})

    def __repr__(self) -> str:
        if self.u_max_ey is None:
            return "Expected yield: none at any rate"
        return f"Expected yield: at most {self.max_yield_kg:,.0f} kg, at u_max_ey = {self.u_max_ey:.4f}"


def expected_yield(
    life_history: LifeHistory,
    alpha: ArrayLike,
    r0: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    risk_aversion: float = 0.0,
) -> ExpectedYield:
    """Average the equilibrium yield over curves, with none from those under which the stock collapses.

    Args:
        life_history: The weights, maturity and mortality of the stock.
        alpha, r0: Beverton-Holt curves, in recruits per kg and in recruits. They broadcast together.
        weights: Of each curve. Posterior draws need none, and the points of a grid do.
        risk_aversion: A number r from 0 to below 1. The average is then of the utility yield^(1 - r), and the result is
            the sure yield that would be worth as much.
    """
    if not 0 <= risk_aversion < 1:
        raise ValueError(f"risk_aversion must be from 0 to below 1; it is {risk_aversion}.")
    arrays = (np.asarray(values, float) for values in (alpha, r0, 1.0 if weights is None else weights))
    alphas, r0s, weight = (array.ravel() for array in np.broadcast_arrays(*arrays))
    check_curve(alphas, r0s)
    if not (np.all(weight >= 0) and 0 < weight.sum() < np.inf):
        raise ValueError("weights must be zero or more, with a positive and finite sum.")
    return averaged(per_recruit_of(life_history), BevertonHolt(alphas, r0s), weight, risk_aversion)


def over_draws(per_recruit: PerRecruit, curves: BevertonHolt) -> tuple[ExpectedYield, float]:
    """Average the yield over draws, and give the Monte Carlo error of u_max_ey. Each may have its own life history."""

    def over(rows: np.ndarray) -> ExpectedYield:
        own = PerRecruit(*(each[rows] for each in per_recruit)) if np.ndim(per_recruit.spr0) else per_recruit
        return averaged(own, BevertonHolt(*(each[rows] for each in curves)), np.ones(len(rows)))

    rows = np.arange(len(curves.alpha))
    peaks = [over(batch).u_max_ey or 0.0 for batch in np.array_split(rows, min(_BATCHES, len(rows)))]
    return over(rows), float(np.std(peaks, ddof=1) / np.sqrt(len(peaks)))


def averaged(
    per_recruit: PerRecruit, curves: BevertonHolt, weight: np.ndarray, risk_aversion: float = 0.0
) -> ExpectedYield:
    """Average the yield over weighted curves, which have one life history or each their own."""
    rows = np.arange(len(weight) + -len(weight) % _BLOCK).clip(max=len(weight) - 1)
    if np.ndim(per_recruit.spr0):
        per_recruit = PerRecruit(*(each[rows] for each in per_recruit))
    curves, weight = BevertonHolt(*(each[rows] for each in curves)), np.pad(weight, (0, len(rows) - len(weight)))
    power = 1.0 - risk_aversion if risk_aversion else None
    yields, best, peak = jax.device_get(integrate(per_recruit, curves, weight / weight.sum(), RATES, power))
    return ExpectedYield(RATES.copy(), yields, float(best) if peak > 0 else None, float(peak))


@compiled
def integrate(
    per_recruit: PerRecruit, curves: Any, weight: jax.Array, rates: jax.Array, power: float | None
) -> tuple[jax.Array, ...]:
    """Give the expected yield at each of some evenly spaced rates, the rate at its peak, and that peak."""

    def at(u: jax.Array) -> jax.Array:
        yields = equilibrium_yield(per_recruit, curves, u)
        if power is None:
            return jnp.sum(weight * yields)
        return jnp.sum(weight * (yields > 0) * jnp.where(yields > 0, yields, 1.0) ** power) ** (1 / power)

    yields = jax.lax.map(at, rates)
    near = (jnp.argmax(yields) + jnp.arange(-1, 2)).clip(0, len(rates) - 1)
    left, middle, right = rates[near]
    if power is None:
        best = grid_minimum(lambda u: -at(u), rates[near])
    else:  # the slope of utility is infinite wherever a point collapses, so only its values can be trusted
        low, top, high = yields[near]
        best = jnp.clip(middle + rates[1] / 2 * (high - low) / (2 * top - low - high), left, right)
    return yields, best, at(best)
