"""Finding the likeliest standard deviations of a series, and allowing for not knowing them.

With few years either may be estimated as zero, and the level would then seem to be known exactly. So the intervals
and chances are integrated over both, while the level itself is the one at their likeliest values.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr, softmax

from ..runtime.compiling import compiled
from .inputs import FEWEST
from .model import Smoothed, smooth
from .series import Series

# A standard deviation is _SMALL × sinh(x). That is like a logarithm, but 0 is a point that a search can reach.
_SMALL, _LARGEST_X, _NODES = 0.03, 6.0, 24
_X = (np.indices((_NODES, _NODES)).reshape(2, -1).T + 0.5) * _LARGEST_X / _NODES  # for the midpoint rule
_LOG_PRIOR = np.log(np.cosh(_X) / (1 + (_SMALL * np.sinh(_X)) ** 2)).sum(axis=1)  # half-Cauchy, with a scale of 1
_LOG_ODDS_OF_JUMPS = np.log(0.1)
_NEGLIGIBLE = 1e-4  # a node's share of the posterior
_CONTENDER = 3.0  # how far a start may be below the best node, in log likelihood


class Estimate(NamedTuple):
    """A fit. The arrays are of each year's log level, and then of each contrast.

    Attributes:
        error: The root mean square distance of the truth from `value`.
        interval: The lower and the upper 95% limits.
        positive: The chance of being above 0.
    """

    step_sd: float
    error_sd: float
    value: np.ndarray
    error: np.ndarray
    interval: np.ndarray
    positive: np.ndarray


def fit_series(series: Series, contrasts: np.ndarray) -> Estimate:
    """Fit one series. If it has a run of zeros, a walk with jumps there is weighed against one without."""
    walks = [(series._replace(jump=0 * series.jump), 0.0), *[(series, _LOG_ODDS_OF_JUMPS)] * int(series.jump.any())]
    at_nodes = [jax.device_get(_at_nodes(walk, contrasts)) for walk, _ in walks]
    heights = np.array([each.log_likelihood + odds for each, (_, odds) in zip(at_nodes, walks, strict=True)])
    weight = softmax(heights + _LOG_PRIOR).ravel()
    matters = weight > _NEGLIGIBLE
    weight = weight[matters] / weight[matters].sum()
    mean = np.concatenate([each.mean for each in at_nodes])[matters]
    spread = np.sqrt(np.concatenate([each.variance for each in at_nodes])[matters])
    if series.whole.sum() < FEWEST:  # the rest are zeros or partial, and the likelihood may have no peak
        sd, value = _SMALL * np.sinh(weight @ np.tile(_X, (len(walks), 1))[matters]), weight @ mean
    else:
        peaks = [
            _climb(start, walk, odds, contrasts)
            for (walk, odds), height in zip(walks, heights, strict=True)
            for start in _starts(height, heights.max() - _CONTENDER)
        ]
        _, sd, value = max(peaks, key=lambda peak: peak[0])
    error = np.sqrt(weight @ (spread**2 + (mean - value) ** 2))

    def excess(limit: np.ndarray, column: np.ndarray, share: np.ndarray) -> np.ndarray:
        return weight @ ndtr((limit - mean[:, column]) / spread[:, column]) - share

    column, share = np.tile(np.arange(len(value)), 2), np.repeat([0.025, 0.975], len(value))
    far = value[column] + np.sign(share - 0.5) * 7 * error[column]  # which Chebyshev's inequality puts past the limit
    bracket = np.minimum(value[column], far), np.maximum(value[column], far)
    limits = find_root(excess, bracket, args=(column, share), tolerances={"fatol": 1e-5})
    interval = np.where(limits.success, limits.x, value[column]).reshape(2, -1)  # so that it always holds the value
    return Estimate(sd[0], sd[1], value, error, interval, weight @ ndtr(mean / spread))


def _starts(height: np.ndarray, lowest: float) -> list[np.ndarray]:
    """Return the best node, and the best with almost no steps and with almost no errors, where other peaks lie."""
    sides = np.ones(len(_X), bool), *(_X.min() == _X).T
    best = {np.where(side, height, -np.inf).argmax() for side in sides}
    return [_X[node] for node in sorted(best) if height[node] >= lowest]


def _climb(
    start: np.ndarray, series: Series, log_odds: float, contrasts: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the height of the peak above a start, with its standard deviations and its means."""

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient, _ = _objective(x, series, contrasts)
        return float(value), np.array(gradient)

    found = minimize(objective, start, jac=True, method="SLSQP", bounds=[(-_LARGEST_X, _LARGEST_X)] * 2, tol=1e-9)
    means = np.asarray(_objective(found.x, series, contrasts)[2])
    return log_odds - found.fun, _SMALL * np.sinh(np.abs(found.x)), means


@compiled
def _at_nodes(series: Series, contrasts: jax.Array) -> Smoothed:
    return jax.vmap(smooth, (0, None, None))(_SMALL * jnp.sinh(_X), series, contrasts)


@compiled
def _objective(x: jax.Array, series: Series, contrasts: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Return minus the log likelihood, its gradient, and the means."""

    def height(x: jax.Array) -> tuple[jax.Array, Smoothed]:
        smoothed = smooth(_SMALL * jnp.sinh(x), series, contrasts)
        return smoothed.log_likelihood, smoothed

    slope, smoothed = jax.jacfwd(height, has_aux=True)(x)
    return -smoothed.log_likelihood, -slope, smoothed.mean
