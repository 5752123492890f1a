"""Residuals of the age samples, the indices and recruitment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..advice.analysis import Analysis
from ..biology.life_history import SEXES
from ..biology.recruitment import log_beverton_holt
from ..engine.result import Fit
from ..inference.patterns import FEWEST, pattern
from ..inference.quantiles import one_step_ahead
from ..river.api import River
from ..river.inputs.indices import INDICES
from ..river.model import fitted_values
from ..river.observations import Multinomial

LEAST_EXPECTED = 0.5  # fish in a cell, below which its residual is nearly all randomization
_DRAWS = 20


def series_patterns(river: River, fitted: Mapping[str, Any], recruitment: Analysis | None) -> dict[str, Any]:
    """Runs tests and autocorrelations, for each index and for recruits about their curve."""
    residuals = {
        name: np.where(observation.seen, fitted[name][1], np.nan)
        for name, observation in river._observed.series.items()
        if name in INDICES
    }
    if recruitment and recruitment.alternatives:
        pairs, curve = recruitment.pairs, recruitment.spawner_recruit
        misses = pairs.log_recruits - log_beverton_holt(pairs.log_ssb, np.log(curve.alpha), np.log(curve.r0), np)
        residuals["recruits"] = np.resize(np.where(pairs.seen, misses / curve.sigma, np.nan), len(river.years))
    return {
        name: pattern(values)._asdict() | {"residuals": values}
        for name, values in residuals.items()
        if np.isfinite(values).sum() >= FEWEST
    }


def composition_residuals(river: River, fit: Fit, draws: Mapping[str, np.ndarray] | None, seed: int) -> dict[str, Any]:
    """In the order of `fitted_composition`, with their mean and standard deviation.

    At the estimates they are too small, since several parameters are fitted to each sample. At a draw from the
    posterior they are standard normal (Waagepetersen 2006). One draw's are kept, and the moments are over several.
    """
    composition, rng, found = fit.data.composition, np.random.default_rng(seed), []
    for row in np.linspace(-1, 0, _DRAWS, endpoint=False):
        p = {name: fit.estimates[name] for name in fit.model.parameters}
        p |= {name: values[int(row * len(values))] for name, values in (draws or {}).items() if name in p}
        shares, residual = fitted_values(river._input, p, fit.data)["composition"]
        telling = composition.seen
        if isinstance(composition, Multinomial):
            counts, flat = (
                np.where(telling, each, 0.0).reshape(len(each), -1) for each in (composition.observed, shares)
            )
            residual, expected = np.reshape(one_step_ahead(counts, flat, p.get("theta"), rng), (2, *shares.shape))
            telling = expected >= LEAST_EXPECTED
        found.append(residual[telling])
    pooled = np.concatenate(found)
    return {
        "at": "estimates" if draws is None else "posterior draws",
        "count": round(len(pooled) / _DRAWS),
        "mean": pooled.mean() if pooled.size else None,
        "sd": np.sqrt(np.mean(pooled**2)) if pooled.size else None,
        "residual": residual[composition.seen],
        "telling": telling[composition.seen],
        "worst_cell": _worst_cell(np.where(telling, residual, 0.0), telling.sum(axis=0), fit.data.first_age),
    }


def _worst_cell(residual: np.ndarray, years: np.ndarray, first_age: int) -> dict[str, Any] | None:
    """The one most out in one direction over the years, which pooling would hide. Its p allows for the choice."""
    if not (tested := years >= FEWEST).any():
        return None
    z = tested * residual.sum(axis=0) / np.sqrt(np.maximum(years, 1))
    sex, matured, spawnings = cell = np.unravel_index(np.abs(z).argmax(), z.shape)
    return {
        "sex": f"{SEXES[sex]}s" if len(z) == 2 else "fish",
        "age": first_age + matured + spawnings,
        "previous_spawnings": spawnings,
        "mean": z[cell] / np.sqrt(years[cell]),
        "p": min(1.0, 2 * ndtr(-abs(z[cell])) * tested.sum()),
    }
