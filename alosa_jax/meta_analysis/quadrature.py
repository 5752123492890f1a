"""The posterior of a meta-analysis by numerical integration, with no sampling and no normal approximation.

Given the species' two means and two spreads, the rivers are independent. So each river's likelihood is tabulated on
cells of its log alpha and log size, and summed against the species' two normal distributions by matrix products.
Each pass moves the cells to where the last found the posterior.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtr, softmax
from scipy.stats import chi2

from ..recruitment.stored_prior import StoredPrior
from .model import PRIORS, Rivers, log_recruits, natural

# Each pass adds this to the variance of the recruits, so that a sharp likelihood cannot fall between coarse cells.
_BLURS = 0.25, 0.02, 1e-8, 1e-8
_MEAN_CELLS, _SPREAD_CELLS, _ALPHA_CELLS, _SIZE_CELLS = 28, 14, 48, 80
_MOST_LOG_ALPHA = 12.0


class Marginal(NamedTuple):
    """The values that a quantity may take, and their chances in an array of the same shape."""

    values: np.ndarray
    chances: np.ndarray

    def quantiles(self, shares: list[float]) -> np.ndarray:
        values, place = np.unique(self.values, return_inverse=True)
        chances = np.bincount(place.ravel(), self.chances.ravel())
        return np.interp(shares, np.cumsum(chances) - chances / 2, values)

    def summary(self) -> np.ndarray:
        """Return the median, a standard error, and the lower and upper 95% limits.

        The error is half the width of the central 68%, since a far tail that no data bound would set the variance.
        """
        lower, below, median, above, upper = self.quantiles([0.025, ndtr(-1), 0.5, ndtr(1), 0.975])
        return np.array([median, (above - below) / 2, lower, upper])


def new_river(rivers: Rivers, shared_alpha: bool) -> StoredPrior:
    """Return the means and covariance of the log alpha and log capacity of a river that has not been seen.

    The size is always the capacity here. Data show that almost apart from alpha, whereas ssb_msy depends on alpha, and
    taking those two as independent can hide the spread in alpha.
    """
    species, joint, *_ = _integrate(rivers._replace(size="capacity"), shared_alpha)
    cells = np.reshape(np.meshgrid(*map(_middles, species), indexing="ij"), (4, -1))
    means, spreads, chances = cells[::2], cells[1::2], joint.ravel()
    covariance = np.cov(means, aweights=chances, ddof=0) + np.diag(spreads**2 @ chances)
    centre, sd = means @ chances, np.sqrt(np.diagonal(covariance))
    return StoredPrior(centre[0], sd[0], centre[1], sd[1], covariance[0, 1] / sd.prod())


def summaries(rivers: Rivers, shared_alpha: bool) -> dict[str, np.ndarray]:
    """Return each quantity's `Marginal.summary` by its name in the model, with any rivers on a second axis."""
    species, joint, own, each = _integrate(rivers, shared_alpha)
    found = _summaries(species[::2], joint.sum(axis=(1, 3)), rivers.size)
    found["sd_log_lifetime_alpha"] = Marginal(_middles(species[1]), joint.sum(axis=(0, 2, 3))).summary()
    found["sd_log_size"] = Marginal(_middles(species[3]), joint.sum(axis=(0, 1, 2))).summary()
    by_river = [_summaries(edges, chances, rivers.size) for edges, chances in zip(own, each, strict=True)]
    if shared_alpha:
        found["sd_log_lifetime_alpha"] *= 0
        by_river = [river | {"lifetime_alpha": found["lifetime_alpha"]} for river in by_river]
    found |= {f"river_{name}": np.stack([river[name] for river in by_river], axis=1) for name in by_river[0]}
    found["sigma"] = np.stack([_sigma(rivers, i, own[i], each[i]) for i in range(len(own))], axis=1)
    return found


def _integrate(
    rivers: Rivers, shared_alpha: bool
) -> tuple[list[np.ndarray], np.ndarray, list[list[np.ndarray]], list[np.ndarray]]:
    """Return the edges of the species' cells and their chances, and then the same for each river."""
    count = rivers.river.max() + 1
    alphas = np.linspace(0 if rivers.size == "ssb_msy" else -3, _MOST_LOG_ALPHA, _ALPHA_CELLS + 1)
    sizes = np.linspace(rivers.log_recruits.min() - 8, rivers.log_recruits.max() + 8, _SIZE_CELLS + 1)
    own = [[alphas, sizes]] * count
    species = [  # the edges of the cells, in the order of PRIORS
        np.linspace(alphas[0], 9, _MEAN_CELLS + 1),
        np.array([0, 1e-9]) if shared_alpha else np.linspace(0, 2, _SPREAD_CELLS + 1) ** 2,
        np.linspace(sizes[0] + 4, sizes[-1] - 4, _MEAN_CELLS + 1),
        np.linspace(0, 2.5, _SPREAD_CELLS + 1) ** 2,
    ]
    for blur in _BLURS[:-1]:
        joint, each = _posterior(rivers, species, own, blur)
        species, own = _refined(species, joint), list(map(_refined, own, each))
    joint, each = _posterior(rivers, species, own, _BLURS[-1])
    return species, joint, own, each


def _posterior(
    rivers: Rivers, species: list[np.ndarray], own: list[list[np.ndarray]], blur: float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the chances of the species' cells, on four axes, and those of each river's cells, on two."""
    likelihoods = []
    for i, (edges, pairs) in enumerate(zip(own, np.bincount(rivers.river), strict=True)):
        squares = _squares(rivers, i, edges) + pairs * blur
        likelihoods.append((squares / squares.min()) ** ((1 - pairs) / 2))  # with sigma integrated out

    priors = [
        np.log(np.diff(edges)) - ((_middles(edges) - centre) / scale) ** 2 / 2
        for edges, (centre, scale) in zip(species, PRIORS.values(), strict=True)
    ]
    log_joint = np.add.outer(np.add.outer(*priors[:2]).ravel(), np.add.outer(*priors[2:]).ravel())
    for edges, likelihood in zip(own, likelihoods, strict=True):
        of_alpha, of_size = _shares(species, edges)
        log_joint += np.log(of_alpha @ likelihood @ of_size.T + 1e-200)
    joint, each = softmax(log_joint), []
    for edges, likelihood in zip(own, likelihoods, strict=True):
        of_alpha, of_size = _shares(species, edges)
        without_it = joint / (of_alpha @ likelihood @ of_size.T + 1e-200)
        each.append(likelihood * (of_alpha.T @ without_it @ of_size))
    return joint.reshape([len(prior) for prior in priors]), each


def _squares(rivers: Rivers, river: int, edges: list[np.ndarray]) -> np.ndarray:
    """Return a river's sum of squared residuals in each of its cells."""
    rows, (log_alpha, log_size) = rivers.river == river, np.ix_(*map(_middles, edges))
    predicted = log_recruits(rivers.log_spawners[rows], log_alpha[..., None], log_size[..., None], rivers.size, np)
    return np.sum((rivers.log_recruits[rows] - predicted) ** 2, axis=-1)


def _shares(species: list[np.ndarray], edges: list[np.ndarray]) -> list[np.ndarray]:
    """Return, for alpha and for size, the share of rivers in each cell, with a row for each mean and spread."""
    return [
        np.diff(ndtr((cells - _middles(means)[:, None, None]) / _middles(spreads)[:, None])).reshape(-1, len(cells) - 1)
        for cells, means, spreads in zip(edges, species[::2], species[1::2], strict=True)
    ]


def _refined(axes: list[np.ndarray], chances: np.ndarray) -> list[np.ndarray]:
    """Move each axis's edges so that its cells are narrow where the density is high, and still reach the tails."""
    moved = []
    for axis, edges in enumerate(axes):
        density = np.moveaxis(chances, axis, 0).reshape(len(edges) - 1, -1).sum(axis=1) / np.diff(edges)
        need = np.append(0, np.cumsum(maximum_filter1d(density, 3) ** 0.3 * np.diff(edges)))
        need = need / need[-1] + 0.1 * (edges - edges[0]) / np.ptp(edges)
        moved.append(np.interp(np.linspace(0, need[-1], len(edges)), need, edges))
    return moved


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def _summaries(edges: list[np.ndarray], chances: np.ndarray, size: str) -> dict[str, np.ndarray]:
    log_alpha, log_size = np.meshgrid(*map(_middles, edges), indexing="ij")
    quantities = natural(log_alpha, log_size, size, np)
    quantities[size] = np.exp(log_size)  # with no rounding, which would split equal values
    return {name: Marginal(values, chances).summary() for name, values in quantities.items()}


def _sigma(rivers: Rivers, river: int, edges: list[np.ndarray], chances: np.ndarray) -> np.ndarray:
    """Summarise a river's sigma. Given its curve, the sum of squares over sigma² is a chi-squared variable."""
    shares = _middles(np.linspace(0, 1, 41))
    squares = Marginal(_squares(rivers, river, edges), chances).quantiles(list(shares))
    values = np.sqrt(squares[:, None] / chi2.ppf(shares, np.sum(rivers.river == river) - 1))
    return Marginal(values, np.full(values.shape, 1 / values.size)).summary()
