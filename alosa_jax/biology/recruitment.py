"""The Beverton-Holt curve, R = alpha S / (1 + S / k), whose ceiling is r0 = alpha k."""

from typing import Any

import jax.numpy as jnp


def log_beverton_holt(log_ssb: Any, log_alpha: Any, log_r0: Any, xp: Any = jnp) -> Any:
    """Log recruits. Either parameter may be infinite, which gives a flat or a proportional curve."""
    return -xp.logaddexp(-log_alpha - log_ssb, -log_r0)


def replacing_recruits(spr: Any, alpha: Any, r0: Any) -> Any:
    """The recruits whose lifetime spawning, `spr` each, replaces them. Zero where the stock collapses."""
    lifetime = alpha * spr
    return r0 * (1 - 1 / jnp.maximum(lifetime, 1))
