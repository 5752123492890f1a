"""Whether age samples scatter about a model as much as their stated sizes imply.

The arrays are by year and cell, with zeros where nothing could be seen.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, ndtri


class StepAhead(NamedTuple):
    residual: np.ndarray  # NaN where the cells before leave nothing to chance
    expected: np.ndarray  # fish, given the cells before


def one_step_ahead(counts: np.ndarray, shares: np.ndarray, theta: float | None, rng: np.random.Generator) -> StepAhead:
    """Randomized quantile residuals of each cell, given those before it in its sample (Trijoulet et al. 2023).

    They are independent and standard normal under the model. Effective counts need not be whole, so the
    distribution function is taken as linear between whole numbers, which for those is the usual randomization.
    """
    left, share_left = (np.cumsum(each[:, ::-1], axis=1)[:, ::-1] for each in (counts, shares))
    used = (shares > 0) & (share_left > shares) & (left >= 0.5)
    size, share, rest = np.rint(left[used]).clip(min=1), shares[used], (share_left - shares)[used]
    position = counts[used] * size / left[used] - rng.random(len(size))
    whole = np.floor(position) + np.array([[0], [1]])
    if theta is None:
        low, high = np.where(whole < 0, 0, bdtr(whole.clip(0, size), size.astype(int), share / (share + rest)))
    else:
        from scipy.stats import betabinom

        total = theta * np.broadcast_to(left[:, :1], left.shape)[used]
        low, high = betabinom.cdf(whole, size, total * share, total * rest)
    found = StepAhead(np.full(counts.shape, np.nan), np.zeros(counts.shape))
    found.residual[used] = ndtri((low + (position - whole[0]) * (high - low)).clip(1e-15, 1 - 1e-15))
    found.expected[used] = size * share / (share + rest)
    return found
