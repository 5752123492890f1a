"""The Beverton-Holt curve and the lognormal mean. They are plain arithmetic, and so serve NumPy and JAX alike."""

import math
from typing import Any


def beverton_holt(ssb: Any, per_alpha: Any, per_r0: Any) -> Any:
    """Give the recruits alpha S / (1 + alpha S / r0), from the reciprocals of alpha and r0.

    Either reciprocal may be 0, which gives a flat or a proportional curve.
    """
    return ssb / ssb_per_recruit(ssb, per_alpha, per_r0)


def ssb_per_recruit(ssb: Any, per_alpha: Any, per_r0: Any) -> Any:
    """Give the spawner biomass that it takes to make one recruit, which on this curve is a straight line."""
    return per_alpha + per_r0 * ssb


def mean_factor(sigma: Any) -> Any:
    """Give the mean of a lognormal quantity over its median, which turns a median curve into the mean one."""
    return math.e ** (sigma**2 / 2)
