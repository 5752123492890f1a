"""Maximum likelihood fits of the alternatives to Beverton-Holt, with the same lognormal errors, for a batch.

As for Beverton-Holt, the level of each curve and sigma have closed forms. Where the best curve is at an end of
its family, flat or proportional or a pure power, the parameter that has no finite estimate is infinite.
"""

from typing import Any, NamedTuple

import numpy as np

from ..biology.curves import Curve, Depensatory, HockeyStick, Ricker
from .beverton_holt import Pairs
from .search import lowest

MOST_DELTA = 10.0  # as good as a step
_FAR = 30.0  # in log k beyond the data: as good as infinite


class CurveFits(NamedTuple):
    """One form of curve and its mean square, with an element for each series."""

    curve: Curve
    variance: Any


def fit_ricker(pairs: Pairs) -> CurveFits:
    """Regress log recruits per spawner on spawners, with a slope of zero at most."""
    ssb, survival = np.exp(pairs.log_ssb), pairs.log_recruits - pairs.log_ssb
    centred = ssb - pairs.mean(ssb)[:, None]
    decline = np.maximum(-pairs.mean(centred * survival) / pairs.mean(centred**2), 0.0)
    level, variance = _level_and_variance(pairs, survival + decline[:, None] * ssb)
    with np.errstate(divide="ignore", over="ignore"):
        return CurveFits(Ricker(np.exp(level), 1 / np.abs(decline)), variance)


def fit_hockey_stick(pairs: Pairs) -> CurveFits:
    """Fit exactly: with the bend between two neighbouring spawner levels, its best place has a closed form."""
    x, y, seen = (column[:, None] for column in pairs)
    below, order = np.sort(np.where(pairs.seen, pairs.log_ssb, np.inf)), np.arange(pairs.seen.shape[1] - 1)
    split = np.minimum(order, pairs.seen.sum(-1, keepdims=True) - 2)
    low, high = (np.take_along_axis(below, split + i, -1) for i in (0, 1))
    left = seen & (x <= low[..., None])
    with np.errstate(invalid="ignore"):  # nothing lies to the right of a tie for the largest
        bend = Pairs(x, y, seen & ~left).mean(y) - Pairs(x, y, left).mean(y - x)
    bend = np.fmin(np.fmax(bend, low), high)
    levels, variances = _level_and_variance(Pairs(x, y, seen), y - np.minimum(x, bend[..., None]))
    rows, best = np.arange(len(bend)), variances.argmin(axis=1)
    bend, level = bend[rows, best], levels[rows, best]
    # With the bend at either end of the data, every bend beyond that end fits as well.
    alpha = np.where(bend <= low[:, 0], np.inf, np.exp(level))
    r0 = np.where(bend >= high[:, -1], np.inf, np.exp(level + bend))
    return CurveFits(HockeyStick(alpha, r0), variances[rows, best])


def fit_depensatory(pairs: Pairs) -> CurveFits:
    """Search over delta, from 1 to 10, around a search over k."""
    x, y, seen = (column[:, None, None] for column in pairs)
    least = np.min(pairs.log_ssb, axis=-1, where=pairs.seen, initial=np.inf)[:, None, None]
    most = np.max(pairs.log_ssb, axis=-1, where=pairs.seen, initial=-np.inf)[:, None, None]
    beyond = np.array([0.15, 0.4, 1, 2, 3.5, 6, 10, _FAR])
    log_ks = np.concatenate([least - beyond[::-1], least + (most - least) * np.linspace(0, 1, 25), most + beyond], -1)

    def fit_at(delta: np.ndarray, log_k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        odds = np.exp((delta[..., None, None] * (log_k[..., None] - x)).clip(max=700))
        return _level_and_variance(Pairs(x, y, seen), y + np.log1p(odds))

    def best_k(delta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return lowest(lambda log_k: fit_at(delta, log_k)[1], log_ks, within=1e-5)

    delta = lowest(lambda delta: best_k(delta)[1], np.geomspace(1, MOST_DELTA, 9)[None], within=1e-4)[0][:, None]
    log_k = best_k(delta)[0][..., None]
    level, variance = (part.ravel() for part in fit_at(delta, log_k))
    # A steep curve is flat to within rounding as soon as k is below the data, so its fit shows that, and not its k.
    flat = (log_k < least - 10).ravel() | (variance >= _level_and_variance(pairs, pairs.log_recruits)[1] * (1 - 1e-12))
    power = (log_k > most + 10).ravel()
    k = np.select([flat, power], [0.0, np.inf], np.exp(log_k.ravel()))
    curve = Depensatory(np.where(power, np.inf, np.exp(level)), k, np.where(flat, 1.0, delta.ravel()))
    return CurveFits(curve, variance)


def _level_and_variance(pairs: Pairs, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    level = pairs.mean(residual)
    return level, pairs.mean((residual - level[..., None]) ** 2)
