"""From spawners and recruits to u_max_ey: NUTS draws through the integrator."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..biology.curves import BevertonHolt
from ..biology.life_history import LifeHistory, per_recruit_of
from ..engine.fit import fit
from ..inference.draws import Draws
from ..inference.sample import Sampling, draw
from ..recruitment.beverton_holt import Pairs, SpawnerRecruitFit
from ..recruitment.posterior import posterior_model
from ..recruitment.prior import Prior
from .expected_yield import ExpectedYield, over_draws

_PADDING = 16  # pairs


class PosteriorYield(NamedTuple):
    """Draws and their yield. `alpha` and `r0` are on the curve used for advice, and `posterior` on the median."""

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
    """Sample the curve, and average the yield. `factor` turns the median curve into the one used for advice."""
    start = fit(posterior_model(pairs, estimates, prior), (_packed(pairs), prior))
    posterior = draw(start, sampling, 1000, 0.99)  # the posterior is a bent ridge, and a step costs microseconds
    about = {"curve": "median", "prior": "species" if prior.species else "flat"}
    posterior = replace(posterior, about={**prior.region.bounds(), **about})
    alpha, r0 = (factor * posterior.flat[name] for name in ("alpha", "r0"))
    return PosteriorYield(posterior, alpha, r0, *over_draws(per_recruit_of(life_history), BevertonHolt(alpha, r0)))


def _packed(pairs: Pairs) -> Pairs:
    """Drop the gaps, which would each cost as much as a pair, but for enough that few lengths are compiled."""
    rows = np.argsort(~pairs.seen, kind="stable")[: -(-pairs.seen.sum() // _PADDING) * _PADDING]
    return Pairs(*(column[rows] for column in pairs))
