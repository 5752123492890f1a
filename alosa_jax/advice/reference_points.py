"""Per-recruit and MSY reference points (Gibson and Breau 2024, section 2.5).

The papers search a grid of F. Here each point is the root of its defining equation.
"""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from ..biology.equilibrium import check_curve, equilibrium_yield
from ..biology.life_history import LifeHistory
from ..biology.per_recruit import PerRecruit
from ..biology.recruitment import replacing_recruits
from ..engine.scalar import root

if TYPE_CHECKING:
    import pandas as pd

_ORDER = (
    *("spr0", "u_01", "u_25", "u_35", "u_max", "u_low", "u_med", "u_high"),
    *("u_msy", "u_90_msy", "u_col", "msy", "ssb_msy", "ssb0", "ssb_10", "ssb_20", "k"),
)


class ReferencePoints(Mapping[str, float | None]):
    """Values by name or as attributes, None where undefined. Each rate is there as `u_…` and as `f_…`."""

    def __init__(self, values: Mapping[str, float | None]) -> None:
        self._values: dict[str, float | None] = {}
        for name, value in values.items():
            self._values[name] = value
            if name.startswith("u_"):
                self._values[f"f_{name[2:]}"] = None if value is None else -math.log1p(-value)

    def __getitem__(self, name: str) -> float | None:
        return self._values[name]

    def __getattr__(self, name: str) -> float | None:
        if name.startswith("_") or name not in self._values:
            raise AttributeError(f"There is no reference point {name!r}.")
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"value": list(self.values())}, index=pd.Index(list(self), name="name"))

    def __repr__(self) -> str:
        rows = (f"{name:<10}{'undefined' if v is None else format(v, '.6g'):>12}" for name, v in self.items())
        return "\n".join(["Reference points", *rows])


def reference_points(
    life_history: LifeHistory,
    alpha: float | None = None,
    r0: float | None = None,
    *,
    recruits_per_kg: ArrayLike | None = None,
) -> ReferencePoints:
    """Reference points for a life history. Biomasses and yields are in kg.

    Args:
        alpha, r0: The Beverton-Holt curve, used as given, so pass the mean or the median as you intend.
            Without them, or if the stock cannot replace itself, the points that need a curve are None.
        recruits_per_kg: Observed recruits over spawner biomass, for `f_low`, `f_med` and `f_high`.
    """
    per_recruit = life_history._per_recruit
    ratios = np.ones(3)
    if recruits_per_kg is not None:
        observed = np.asarray(recruits_per_kg, float)
        if not observed.size or not np.all(np.isfinite(observed) & (observed >= 0)):
            raise ValueError("recruits_per_kg must hold finite values, zero or more.")
        ratios = np.quantile(observed, [0.1, 0.5, 0.9])
    found = jax.device_get(per_recruit_points(per_recruit, ratios))
    if recruits_per_kg is None:
        del found["u_low"], found["u_med"], found["u_high"]
    if (alpha is None) != (r0 is None):
        raise ValueError("Give both alpha and r0, or neither.")
    if alpha is not None and r0 is not None:
        check_curve(alpha, r0)
        found["k"] = r0 / alpha
        if alpha * found["spr0"] > 1:
            found |= jax.device_get(msy_points(per_recruit, float(alpha), float(r0)))
    # A rate of 1 means that the defining equation has no root.
    found = {name: value for name, value in found.items() if not (name.startswith("u_") and value > 1 - 1e-12)}
    return ReferencePoints({name: float(found[name]) if name in found else None for name in _ORDER})


@jax.jit
def per_recruit_points(per_recruit: PerRecruit, recruits_per_kg: jax.Array) -> dict[str, jax.Array]:
    spr0 = per_recruit.spr(0.0)
    targets = jnp.concatenate([jnp.array([0.25, 0.35]) * spr0, 1 / recruits_per_kg])
    rates = jax.vmap(lambda spr: root(lambda u: per_recruit.spr(u) - spr, 0, 1))(targets)
    return dict(zip(("u_25", "u_35", "u_low", "u_med", "u_high"), rates, strict=True)) | {
        "spr0": spr0,
        # A slope in F is 1 - u times the slope in u, and at F = 0 it equals spr0.
        "u_01": root(lambda u: (1 - u) * per_recruit.ypr_slope(u) - 0.1 * spr0, 0, 1),
        "u_max": root(per_recruit.ypr_slope, 0, 1),
    }


@jax.jit
def msy_points(per_recruit: PerRecruit, alpha: Any, r0: Any) -> dict[str, jax.Array]:
    """For a stock that can replace itself."""

    def ssb(u: Any) -> jax.Array:
        return per_recruit.spr(u) * replacing_recruits(per_recruit.spr(u), alpha, r0)

    u_msy = root(lambda u: alpha * (1 - u) ** 2 * per_recruit.ypr_slope(u) - 1, 0, 1)
    msy = equilibrium_yield(per_recruit, u_msy, alpha, r0)
    return {
        "u_msy": u_msy,
        "u_90_msy": root(lambda u: 0.9 * msy - equilibrium_yield(per_recruit, u, alpha, r0), 0, u_msy),
        "u_col": root(lambda u: alpha * per_recruit.spr(u) - 1, 0, 1),
        "msy": msy,
        "ssb_msy": ssb(u_msy),
        "ssb0": ssb(0.0),
        "ssb_10": 0.1 * ssb(0.0),
        "ssb_20": 0.2 * ssb(0.0),
    }
