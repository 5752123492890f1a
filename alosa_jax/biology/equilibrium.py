"""Where a population settles under a constant exploitation rate."""

from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from ..runtime.compiling import brief
from .curves import BevertonHolt, Curve
from .life_history import LifeHistory, per_recruit_of
from .per_recruit import PerRecruit

if TYPE_CHECKING:
    import pandas as pd

RATES = np.linspace(0, 1, 101)  # for every curve against u, so that they can share a table


def equilibrium_yield(per_recruit: PerRecruit, curve: Curve, u: Any) -> jax.Array:
    return per_recruit.ypr(u) * curve.settled_recruits(per_recruit.spr(u))


def alpha_for_u_msy(per_recruit: PerRecruit, u: Any) -> Any:
    """Give the Beverton-Holt alpha at which yield peaks at u, from setting the slope of yield to zero."""
    spr = per_recruit.spr(u)
    return (1 - per_recruit.ypr(u) * per_recruit.spr_slope(u) / (spr * per_recruit.ypr_slope(u))) / spr


def check_curve(alpha: ArrayLike, r0: ArrayLike) -> None:
    for name, value in (("alpha", np.asarray(alpha, float)), ("r0", np.asarray(r0, float))):
        if not np.all(np.isfinite(value) & (value > 0)):
            raise ValueError(f"{name} must be positive and finite. An unbounded estimate has no equilibrium.")


def equilibrium(life_history: LifeHistory, alpha: float, r0: float, u: ArrayLike | None = None) -> "pd.DataFrame":
    """Tabulate per-recruit and equilibrium curves, with a row for each exploitation rate: by default 0 to 1 by 0.01.

    The columns are `u`, `spr_kg`, `ypr_kg`, `recruits`, `ssb_kg` and `yield_kg`.

    Args:
        life_history: The weights, maturity and mortality of the stock.
        alpha, r0: The Beverton-Holt curve, in recruits per kg and in recruits. It is used as given.
        u: The exploitation rates, as shares of the run.
    """
    check_curve(alpha, r0)
    return equilibrium_table(life_history, BevertonHolt(float(alpha), float(r0)), u)


def equilibrium_table(
    life_history: LifeHistory, curve: Curve, u: ArrayLike | None, factor: float = 1.0
) -> "pd.DataFrame":
    """Tabulate the equilibrium under any curve, with its recruits multiplied by `factor`."""
    import pandas as pd

    rates = np.array(RATES if u is None else u, float, ndmin=1)
    if rates.ndim != 1 or not np.all((rates >= 0) & (rates <= 1)):
        raise ValueError("u must be a list of exploitation rates from 0 to 1.")
    spr, ypr = per_recruit_of(life_history).spr(rates), per_recruit_of(life_history).ypr(rates)
    recruits = factor * np.asarray(_settled(curve, factor * spr))
    columns = {"spr_kg": spr, "ypr_kg": ypr, "recruits": recruits}
    return pd.DataFrame({"u": rates, **columns, "ssb_kg": recruits * spr, "yield_kg": recruits * ypr})


@brief
@partial(jax.vmap, in_axes=(None, 0))
def _settled(curve: Curve, spr: jax.Array) -> jax.Array:
    return curve.settled_recruits(spr)
