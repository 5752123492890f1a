"""The Beverton-Holt fit with lognormal errors (Gibson and Myers 2004, equation 2), for any number of series.

Given k, alpha and sigma have closed forms, so the fit is a search in one dimension. It runs over
t = m / (m + k), where m is the geometric mean of the spawners. The ends of that scale are the two curves that
leave a parameter unbounded: proportional at t = 0 and flat at t = 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from ..biology.curves import BevertonHolt
from ..biology.recruitment import beverton_holt, mean_factor, ssb_per_recruit
from ..engine.scalar import grid_minimum
from ..runtime.compiling import brief, compiled
from ..runtime.immutable import Immutable
from ..runtime.parallel import in_chunks

if TYPE_CHECKING:
    import pandas as pd

FEWEST_PAIRS = 4
ESTIMATED = "estimated"
ALPHA_UNBOUNDED = "alpha unbounded"
R0_UNBOUNDED = "r0 unbounded"
TOO_FEW_PAIRS = "too few pairs"
NO_CONTRAST = "spawners do not vary"
COLUMNS = "alpha", "alpha_mean", "k", "r0", "r0_mean", "sigma", "objective", "pairs", "status"

_CHUNK = 256
_FEW = 8  # series
_PAIRS_AT_ONCE = 2000  # for the searches in NumPy: enough to outweigh the cost of each of SciPy's steps
_GRID = np.concatenate([[0.0], 1 / (1 + np.exp(-np.linspace(-8, 8, 21))), [1.0]])


class Pairs(NamedTuple):
    """Log spawners and log recruits, zero where `seen` is false. The last axis is the year."""

    log_ssb: Any
    log_recruits: Any
    seen: Any

    @classmethod
    def of(cls, ssb: ArrayLike, recruits: ArrayLike, length: int | None = None) -> "Pairs":
        """Check the values, and pad each series to `length`."""
        try:
            both = np.stack(np.broadcast_arrays(np.asarray(ssb, float), np.asarray(recruits, float)))
        except ValueError:
            raise ValueError(
                f"ssb and recruits must be numbers of one shape; they have {np.shape(ssb)} and {np.shape(recruits)}."
            ) from None
        if both.ndim < 2 or not both.size:
            raise ValueError("ssb and recruits must be series, with the years along the last axis.")
        if (bad := (both <= 0) | np.isinf(both)).any():
            which, *at = np.argwhere(bad)[0].tolist()
            raise ValueError(
                f"{('ssb', 'recruits')[which]}{at} is {both[bad][0]:g}, but lognormal errors need positive, "
                "finite values. Use NaN to leave a pair out."
            )
        if length is not None:
            both = np.pad(both, [(0, 0)] * (both.ndim - 1) + [(0, length - both.shape[-1])], constant_values=np.nan)
        seen = ~np.isnan(both).any(axis=0)
        log_ssb, log_recruits = np.log(np.where(seen, both, 1.0))
        return cls(log_ssb, log_recruits, seen)

    def mean(self, values: Any) -> Any:
        return (values * self.seen).sum(-1) / self.seen.sum(-1)

    def misses(self, curve: BevertonHolt) -> Any:
        """Give each pair's log recruits less the curve's."""
        return self.log_recruits - np.log(curve.recruits(np.exp(self.log_ssb)))

    def row(self, index: Any) -> "Pairs":
        return Pairs(*(column[index] for column in self))

    def objective(self, variance: Any, xp: Any = jnp) -> Any:
        """Give minus the log-likelihood, constants included, with sigma at its best for this mean square."""
        count = self.seen.sum(-1)
        return count / 2 * (xp.log(2 * np.pi * variance) + 1) + self.log_recruits.sum(-1)


@dataclass(frozen=True, eq=False, repr=False)
class SpawnerRecruitFit(Immutable):
    """Estimates for one series, or arrays of them for a batch.

    Attributes:
        alpha, r0, k: The median curve: its slope at the origin in recruits per unit of spawners, its ceiling in
            recruits, and the spawners that give half of that.
        sigma: The standard deviation of log recruits about it.
        objective: Minus the log-likelihood.
        pairs: How many year classes were fitted.
        status: "estimated"; "alpha unbounded" (alpha is infinite and k is 0); "r0 unbounded" (r0 and k are infinite);
            or "too few pairs" or "spawners do not vary", where there are no estimates and all are NaN.
    """

    alpha: Any
    r0: Any
    k: Any
    sigma: Any
    objective: Any
    pairs: Any
    status: Any

    @property
    def alpha_mean(self) -> Any:
        """Give the mean curve's alpha, which is the median's times exp(sigma² / 2)."""
        return self.alpha * mean_factor(self.sigma)

    @property
    def r0_mean(self) -> Any:
        """Give the mean curve's r0, which is the median's times exp(sigma² / 2)."""
        return self.r0 * mean_factor(self.sigma)

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each series."""
        import pandas as pd

        return pd.DataFrame({name: np.ravel(getattr(self, name)) for name in COLUMNS})

    def __repr__(self) -> str:
        table = self.to_frame().to_string(index=np.ndim(self.alpha) > 0, max_rows=12, float_format="{:.6g}".format)
        return f"Beverton-Holt fit\n{table}"


def log_alpha_implied(ssb: Any, recruits: Any, k: Any, xp: Any = np) -> Any:
    """Give the log alpha with which the curve of that k passes through each pair.

    Their mean is the best log alpha for that k, and any other adds the square of its distance to their variance.
    """
    return xp.log(recruits / beverton_holt(ssb, 1, 1 / k))


def rows_of(fit: SpawnerRecruitFit, index: Any) -> SpawnerRecruitFit:
    return SpawnerRecruitFit(*(getattr(fit, field.name)[index] for field in fields(fit)))


def fit_spawner_recruit(ssb: ArrayLike, recruits: ArrayLike) -> SpawnerRecruitFit:
    """Fit R = alpha S / (1 + S / k) by maximum likelihood.

    Args:
        ssb, recruits: The spawner biomass in kg, and the recruits that it produced. The last axis is the year class,
            any leading axes are a batch, and NaN marks a missing value.
    """
    return fit_pairs(Pairs.of(ssb, recruits))


def fit_pairs(pairs: Pairs) -> SpawnerRecruitFit:
    batch, years = pairs.seen.shape[:-1], pairs.seen.shape[-1]
    rows = [column.reshape(-1, years) for column in pairs]
    size = min(_CHUNK, 1 << (len(rows[0]) - 1).bit_length())
    fitted = in_chunks(_fit_few if size <= _FEW else _fit_all, size, *rows)
    alpha, r0, k, sigma, objective, contrast = (part.reshape(batch) for part in fitted)
    count = pairs.seen.sum(-1)
    failures = [count < FEWEST_PAIRS, ~(contrast > 1e-18)]
    status = np.select(
        [*failures, np.isinf(alpha), np.isinf(r0)],
        [TOO_FEW_PAIRS, NO_CONTRAST, ALPHA_UNBOUNDED, R0_UNBOUNDED],
        ESTIMATED,
    )
    alpha, r0, k, sigma, objective = np.where(np.any(failures, axis=0), np.nan, [alpha, r0, k, sigma, objective])
    return SpawnerRecruitFit(alpha, r0, k, sigma, objective, count, status[()])


def noisy_chunks(pairs: Pairs, fit: SpawnerRecruitFit) -> Iterator[tuple[np.ndarray, Pairs, SpawnerRecruitFit]]:
    """Yield the rows of a batch that have a sigma above zero: a few of like length at a time, with no gaps."""
    usable = np.flatnonzero(fit.sigma > 1e-6)
    usable = usable[np.argsort(fit.pairs[usable])]
    for rows in np.split(usable, np.flatnonzero(np.diff(np.cumsum(fit.pairs[usable]) // _PAIRS_AT_ONCE)) + 1):
        if rows.size:
            packed = np.argsort(~pairs.seen[rows], kind="stable")[:, : fit.pairs[rows].max()]
            yield rows, Pairs(*(np.take_along_axis(column[rows], packed, -1) for column in pairs)), rows_of(fit, rows)


def log_covariance(pairs: Pairs, fit: SpawnerRecruitFit) -> np.ndarray:
    """Invert the Hessian in log alpha, log r0 and log sigma, for one series with finite estimates."""
    pairs, curve = pairs.row(pairs.seen), BevertonHolt(fit.alpha, fit.r0)
    residual, on_r0 = pairs.misses(curve), curve.recruits(np.exp(pairs.log_ssb)) / fit.r0
    slopes = np.stack([1 - on_r0, on_r0])
    bend = residual @ slopes.prod(axis=0) * np.array([[1, -1], [-1, 1]])
    covariance = np.diag([0, 0, 1 / (2 * len(residual))])
    covariance[:2, :2] = fit.sigma**2 * np.linalg.pinv(slopes @ slopes.T + bend, rcond=0)
    return covariance


@brief
def _fit_few(*pairs: jax.Array) -> tuple[jax.Array, ...]:
    return _fit_all.__wrapped__(*pairs)


@compiled
@jax.vmap
def _fit_all(log_ssb: jax.Array, log_recruits: jax.Array, seen: jax.Array) -> tuple[jax.Array, ...]:
    pairs = Pairs(log_ssb, log_recruits, seen)
    middle = pairs.mean(log_ssb)
    relative, weight = jnp.exp(log_ssb - middle), seen / seen.sum()

    def level_and_variance(t: jax.Array) -> tuple[jax.Array, jax.Array]:
        residual = log_recruits - log_ssb + jnp.log(ssb_per_recruit(relative, 1 - t, t))
        level = weight @ residual
        return level, weight @ (residual - level) ** 2

    t = grid_minimum(lambda t: level_and_variance(t)[1], jnp.asarray(_GRID))
    t = jnp.where(jnp.minimum(t, 1 - t) < 1e-11, jnp.round(t), t)  # rounding alone can stop it short of an end
    level, variance = level_and_variance(t)
    alpha, r0, k = jnp.exp(level) / (1 - t), jnp.exp(level + middle) / t, jnp.exp(middle) * (1 - t) / t
    return alpha, r0, k, jnp.sqrt(variance), pairs.objective(variance), pairs.mean((log_ssb - middle) ** 2)
