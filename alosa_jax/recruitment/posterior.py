"""The posterior of the median Beverton-Holt curve, as a model for NUTS and as weighted points on a grid.

Sigma is flat on the log scale.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from ..biology.recruitment import beverton_holt
from ..engine.model import Model
from ..engine.parameter import Parameter
from .beverton_holt import Pairs, SpawnerRecruitFit, log_alpha_implied
from .prior import Prior
from .search import lowest

ALPHA_CELLS, SIZE_CELLS = 200, 100
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill an interval evenly
_DEPTH = 30.0  # how far below its upper bound, in logarithms, a mesh reaches towards a lower bound of 0


class Grid(NamedTuple):
    """Weighted points, and the alpha at the peak of the joint and the marginal density: None if on a bound.

    `joint_mode` is a function, since it takes a search and is seldom wanted.
    """

    alpha: np.ndarray
    r0: np.ndarray
    weight: np.ndarray
    joint_mode: Callable[[], float | None]
    marginal_mode: float | None


def posterior_model(pairs: Pairs, fit: SpawnerRecruitFit, prior: Prior) -> Model:
    """Make the model for NUTS, whose data are `(pairs, prior)`."""
    region = prior.region

    def inside(log_guess: float, lower: float, upper: float) -> Parameter:
        margin = (upper - lower) / 2
        return Parameter(
            np.clip(np.exp(log_guess), lower + min(lower, margin), upper - margin), lower=lower, upper=upper
        )

    log_size = pairs.mean(pairs.log_ssb if region.size == "k" else pairs.log_recruits)
    parameters = {
        "alpha": inside(np.log(2) + pairs.mean(pairs.log_recruits - pairs.log_ssb), region.alpha_min, region.alpha_max),
        region.size: inside(log_size, region.size_min, region.size_max),
        "sigma": Parameter(fit.sigma, lower=0, prior=_flat_on_log),
    }
    return Model(_log_posterior, parameters, _derived)


def posterior_grid(pairs: Pairs | None, prior: Prior) -> Grid:
    """Weigh a grid of curves by midpoint quadrature, with sigma integrated out. With no pairs it is the prior.

    The mesh is refined towards the mass: along alpha, and along the size for each alpha, so it follows a ridge.
    """
    region = prior.region
    alphas, sizes = (
        (np.log(lower) if lower else np.log(upper) - _DEPTH, np.log(upper))
        for lower, upper in ((region.alpha_min, region.alpha_max), (region.size_min, region.size_max))
    )
    log_likelihood = _log_likelihood_of(pairs, prior, alphas, sizes)

    def log_density(log_alpha: np.ndarray, log_size: np.ndarray) -> np.ndarray:
        return log_likelihood(log_alpha, log_size) + prior.log_density(log_alpha, log_size)

    def along_size(log_alpha: np.ndarray, cells: int = SIZE_CELLS) -> tuple[np.ndarray, np.ndarray]:
        """Give the mesh, and the log mass of its cells for each unit of alpha."""
        column = log_alpha.reshape(-1, 1)
        log_size, width = _mesh(lambda at: log_density(column, at) + at, sizes, len(column), cells)
        return log_size, log_density(column, log_size) + log_size + np.log(width)

    def log_marginal(log_alpha: np.ndarray) -> np.ndarray:
        """Integrate over the size, roughly, since this only places the mesh."""
        return np.logaddexp.reduce(along_size(log_alpha, SIZE_CELLS // 3)[1], axis=1)

    (log_alpha,), (width,) = _mesh(lambda at: log_marginal(at) + at, alphas, 1, ALPHA_CELLS)
    log_size, log_mass = along_size(log_alpha)
    log_weight = log_mass + (log_alpha + np.log(width))[:, None]
    weight = np.exp(log_weight - log_weight.max()).ravel()
    # Spreading a row's points over its cell smooths the kink that each puts in expected yield where it collapses.
    spread = width[:, None] * (np.arange(SIZE_CELLS) * _GOLDEN % 1 - 0.5)

    def lowest_along_size(at: np.ndarray) -> np.ndarray:
        return lowest(lambda size: -log_density(at[:, None], size), np.linspace(*sizes, 33))[1]

    def joint_mode() -> float | None:
        best = lowest(lowest_along_size, np.r_[alphas[0], log_alpha[1:-1:4], alphas[1]], within=1e-5)[0]
        return float(np.exp(best)) if alphas[0] + 1e-3 < best < alphas[1] - 1e-3 else None

    return Grid(
        np.exp(log_alpha[:, None] + spread).ravel(),
        np.exp(region.log_r0(log_alpha[:, None], log_size)).ravel(),
        weight / weight.sum(),
        joint_mode,
        _peak(log_alpha, np.logaddexp.reduce(log_mass, axis=1)),
    )


def _log_likelihood_of(
    pairs: Pairs | None, prior: Prior, alphas: tuple[float, float], sizes: tuple[float, float]
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Make the log-likelihood from a table along k, which stands in for the sums over years."""
    if pairs is None:
        return lambda log_alpha, log_size: 0 * log_size
    x, y = pairs.log_ssb[pairs.seen], pairs.log_recruits[pairs.seen]
    # Far from the data the curve is flat or proportional, where the table is linear.
    ends = np.array([sizes[0] - max(alphas[1], 0), sizes[1] - min(alphas[0], 0)])
    log_ks = np.unique(np.concatenate([ends, np.linspace(x.min() - 25, x.max() + 25, 8000)]))
    implied = log_alpha_implied(np.exp(x), np.exp(y), np.exp(log_ks[:, None]))
    ridge, variance = implied.mean(axis=1), implied.var(axis=1)

    def log_likelihood(log_alpha: np.ndarray, log_size: np.ndarray) -> np.ndarray:
        log_k = prior.region.log_r0(log_alpha, log_size) - log_alpha
        miss = log_alpha - np.interp(log_k, log_ks, ridge)
        return -len(x) / 2 * np.log(np.interp(log_k, log_ks, variance) + miss**2)

    return log_likelihood


def _mesh(
    log_density: Callable[[np.ndarray], np.ndarray], ends: tuple[float, float], rows: int, cells: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give each row's midpoints and widths. Each pass spreads the cells evenly over a flattened density."""
    even, row = np.linspace(0, 1, cells + 1), 2 * np.arange(rows)[:, None]
    edges = np.tile(ends[0] + (ends[1] - ends[0]) * even, (rows, 1))
    for _ in range(3):
        width, height = np.diff(edges), log_density((edges[:, 1:] + edges[:, :-1]) / 2)
        height = np.pad(np.exp((height - height.max(axis=1, keepdims=True)) / 3), [(0, 0), (1, 1)], "edge")
        mass = width * (height[:, :-2] + height[:, 1:-1] + height[:, 2:])
        share = 0.9 * mass / mass.sum(axis=1, keepdims=True) + 0.1 * width / (ends[1] - ends[0])
        reached = np.pad(share.cumsum(axis=1), [(0, 0), (1, 0)])
        edges = np.interp(even * reached[:, -1:] + row, (reached + row).ravel(), edges.ravel())
    return (edges[:, 1:] + edges[:, :-1]) / 2, np.diff(edges)


def _peak(log_alpha: np.ndarray, height: np.ndarray) -> float | None:
    """Find the top of a parabola through the highest cell and its neighbours."""
    best = int(height.argmax())
    if not 0 < best < len(height) - 1 or height[best] - max(height[0], height[-1]) < 1e-3:
        return None
    near = slice(best - 1, best + 2)
    square, linear, _ = np.polyfit(log_alpha[near] - log_alpha[best], height[near], 2)
    return float(np.exp(log_alpha[best] - linear / (2 * square)))


def _log_posterior(p: Mapping[str, jax.Array], data: tuple[Pairs, Prior]) -> jax.Array:
    pairs, prior = data
    log_alpha, log_size = jnp.log(p["alpha"]), jnp.log(p[prior.region.size])
    per_r0 = jnp.exp(-prior.region.log_r0(log_alpha, log_size))
    predicted = jnp.log(beverton_holt(jnp.exp(pairs.log_ssb), 1 / p["alpha"], per_r0))
    density = norm.logpdf(pairs.log_recruits, predicted, p["sigma"]) - pairs.log_recruits
    return jnp.sum(density * pairs.seen) + prior.log_density(log_alpha, log_size)


def _derived(p: Mapping[str, jax.Array], _: object) -> dict[str, jax.Array]:
    return {"r0": p["alpha"] * p["k"]} if "k" in p else {"k": p["r0"] / p["alpha"]}


def _flat_on_log(sigma: jax.Array) -> jax.Array:
    return -jnp.log(sigma)
