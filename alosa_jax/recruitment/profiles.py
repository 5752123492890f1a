"""Profiles and the likelihood surface of one Beverton-Holt fit.

With one quantity held and sigma in closed form, one dimension is left. Searching the whole of it keeps these
profiles right on the ramps and ridges that spawner-recruit data usually give, also when there is no finite
estimate to start from.
"""

from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from ..biology.curves import BevertonHolt
from ..biology.recruitment import beverton_holt
from ..engine.transforms import unconstrain
from ..inference.limits import Axis, Points
from ..inference.profile import Profile, trace
from .beverton_holt import Pairs, SpawnerRecruitFit, log_alpha_implied
from .search import lowest

# From the held value, the free one and any constants, to (log alpha, log r0).
Family = Callable[[np.ndarray, np.ndarray, Any], tuple[np.ndarray, np.ndarray]]

_CHI_SQUARE_95 = NormalDist().inv_cdf(0.975) ** 2
_FAR = 30.0  # in log k from the data: as good as zero or infinite
_FREE = np.linspace(-10, 35, 300)  # around a typical log value; the upper end is as good as infinite


def profile_alpha(pairs: Pairs, fit: SpawnerRecruitFit) -> Profile:
    axis = positive_axis("alpha", fit.alpha, pairs.mean(pairs.log_recruits - pairs.log_ssb))
    return profile_family(pairs, fit, axis, _hold_alpha, free_log_r0(pairs))


def profile_r0(pairs: Pairs, fit: SpawnerRecruitFit) -> Profile:
    axis = positive_axis("r0", fit.r0, pairs.mean(pairs.log_recruits))
    return profile_family(pairs, fit, axis, _hold_r0, pairs.mean(pairs.log_recruits - pairs.log_ssb) + _FREE)


def profile_limits(pairs: Pairs, fit: SpawnerRecruitFit) -> dict[str, np.ndarray]:
    """Find the 95% limits of alpha and r0 for a batch of noisy series. One that is never reached is infinite.

    Given k, the log alphas within the limit are an interval in closed form. Its ends are then searched over k.
    """
    x, y, seen = (column[:, None, None] for column in pairs)
    allowed = (fit.sigma**2 * np.exp(_CHI_SQUARE_95 / fit.pairs))[:, None, None]
    middle = pairs.mean(pairs.log_ssb)[:, None]
    with np.errstate(divide="ignore"):
        best = np.log(fit.k)[:, None].clip(middle - _FAR, middle + _FAR)
    grid = np.sort(np.hstack([best, middle + np.r_[-_FAR, -12:12:49j, _FAR]]))[:, None]
    side, of_r0 = np.array([[-1], [1], [-1], [1]]), np.array([[0], [0], [1], [1]])

    def inwards(log_k: np.ndarray) -> np.ndarray:
        implied = log_alpha_implied(np.exp(x), np.exp(y), np.exp(log_k[..., None]))
        ridge = Pairs(x, y, seen).mean(implied)
        spare = allowed - Pairs(x, y, seen).mean((implied - ridge[..., None]) ** 2)
        return np.where(spare >= 0, -side * (ridge + of_r0 * log_k) - np.sqrt(np.abs(spare)), np.inf)

    at, least = lowest(inwards, grid)
    # Alpha grows without limit as k falls to 0, and r0 as k grows.
    limits = np.where((at - middle) * np.array([0, -1, 0, 1]) > _FAR - 1, np.inf, np.exp(-side.T * least))
    return {"alpha": limits[:, :2], "r0": limits[:, 2:]}


def surface_deviance(pairs: Pairs, fit: SpawnerRecruitFit, alpha: np.ndarray, r0: np.ndarray) -> np.ndarray:
    """Give twice the objective's rise above its minimum, alpha by r0, with sigma at its best."""
    misses = pairs.misses(BevertonHolt(alpha[:, None, None], r0[:, None]))
    return fit.pairs * np.log(pairs.mean(misses**2) / fit.sigma**2)


def positive_axis(name: str, estimate: float, log_typical: float) -> Axis:
    return Axis(name, estimate, 0.0, np.inf, log_typical + 1, 1.0)


def free_log_r0(pairs: Pairs) -> np.ndarray:
    return pairs.mean(pairs.log_recruits) + _FREE


def profile_family(
    pairs: Pairs, fit: SpawnerRecruitFit, axis: Axis, family: Family, free: np.ndarray, constants: Any = None
) -> Profile:
    """Profile the quantity that `family` holds, searching over the range of `free`."""

    ssb, log_recruits = np.exp(pairs.log_ssb[pairs.seen]), pairs.log_recruits[pairs.seen]

    def variance(held: np.ndarray, free: np.ndarray) -> np.ndarray:
        reciprocals = (np.exp(-each)[..., None] for each in family(held, free, constants))
        misses = log_recruits - np.log(beverton_holt(ssb, *reciprocals))
        return np.nan_to_num(np.einsum("...i,...i", misses, misses) / len(ssb), nan=np.inf, posinf=np.inf)

    def solve(at: np.ndarray, _: Points) -> Points:
        with np.errstate(all="ignore"):
            return Points(at, pairs.objective(lowest(partial(variance, at), free)[1], np), at[:, :0])

    best = unconstrain(np.array([[axis.estimate]]), axis.lower, axis.upper)
    best = best.clip(axis.centre - axis.far, axis.centre + axis.far)
    return trace(solve, axis, Points(best, np.array([fit.objective]), best[:, :0]))


def _hold_alpha(log_alpha: np.ndarray, log_r0: np.ndarray, _: None) -> tuple[np.ndarray, np.ndarray]:
    return log_alpha, log_r0


def _hold_r0(log_r0: np.ndarray, log_alpha: np.ndarray, _: None) -> tuple[np.ndarray, np.ndarray]:
    return log_alpha, log_r0
