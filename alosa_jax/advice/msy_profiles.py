"""Profiles of u_msy and ssb_msy, mapped from the spawner-recruit likelihood (Gibson and Myers 2004).

The life history is taken as known, and so is the factor from the median curve to the one used for advice.
"""

from typing import NamedTuple

import numpy as np

from ..biology.curves import BevertonHolt
from ..biology.equilibrium import alpha_for_u_msy
from ..biology.life_history import LifeHistory, per_recruit_of
from ..biology.per_recruit import PerRecruit
from ..inference.limits import Axis
from ..inference.profile import Profile
from ..recruitment.beverton_holt import ALPHA_UNBOUNDED, Pairs, SpawnerRecruitFit
from ..recruitment.profiles import free_log_r0, profile_family
from .reference_points import msy_points, reference_points

_FAR = 12.0  # five orders of magnitude, which rounding in 1 - u still allows
_FREE_LOGIT_U = np.linspace(-16, 22, 500)


class _Production(NamedTuple):
    per_recruit: PerRecruit
    top_u: float  # what u_msy tends to as alpha grows
    log_factor: float

    def u_and_alpha(self, logit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u = self.top_u / (1 + np.exp(-logit))
        return u, alpha_for_u_msy(self.per_recruit, u)


def msy_profiles(pairs: Pairs, fit: SpawnerRecruitFit, life_history: LifeHistory, factor: float) -> dict[str, Profile]:
    """Profile both points, for a fit whose curve, times `factor`, lets the stock replace itself."""
    per_recruit = per_recruit_of(life_history)
    top_u = 1.0 if (u_max := reference_points(life_history)["u_max"]) is None else u_max
    if top_u == 1 and per_recruit.spr(1.0) > 0:  # u_msy reaches 1 at a finite alpha, so it cannot stand for alpha
        return {}
    production = _Production(per_recruit, top_u, float(np.log(factor)))
    if fit.status == ALPHA_UNBOUNDED:
        u_msy, ssb_msy = top_u, factor * fit.r0 * per_recruit.spr(top_u)
    else:
        points = msy_points(per_recruit, BevertonHolt(float(factor * fit.alpha), float(factor * fit.r0)))
        u_msy, ssb_msy = float(points["u_msy"]), float(points["ssb_msy"])
    if u_msy == 0:  # the other removals leave the main fishery nothing, whatever alpha is near the estimate
        return {}
    u_axis = Axis("u_msy", u_msy, 0.0, top_u, 0.0, 1.0, _FAR)
    ssb_axis = Axis("ssb_msy", ssb_msy, 0.0, np.inf, pairs.mean(pairs.log_ssb), 1.0, _FAR)
    return {
        "u_msy": profile_family(pairs, fit, u_axis, _hold_u_msy, free_log_r0(pairs), production),
        "ssb_msy": profile_family(pairs, fit, ssb_axis, _hold_ssb_msy, _FREE_LOGIT_U, production),
    }


def _hold_u_msy(logit: np.ndarray, log_r0: np.ndarray, production: _Production) -> tuple[np.ndarray, np.ndarray]:
    return np.log(production.u_and_alpha(logit)[1]) - production.log_factor, log_r0


def _hold_ssb_msy(log_ssb: np.ndarray, logit: np.ndarray, production: _Production) -> tuple[np.ndarray, np.ndarray]:
    u, alpha = production.u_and_alpha(logit)
    log_k = log_ssb - np.log(alpha * production.per_recruit.spr(u) - 1)
    log_alpha = np.log(alpha) - production.log_factor
    return log_alpha, log_alpha + log_k
