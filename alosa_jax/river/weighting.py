"""How much the age samples should count for."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from ..engine.delta import Estimates
from ..engine.fit import fit_within
from ..engine.result import Fit
from ..files.errors import InputError
from .inputs.tables import RiverInput
from .model import build, fitted_values
from .observations import effective_size

_STEP = 1e-4  # in standard errors
_ROUNDS, _SETTLED = 30, 0.005


_LEAST_FREEDOM = 3


class Francis(NamedTuple):
    """What the sample sizes should be multiplied by, with its 95% interval. NaN if the data cannot say."""

    factor: float
    lower: float
    upper: float
    uncorrected: float  # as published, with no allowance for the parameters fitted


def weighting(read: RiverInput, fit: Fit) -> dict[str, Any]:
    sizes = read.sampled.sum(axis=(1, 2, 3))[read.has_sample]
    return _francis(read, fit)._asdict() | {
        "sample_size": sizes.mean(),
        "effective_size": effective_size(sizes, fit.estimates.get("theta")).mean(),
    }


def reweighted(read: RiverInput) -> RiverInput:
    """With the sample sizes scaled until Francis's factor is 1."""
    for _ in range(_ROUNDS):
        fit = fit_within(*build(read))
        factor = _francis(read, fit).factor if np.isfinite(fit.std_errors["ssb_kg"]).any() else np.nan
        if abs(factor - 1) < _SETTLED:
            return read
        if np.isnan(factor):
            break
        read = read._replace(sampled=np.clip(factor, 0.2, 5) * read.sampled)
    raise InputError(
        f"{read.path}, likelihood.weighting: Francis's method does not settle on these data, as when the model can "
        "match every year's mean age. Remove this, and set likelihood.sample_size from the sampling design."
    )


def _francis(read: RiverInput, fit: Fit) -> Francis:
    """The variance of the predicted mean ages is by the delta method."""
    composition, sampled = fit.data.composition, read.has_sample
    _, matured, spawnings = np.indices(composition.seen.shape[1:])
    ages = 1.0 * (matured + spawnings).ravel()

    def by_cell(values: np.ndarray) -> np.ndarray:
        return np.where(composition.seen, values, 0.0)[sampled].reshape(-1, len(ages))

    def shares(p: dict[str, Any]) -> np.ndarray:
        return by_cell(fitted_values(read, p, fit.data)["composition"][0])

    p = {name: fit.estimates[name] for name in fit.model.parameters}
    estimates, centre = Estimates.of(p, fit.covariance().to_numpy()), shares(p)
    slopes = np.array([(shares(estimates.shifted(_STEP * column)) - centre) @ ages for column in estimates.root.T])
    counts = by_cell(composition.observed)
    sizes = effective_size(counts.sum(axis=1), p.get("theta"))
    return francis(counts, centre, ages, sizes, np.sum((slopes / _STEP) ** 2, axis=0))


def francis(
    counts: np.ndarray, shares: np.ndarray, ages: np.ndarray, sizes: np.ndarray, fitted_variance: np.ndarray
) -> Francis:
    """Method TA1.8 of Francis (2011), from the residuals in mean age of samples with these effective `sizes`.

    The model has parameters for every year, and so follows the mean ages much more closely than the truth does.
    Each year therefore counts only for the share of its sampling variance that is not in the `fitted_variance`
    of its predicted mean.
    """
    predicted = shares @ ages
    variance = (shares @ ages**2 - predicted**2) / sizes
    z = (counts @ ages / counts.sum(axis=1) - predicted) / np.sqrt(variance)
    freedom = np.sum((1 - fitted_variance / variance).clip(0, 1))
    if freedom < _LEAST_FREEDOM or not z.any():
        return Francis(np.nan, np.nan, np.nan, np.nan)
    lower, upper = chdtri(freedom, [0.975, 0.025]) / (z @ z)
    return Francis(freedom / (z @ z), lower, upper, 1 / z.var(ddof=1))
