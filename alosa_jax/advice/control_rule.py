"""The control rule: the rate to advise, from the target and the state of the stock."""

import numpy as np

from .limits import Limits


def control_rule(ssb_kg: float, limits: Limits, target: float, when_critical: float) -> float | None:
    """Give the target above the upper reference, `when_critical` below the limit, and a straight line between."""
    if np.isnan(limits.k):
        return None
    upper = limits.ssb_msy if np.isfinite(limits.ssb_msy) else limits.k
    share = float(ssb_kg >= limits.k) if upper <= limits.k else (ssb_kg - limits.k) / (upper - limits.k)
    return float(np.interp(share, [0, 1], [min(when_critical, target), target]))
