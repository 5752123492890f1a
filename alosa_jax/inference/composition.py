"""Counts that are shared among cells, as a sample of fish is among ages: their residuals, and new samples."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr, ndtri

from ..runtime.cores import importing


class Composition(NamedTuple):
    """Multinomial samples, or Dirichlet-multinomial ones if there is a `concentration`.

    `counts` and `shares` have the cells along their last axis, which the others lack. Counts need not be whole,
    since they may be effective numbers.
    """

    counts: Any
    seen: Any
    shares: Any
    total: Any
    concentration: Any  # the sum of the Dirichlet's parameters

    @property
    def centre(self) -> np.ndarray:
        return self.shares * self.total[..., None]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw new samples. A total that is not whole is drawn as the nearest that is, and scaled back."""
        usable = (self.total > 0) & np.isfinite(self.centre).all(axis=-1)
        shares, total = self.shares[usable], self.total[usable, None]
        if self.concentration is not None:
            shares = rng.gamma(self.concentration[usable, None] * shares)
        whole, drawn = np.maximum(np.rint(total), 1), 0.0 * self.centre
        shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        drawn[usable] = rng.multinomial(whole[:, 0].astype(int), shares) * total / whole
        return drawn

    def residuals(self, rng: np.random.Generator) -> np.ndarray:
        """Give each cell's randomized quantile residual, given those before it (Trijoulet et al. 2023).

        They are NaN where the cells before leave nothing to chance. The distribution function is taken as linear
        between whole numbers, which for whole counts is the usual randomization.
        """
        used, size, share, rest = self._steps()
        position = self.counts[used] * size / _from_here_on(self.counts)[used] - rng.random(len(size))
        whole = np.floor(position) + np.array([[0], [1]])
        if self.concentration is None:
            low, high = np.where(whole < 0, 0, bdtr(whole.clip(0, size), size.astype(int), share / (share + rest)))
        else:
            with importing:
                from scipy.stats import betabinom

            total = np.broadcast_to(self.concentration[..., None], used.shape)[used]
            low, high = np.asarray(betabinom.cdf(whole, size, total * share, total * rest))
        residuals = np.full(used.shape, np.nan)
        residuals[used] = normal_score(low + (position - whole[0]) * (high - low))
        return residuals

    def expected_in_turn(self) -> np.ndarray:
        """Give the mean count of each cell given those before it, and 0 where it has no residual."""
        used, size, share, rest = self._steps()
        expected = np.zeros(used.shape)
        expected[used] = size * share / (share + rest)
        return expected

    def effective_size(self) -> np.ndarray:
        """Give the size of a multinomial sample that would scatter as much."""
        if self.concentration is None:
            return self.total
        return self.total * (1 + self.concentration) / (self.total + self.concentration)

    def pearson_residuals(self) -> np.ndarray:
        """Standardize each cell alone. The results are not independent or normal, but need no random numbers."""
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = (self.total**2 / self.effective_size())[..., None] * self.shares * (1 - self.shares)
            return np.where(self.seen[..., None], (self.counts - self.centre) / np.sqrt(variance), np.nan)

    def _steps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Mark the cells that are left to chance, and give their count still to place, their share and the rest's."""
        left, share_left = _from_here_on(self.counts), _from_here_on(self.shares)
        used = self.seen[..., None] & (self.shares > 0) & (share_left > self.shares) & (left >= 0.5)
        return used, np.rint(left[used]).clip(min=1), self.shares[used], (share_left - self.shares)[used]


def normal_score(chance: np.ndarray) -> np.ndarray:
    """Give the normal quantile, within 8 of zero, past which a distribution function has no digits left."""
    return ndtri(np.clip(chance, 1e-15, 1 - 1e-15))


def _from_here_on(by_cell: np.ndarray) -> np.ndarray:
    return np.cumsum(by_cell[..., ::-1], axis=-1)[..., ::-1]
