"""Per-recruit and MSY reference points (Gibson and Breau 2024, section 2.5).

The papers search a grid of F. Here each point is the root of its defining equation.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from ..biology.curves import BevertonHolt, Curve
from ..biology.equilibrium import check_curve, equilibrium_yield
from ..biology.life_history import LifeHistory, escapement_per_recruit, per_recruit_of
from ..biology.per_recruit import PerRecruit
from ..engine.scalar import root
from ..runtime.compiling import brief
from ..runtime.immutable import Immutable

if TYPE_CHECKING:
    import pandas as pd

QUANTILES = 0.1, 0.5, 0.9  # of recruits per kg, for u_low, u_med and u_high
_ORDER = (
    *("spr0", "u_01", "u_25", "u_35", "u_max", "u_low", "u_med", "u_high"),
    *("u_msy", "u_90_msy", "u_col", "msy", "ssb_msy", "ssb0", "ssb_10", "ssb_20", "k"),
    *("ssb_msy_fish", "k_fish", "ssb0_fish"),
)


class ReferencePoints(Immutable, Mapping[str, float | None]):
    """Values by name or as attributes, with None for what is undefined. Biomasses and yields are in kg.

    Each rate is there as `u_…`, a share of the run, and as `f_…`, an instantaneous rate.
    """

    _values: dict[str, float | None]
    _std_errors: dict[str, float | None]

    def __init__(
        self, values: Mapping[str, float | None], std_errors: Mapping[str, float | None] | None = None
    ) -> None:
        self.__dict__.update(_values={})
        for name, value in values.items():
            self._values[name] = value
            if name.startswith("u_"):
                self._values[f"f_{name[2:]}"] = None if value is None or value == 1 else -math.log1p(-value)
        self.__dict__.update(_std_errors={name: (std_errors or {}).get(name) for name in self._values})

    @property
    def std_errors(self) -> Mapping[str, float | None]:
        """Give the standard errors by the same names, with None where there is no fit to give one."""
        return self._std_errors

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
        """Give a row for each point, with its value and standard error."""
        import pandas as pd

        columns = {"value": list(self.values()), "std_error": list(self._std_errors.values())}
        return pd.DataFrame(columns, index=pd.Index(list(self), name="name"), dtype=float)

    def __repr__(self) -> str:
        rows = (
            f"{name:<14}{'undefined' if value is None else format(value, '.6g'):>12}"
            + ("" if error is None else f"  (s.e. {error:.3g})")
            for (name, value), error in zip(self.items(), self._std_errors.values(), strict=True)
        )
        return "\n".join(["Reference points", *rows])


def reference_points(
    life_history: LifeHistory,
    alpha: float | None = None,
    r0: float | None = None,
    *,
    recruits_per_kg: ArrayLike | None = None,
) -> ReferencePoints:
    """Work out the reference points of a life history. Biomasses and yields are in kg.

    Args:
        life_history: The weights, maturity and mortality of the stock.
        alpha, r0: The Beverton-Holt curve, used as given, so pass the mean or the median as you intend.
            Without them, or if the stock cannot replace itself, the points that need a curve are None.
        recruits_per_kg: Observed recruits over spawner biomass, for `f_low`, `f_med` and `f_high`.
    """
    if (alpha is None) != (r0 is None):
        raise ValueError("Give both alpha and r0, or neither.")
    if alpha is not None and r0 is not None:
        check_curve(alpha, r0)
    ratios = None
    if recruits_per_kg is not None:
        observed = np.asarray(recruits_per_kg, float)
        if not observed.size or not np.all(np.isfinite(observed) & (observed >= 0)):
            raise ValueError("recruits_per_kg must hold finite values, zero or more.")
        ratios = np.quantile(observed, QUANTILES)
    return solve_points(life_history, alpha, r0, ratios)


def solve_points(
    life_history: LifeHistory, alpha: float | None, r0: float | None, ratios: np.ndarray | None
) -> ReferencePoints:
    """Solve for every point. `ratios` are the `QUANTILES` of recruits per kg."""
    per_recruit = per_recruit_of(life_history)
    found = jax.device_get(per_recruit_points(per_recruit, np.ones(3) if ratios is None else ratios))
    if ratios is None:
        del found["u_low"], found["u_med"], found["u_high"]
    if alpha is not None and r0 is not None:
        found["k"] = r0 / alpha
        if alpha * found["spr0"] > 1:
            found |= jax.device_get(msy_points(per_recruit, BevertonHolt(float(alpha), float(r0))))
            in_kg = {name: found[name] for name in ("u_msy", "ssb_msy", "k", "ssb0")}
            found |= jax.device_get(fish_points(per_recruit, escapement_per_recruit(life_history), in_kg, float(alpha)))
    return as_points(found)


def as_points(found: Mapping[str, Any], std_errors: Mapping[str, float] | None = None) -> ReferencePoints:
    """Put solved points in their usual order, with None for each that is undefined."""
    # A rate of 1 means that the defining equation has no root. A selective fishery can have its most yield there.
    ends = [name for name, value in found.items() if name.startswith("u_") and value > 1 - 1e-12]
    found = {**found, **{name: 1.0 if name == "u_msy" else None for name in ends}}
    values = {name: None if found.get(name) is None else float(found[name]) for name in _ORDER}
    return ReferencePoints(values, {name: each for name, each in (std_errors or {}).items() if values[name]})


@brief
def fish_points(in_kg: PerRecruit, in_fish: PerRecruit, points: Mapping[str, Any], alpha: Any) -> dict[str, jax.Array]:
    """Give each biomass as an escapement, with the ages that the stock has when fishing holds it there."""
    at_k = root(lambda u: in_kg.spr(u) - 2 / alpha, 0, 1)  # where recruits are half their ceiling
    per_kg = {name: in_fish.spr(u) / in_kg.spr(u) for name, u in (("ssb_msy", points["u_msy"]), ("k", at_k))}
    return {
        f"{name}_fish": points[name] * each for name, each in (per_kg | {"ssb0": in_fish.spr0 / in_kg.spr0}).items()
    }


@brief
def per_recruit_points(per_recruit: PerRecruit, recruits_per_kg: jax.Array) -> dict[str, jax.Array]:
    spr0 = per_recruit.spr0
    targets = jnp.concatenate([jnp.array([0.25, 0.35]) * spr0, 1 / recruits_per_kg])
    rates = jax.vmap(lambda spr: root(lambda u: per_recruit.spr(u) - spr, 0, 1))(targets)
    return dict(zip(("u_25", "u_35", "u_low", "u_med", "u_high"), rates, strict=True)) | {
        "spr0": spr0,
        # A slope in F is 1 - u times the slope in u, and at F = 0 it is all the exposed biomass.
        "u_01": root(lambda u: (1 - u) * per_recruit.ypr_slope(u) - 0.1 * per_recruit.exposed.sum(), 0, 1),
        "u_max": root(per_recruit.ypr_slope, 0, 1),
    }


@brief
def msy_points(per_recruit: PerRecruit, curve: Curve) -> dict[str, jax.Array]:
    """Solve for the points that need a curve, for a stock that can replace itself.

    Yield is that of every fishery together. Where the other removals alone are more than MSY allows, the rates are 0.
    So that `ssb_msy` does not then sink with the stock, its search goes on below 0, as if the main fishery could give
    fish back. That is exact for a removal in the river. For one at sea it is stopped at half the unfished biomass.
    """
    yield_at = partial(equilibrium_yield, per_recruit, curve)

    def ssb(spr: jax.Array) -> jax.Array:
        return spr * curve.settled_recruits(spr)

    unfished, ssb0 = 1 - per_recruit.spr0 / per_recruit.spr(0.0), ssb(per_recruit.spr0)
    u_col = root(lambda u: curve.most_recruits_per_kg * per_recruit.spr(u) - 1, unfished, 1)
    peak = root(jax.jacfwd(yield_at), unfished, u_col)
    u_msy, at_peak = jnp.maximum(peak, 0.0), ssb(per_recruit.spr(peak))
    msy = yield_at(u_msy)
    return {
        "u_msy": u_msy,
        "u_90_msy": root(lambda u: 0.9 * msy - yield_at(u), 0, u_msy),
        "u_col": jnp.maximum(u_col, 0.0),
        "msy": msy,
        "ssb_msy": jnp.where(peak < 0, jnp.minimum(at_peak, ssb0 / 2), at_peak),
        **{"ssb0": ssb0, "ssb_10": 0.1 * ssb0, "ssb_20": 0.2 * ssb0},
    }
