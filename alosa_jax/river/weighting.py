"""How much the age samples should count for."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..engine.delta import Estimates
from ..engine.fit import fit_within
from ..engine.result import Fit, solution_of
from ..files.errors import InputError
from .fitted import composition_law
from .model import Assembly, assemble
from .schema import Weighting

_STEP = 1e-4  # in standard errors
_ROUNDS, _SETTLED = 30, 0.005


_LEAST_FREEDOM = 3


class Francis(NamedTuple):
    """What the sample sizes should be multiplied by, with its 95% interval. NaN if the data cannot say."""

    factor: float
    lower: float
    upper: float
    uncorrected: float  # as published, with no allowance for the parameters fitted


def weighting(fit: Fit) -> Weighting:
    """Judge the samples' weight, with the variance of the predicted mean ages by the delta method."""
    joint, p = solution_of(fit).objective.joint, {name: fit.estimates[name] for name in fit.model.parameters}
    law = composition_law(joint, p)
    ages, sampled = np.array([each.age for each in fit.data.input.records], float), law.seen
    estimates = Estimates.of(p, fit.covariance().to_numpy())
    shifted = (composition_law(joint, estimates.shifted(_STEP * column)) for column in estimates.root.T)
    slopes = np.array([(each.shares - law.shares)[sampled] @ ages / _STEP for each in shifted])
    sizes = law.effective_size()[sampled]
    factors = francis(law.counts[sampled], law.shares[sampled], ages, sizes, np.sum(slopes**2, axis=0))
    return Weighting.of(**factors._asdict(), sample_size=law.total[sampled].mean(), effective_size=sizes.mean())


def reweighted(assembly: Assembly) -> Assembly:
    """Scale the sample sizes until Francis's factor is 1."""
    for _ in range(_ROUNDS):
        fit, read = fit_within(assembly.model, assembly.data), assembly.data.input
        factor = weighting(fit).factor if np.isfinite(fit.std_errors["ssb_kg"]).any() else None
        if factor is None:
            break
        if abs(factor - 1) < _SETTLED:
            return assembly
        assembly = assemble(read._replace(sampled=np.clip(factor, 0.2, 5) * read.sampled), assembly.equations.own)
    raise InputError(
        f"{read.path}, likelihood.weighting: Francis's method does not settle on these data, as when the model can "
        "match every year's mean age. Remove this, and set likelihood.sample_size from the sampling design."
    )


def francis(
    counts: np.ndarray, shares: np.ndarray, ages: np.ndarray, sizes: np.ndarray, fitted_variance: np.ndarray
) -> Francis:
    """Apply method TA1.8 of Francis (2011) to the residuals in mean age of samples with these effective `sizes`.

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
