"""Where a population settles under a constant exploitation rate."""

from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from ..runtime.compiling import brief
from .life_history import LifeHistory, per_recruit_of
from .per_recruit import PerRecruit
from .recruitment import replacing_recruits

if TYPE_CHECKING:
    import pandas as pd

RATES = np.linspace(0, 1, 101)  # for every curve against u, so that they can share a table


def equilibrium_yield(per_recruit: PerRecruit, u: Any, alpha: Any, r0: Any) -> jax.Array:
    return per_recruit.ypr(u) * replacing_recruits(per_recruit.spr(u), alpha, r0)


def alpha_for_u_msy(per_recruit: PerRecruit, u: Any) -> Any:
    """The alpha at which yield peaks at u, from setting the derivative of `equilibrium_yield` to zero."""
    spr = per_recruit.spr(u)
    return (1 - per_recruit.ypr(u) * per_recruit.spr_slope(u) / (spr * per_recruit.ypr_slope(u))) / spr


def check_curve(alpha: ArrayLike, r0: ArrayLike) -> None:
    for name, value in (("alpha", np.asarray(alpha, float)), ("r0", np.asarray(r0, float))):
        if not np.all(np.isfinite(value) & (value > 0)):
            raise ValueError(f"{name} must be positive and finite. An unbounded estimate has no equilibrium.")


def equilibrium(life_history: LifeHistory, alpha: float, r0: float, u: ArrayLike | None = None) -> "pd.DataFrame":
    """Per-recruit and equilibrium curves: a row for each exploitation rate, by default 0 to 1 by 0.01.

    The columns are `u`, `spr_kg`, `ypr_kg`, `recruits`, `ssb_kg` and `yield_kg`.

    Args:
        life_history: The weights, maturity and mortality of the stock.
        alpha, r0: The Beverton-Holt curve, in recruits per kg and in recruits. It is used as given.
        u: The exploitation rates, as shares of the run.
    """
    check_curve(alpha, r0)
    rates = checked_rates(u)
    recruits = _recruits(per_recruit_of(life_history).spr(rates), float(alpha), float(r0))
    return equilibrium_table(life_history, rates, np.asarray(recruits))


def checked_rates(u: ArrayLike | None) -> np.ndarray:
    rates = np.array(RATES if u is None else u, float, ndmin=1)
    if rates.ndim != 1 or not np.all((rates >= 0) & (rates <= 1)):
        raise ValueError("u must be a list of exploitation rates from 0 to 1.")
    return rates


def equilibrium_table(life_history: LifeHistory, u: np.ndarray, recruits: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    spr, ypr = per_recruit_of(life_history).spr(u), per_recruit_of(life_history).ypr(u)
    columns = {"spr_kg": spr, "ypr_kg": ypr, "recruits": recruits}
    return pd.DataFrame({"u": u, **columns, "ssb_kg": recruits * spr, "yield_kg": recruits * ypr})


@brief
def _recruits(spr: jax.Array, alpha: float, r0: float) -> jax.Array:
    return replacing_recruits(spr, alpha, r0)
