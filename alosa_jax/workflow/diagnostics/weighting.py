"""How much the age samples should count for."""

from typing import Any

import numpy as np

from ...advice.point_errors import Estimates
from ...engine.fit import Fit, fit_within
from ...estimation.composition_checks import Francis, francis
from ...estimation.observations import effective_size
from ...files.errors import InputError
from ...files.river_tables import RiverInput
from ..river_model import build, fitted_values

_STEP = 1e-4  # in standard errors
_ROUNDS, _SETTLED = 30, 0.005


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
