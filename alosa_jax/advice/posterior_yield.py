"""From spawners and recruits to u_max_ey: NUTS draws through the integrator."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..biology.life_history import LifeHistory
from ..engine.fit import fit
from ..inference.draws import Draws
from ..inference.sample import Sampling, draw
from ..recruitment.beverton_holt import Pairs, SpawnerRecruitFit
from ..recruitment.posterior import posterior_model
from ..recruitment.prior import Prior
from .expected_yield import ExpectedYield, expected_yield

_BATCHES = 20
_PADDING = 16  # pairs


class PosteriorYield(NamedTuple):
    """`alpha` and `r0` are the draws on the curve used for advice; `posterior` has the median curve's."""

    posterior: Draws
    alpha: np.ndarray
    r0: np.ndarray
    expected: ExpectedYield
    monte_carlo_error: float


def posterior_yield(
    pairs: Pairs,
    estimates: SpawnerRecruitFit,
    prior: Prior,
    life_history: LifeHistory,
    factor: float,
    sampling: Sampling,
) -> PosteriorYield:
    """`factor` turns the median curve into the one used for advice."""
    start = fit(posterior_model(pairs, estimates, prior), (_packed(pairs), prior))
    posterior = draw(start, sampling, 1000, 0.99)  # the posterior is a bent ridge, and a step costs microseconds
    about = {"curve": "median", "prior": "species" if prior.species else "flat"}
    posterior = replace(posterior, about={**prior.region.bounds(), **about})
    alpha, r0 = (factor * posterior.flat[name] for name in ("alpha", "r0"))
    batches = np.array_split(np.arange(len(alpha)), min(_BATCHES, len(alpha)))
    peaks = [expected_yield(life_history, alpha[rows], r0[rows]).u_max_ey or 0.0 for rows in batches]
    error = float(np.std(peaks, ddof=1) / np.sqrt(len(peaks)))
    return PosteriorYield(posterior, alpha, r0, expected_yield(life_history, alpha, r0), error)


def _packed(pairs: Pairs) -> Pairs:
    """Without the gaps, which would each cost as much as a pair, but for enough that few lengths are compiled."""
    rows = np.argsort(~pairs.seen, kind="stable")[: -(-pairs.seen.sum() // _PADDING) * _PADDING]
    return Pairs(*(column[rows] for column in pairs))
