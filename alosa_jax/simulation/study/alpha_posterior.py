"""The marginal posterior of alpha under flat priors on alpha and r0 (Gibson and Myers 2004, equations 7 to 10).

This is the integral of `recruitment.posterior`, cut down to what the estimator study needs and
compiled, for many thousands of data sets. With sigma integrated out, flat on the log scale, the density is the mean
square to the power of -n / 2. It lies along a ridge, and has long tails, so the nodes crowd by a sinh transform.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import chebyshev, legendre

from ...recruitment.beverton_holt import log_alpha_implied

_CELLS = 64
_PROBES = np.linspace(0, 1, 32)
_NODES, _WEIGHTS = legendre.leggauss(32)
_KNOTS = chebyshev.chebpts1(20)
_POLYNOMIAL = np.linalg.inv(np.vander(_KNOTS))  # from values at the knots to coefficients


class AlphaPosterior(NamedTuple):
    """The posterior over cells of log alpha.

    Attributes:
        mesh: The cells' edges and middles, in turn.
        density: At the middles, for each unit of alpha and without its constant.
        r0_density: The same for each unit of log alpha, times the mean r0 there.
    """

    mesh: jax.Array
    density: jax.Array
    r0_density: jax.Array

    @classmethod
    def of(cls, ssb: jax.Array, recruits: jax.Array, log_alphas: jax.Array, log_r0s: jax.Array) -> "AlphaPosterior":
        """Integrate over r0 for one data set, within these bounds."""
        region = _Region.of(ssb, recruits, log_alphas, log_r0s)
        error = jnp.sqrt(region.least / len(ssb))  # of log alpha, were k known
        mesh = _crowded(np.linspace(0, 1, 2 * _CELLS + 1), region.log_alphas, region.best_log_alpha, 10 * error)[0]
        log_alpha = mesh[1::2]

        ends = region.log_ks[:, None].clip(*(log_r0s[:, None] - log_alpha))
        log_k, stretch = _crowded((_NODES[:, None] + 1) / 2, ends, region.log_k_at(log_alpha), 4 * error)
        # Polynomials along log k stand in for the sums over the data.
        middle, half = region.log_ks.mean(), (region.log_ks[1] - region.log_ks[0]) / 2
        ridge, variance = (
            jnp.polyval(_POLYNOMIAL @ values, ((log_k - middle) / half).clip(-1, 1), unroll=len(_KNOTS))
            for values in _ridge(ssb, recruits, middle + half * _KNOTS)
        )
        r0 = jnp.exp(log_k + log_alpha - log_r0s[1])
        likelihood = jnp.sqrt(region.least / (variance + (log_alpha - ridge) ** 2)) ** len(ssb)
        mass = _WEIGHTS[:, None] * stretch * r0 * likelihood
        return cls(mesh, mass.sum(axis=0), (mass * r0).sum(axis=0) * jnp.exp(log_alpha))

    def mode(self) -> jax.Array:
        """Find the top of a parabola through the highest cells, or the bound towards which the density rises."""
        near = jnp.argmax(self.density).clip(1, _CELLS - 2) + np.arange(-1, 2)
        x = self.mesh[1::2][near]
        left, right = jnp.diff(jnp.log(self.density[near] + 1e-300)) / jnp.diff(x)
        peak = (x[0] + x[1]) / 2 + (x[2] - x[0]) / 2 * left / jnp.maximum(left - right, 1e-100)
        return jnp.exp(peak.clip(self.mesh[0], self.mesh[-1]))

    def weighted_curves(self, factor: jax.Array) -> tuple["CurvesBelow", jax.Array]:
        """Give the posterior as curves and weights for the integrator of yield, with alpha scaled by `factor`.

        A cell is the curves below its upper edge, less those below its lower one. So it leaves no kink where it
        collapses, as a single point in its middle would.
        """
        log_alpha = self.mesh[::2] + jnp.log(factor)
        return CurvesBelow(log_alpha, jnp.exp(-log_alpha)), -jnp.diff(self.r0_density, prepend=0.0, append=0.0)


class CurvesBelow(NamedTuple):
    """The Beverton-Holt curves with an r0 of 1, integrated over log alpha up to a value."""

    log_alpha: jax.Array
    per_alpha: jax.Array

    def settled_recruits(self, spr: jax.Array) -> jax.Array:
        spr = jnp.maximum(spr, self.per_alpha[-1] / 2)
        return jnp.maximum(self.log_alpha + jnp.log(spr), 0) - jnp.maximum(1 - self.per_alpha / spr, 0)


class _Region(NamedTuple):
    """The ends of log k and log alpha beyond which the posterior is negligible.

    `ridge` is at `_PROBES` along `log_ks`, and `least` is the least mean square among them.
    """

    log_ks: jax.Array
    log_alphas: jax.Array
    ridge: jax.Array
    best_log_alpha: jax.Array
    least: jax.Array

    @classmethod
    def of(cls, ssb: jax.Array, recruits: jax.Array, log_alphas: jax.Array, log_r0s: jax.Array) -> "_Region":
        # Wider bounds give more prior mass to the tails, so the likelihood must fall further before it is ignored.
        fall = 10 + (log_alphas[1] - log_alphas[0]) + (log_r0s[1] - log_r0s[0])

        def look(log_ks: jax.Array, _: None) -> tuple[jax.Array, _Region]:
            log_k = log_ks[0] + (log_ks[1] - log_ks[0]) * _PROBES
            ridge, variance = _ridge(ssb, recruits, log_k)
            allowed = (log_r0s[:, None] - log_k).clip(*log_alphas)
            squares = variance + (ridge.clip(*allowed) - ridge) ** 2
            best = jnp.argmin(squares)
            limit = squares[best] * jnp.exp(2 * fall / len(ssb))
            inside = jnp.pad(squares <= limit, 1)
            near, spread = inside[:-2] | inside[1:-1] | inside[2:], jnp.sqrt(jnp.maximum(limit - variance, 0))

            def span(lows: jax.Array, highs: jax.Array) -> jax.Array:
                return jnp.array([jnp.where(near, lows, np.inf).min(), jnp.where(near, highs, -np.inf).max()])

            alphas = span((ridge - spread).clip(*allowed), (ridge + spread).clip(*allowed))
            return span(log_k, log_k), cls(log_ks, alphas, ridge, ridge.clip(*allowed)[best], squares[best])

        ever_closer = jax.lax.scan(look, log_r0s - log_alphas[::-1], length=3)[1]
        return cls(*(each[-1] for each in ever_closer))

    def log_k_at(self, log_alpha: jax.Array) -> jax.Array:
        """Find where the ridge, which falls as k grows, passes through each log alpha."""
        passed = (self.ridge[:-1, None] - log_alpha) / jnp.maximum(-jnp.diff(self.ridge), 1e-12)[:, None]
        return self.log_ks[0] + (self.log_ks[1] - self.log_ks[0]) * passed.clip(0, 1).mean(axis=0)


def _ridge(ssb: jax.Array, recruits: jax.Array, log_k: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Give the best log alpha for each k, and its mean square."""
    implied = log_alpha_implied(ssb[:, None], recruits[:, None], jnp.exp(log_k), jnp)
    return implied.mean(axis=0), implied.var(axis=0)


def _crowded(shares: np.ndarray, ends: jax.Array, centre: jax.Array, scale: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Map 0 to 1 on to the stretch between `ends`, most closely within `scale` of `centre`, and give the slope."""
    centre = centre.clip(*ends)
    low, high = jnp.arcsinh((ends - centre) / scale)
    grown = jnp.exp(low + (high - low) * shares)
    return centre + scale * (grown - 1 / grown) / 2, (high - low) * scale * (grown + 1 / grown) / 2
