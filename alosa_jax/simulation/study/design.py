"""Three estimators of a reference rate, tried on simulated spawners and recruits (Gibson and Myers 2004, Figure 3)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri

from ...advice.expected_yield import integrate
from ...advice.reference_points import msy_points
from ...biology.curves import BevertonHolt
from ...biology.noise import uniforms
from ...biology.per_recruit import PerRecruit
from ...biology.recruitment import mean_factor
from ...recruitment.beverton_holt import Pairs, fit_pairs
from ...runtime.compiling import brief, compiled
from ..chunks import Job
from .alpha_posterior import AlphaPosterior

CHUNK = 256
_RATES = np.linspace(0, 1, 33)


class Design(NamedTuple):
    """The study's settings, with `alpha` and `sigma` by cell. Every cell has the same k, and the same random numbers.

    Attributes:
        ssb_range: The least and most spawners, as shares of the unfished biomass.
        r0_factor: The prior on r0 runs from the truth over this to the truth times this.
        mean_curve: Whether the fitted median curve is multiplied by exp(sigma² / 2) before rates are taken from it.
    """

    per_recruit: PerRecruit
    alpha: np.ndarray
    sigma: np.ndarray
    k: float
    replicates: int
    points: int
    ssb_range: tuple[float, float]
    alpha_max: float
    r0_factor: float
    mean_curve: bool
    seed: int

    def job(self) -> Job:
        return Job(estimate, self, len(self.alpha) * self.replicates, CHUNK)

    def data_sets(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw spawner biomass and recruits, by row and point (equation 11). Rows go by cell, then replicate."""
        cell, replicate = np.divmod(rows, self.replicates)
        alpha, sigma, (least, most) = self.alpha[cell, None], self.sigma[cell, None], self.ssb_range
        position, noise = uniforms(self.seed, replicate, (self.points, 2)).transpose(2, 0, 1)
        ssb = self.k * (alpha * self.per_recruit.spr0 - 1) * (least + (most - least) * position)
        return ssb, BevertonHolt(alpha, alpha * self.k).recruits(ssb) * np.exp(sigma * ndtri(noise)) / mean_factor(
            sigma
        )


def estimate(design: Design, rows: np.ndarray) -> dict[str, Any]:
    """Give the exploitation rates of f_msy, f_marg and f_max_ey, and whether the likelihood left alpha unbounded."""
    ssb, recruits = design.data_sets(rows)
    fit = fit_pairs(Pairs.of(ssb, recruits))
    factor = mean_factor(fit.sigma) if design.mean_curve else np.ones(len(rows))
    log_alphas = np.log([1 / design.per_recruit.spr0, design.alpha_max])
    log_r0s = np.log(np.outer(design.k * design.alpha[rows // design.replicates], design.r0_factor ** np.r_[-1.0, 1.0]))
    u = _rates(design.per_recruit, _posteriors(ssb, recruits, log_alphas, log_r0s), fit.alpha, factor)
    return {"u": u, "unbounded": np.isinf(fit.alpha)}


def truth(per_recruit: PerRecruit, alpha: float, k: float) -> dict[str, float]:
    points = msy_points(per_recruit, BevertonHolt(float(alpha), float(alpha * k)))
    return {name: float(points[name]) for name in ("u_msy", "msy", "ssb_msy")}


def outcomes(per_recruit: PerRecruit, alpha: float, k: float, u: np.ndarray) -> dict[str, np.ndarray]:
    """Find where the true stock settles when it is fished at each rate (Figure 5)."""
    spr, ypr = per_recruit.spr(u), per_recruit.ypr(u)
    recruits = np.asarray(_settled(BevertonHolt(float(alpha), float(alpha * k)), spr))
    return {"yield": recruits * ypr, "ssb": recruits * spr, "spr": spr, "ypr": ypr}


_settled = brief(BevertonHolt.settled_recruits)
_posteriors = compiled(jax.vmap(AlphaPosterior.of, in_axes=(0, 0, None, 0)))


@compiled
@partial(jax.vmap, in_axes=(None, 0, 0, 0))
def _rates(per_recruit: PerRecruit, posterior: AlphaPosterior, fitted_alpha: jax.Array, factor: jax.Array) -> jax.Array:
    # An unbounded alpha gives the limit of u_msy, which is the rate with the most yield per recruit.
    alphas = factor * jnp.array([jnp.minimum(fitted_alpha, 1e40), posterior.mode()])
    u_msy = jax.vmap(lambda alpha: msy_points(per_recruit, BevertonHolt(alpha, 1.0))["u_msy"])(alphas)
    return jnp.append(u_msy, integrate(per_recruit, *posterior.weighted_curves(factor), _RATES, None)[1])
