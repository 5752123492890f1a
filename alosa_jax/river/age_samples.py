"""The age samples as a marked observation, under each of the likelihoods that the papers use."""

from typing import Any

import jax
import jax.numpy as jnp

from ..biology.run import Runs, possible
from ..densities.rising import log_rising
from ..engine.observed import Abridged, Observed
from .data import Data, Inexact, Values
from .parts.series import log_ratio
from .run import Run

_CELLS = 1, 2, 3  # the axes of a composition within a year


def age_samples(p: Values, data: Data, runs: Runs, log_chance: Any, log_sampled: jax.Array, run: Run) -> Observed:
    """Mark the age samples, whose prediction is each cell's share of the year's sample.

    Args:
        log_chance: How likely a fish in each cell is to be sampled, or None if all are alike.
        log_sampled: By year: the fish from which the sample is drawn.
    """
    observed, seen, sigma, added = data.composition[:4]
    log_share = runs.log_cells() + (0.0 if log_chance is None else log_chance) - log_sampled[:, None, None, None]
    if data.inexact:
        log_share = _as_recorded(log_share, data.inexact)
    if data.is_multinomial:
        has_closed_form = log_chance is None and not data.inexact
        return _counted(p.get("theta"), data, log_share, runs if has_closed_form else None, log_sampled)
    share, catch = jnp.exp(log_share), run.catch_fish
    if data.inexact:  # such records give only a rough mean weight, whose error cancels if both sides use it
        catch = jnp.where(data.inexact.fish_per_kg > 0, run.catch_kg * data.inexact.fish_per_kg, catch)
    caught = share * catch[:, None, None, None]
    if data.options["composition"] == "normal":
        return Abridged(
            lambda value: -jnp.sum((jnp.where(seen, value - caught, 0.0) / sigma) ** 2) / 2,
            lambda dist: dist.Normal(caught, sigma),
            *(observed, seen, share),
        )
    return Abridged(
        lambda value: -jnp.sum((log_ratio(value + added, caught + added, seen) / sigma) ** 2) / 2,
        lambda dist: dist.TransformedDistribution(
            dist.LogNormal(jnp.log(caught + added), sigma), dist.transforms.AffineTransform(-added, 1.0)
        ),
        *(observed, seen, share),
    )


def _as_recorded(log_share: jax.Array, inexact: Inexact) -> jax.Array:
    """Give each record's log share, from that of each true cell. It is 0 for a record that the year cannot have."""
    shares = inexact.kind_share * jnp.tensordot(jnp.exp(log_share), inexact.matrix, (_CELLS, _CELLS))
    shares = shares / shares.sum(axis=1, keepdims=True)  # since some misread fish are set aside
    return jnp.log(jnp.where(inexact.kind_share > 0, shares, 1.0))[:, None, None]


def _counted(theta: Any, data: Data, log_share: jax.Array, runs: Runs | None, log_sampled: jax.Array) -> Observed:
    """Mark them as multinomial; or with a `theta`, as the Dirichlet-multinomial of Thorson et al. (2017).

    The shares then vary from sample to sample as a Dirichlet whose parameters sum to theta times the sample's size.
    """
    observed, seen = data.composition[:2]

    def term(value: jax.Array) -> jax.Array:
        counts = jnp.where(seen, value, 0.0)
        size = counts.sum(_CELLS, keepdims=True)
        if theta is None and runs is not None:  # the sum below, with no need to lay out the cells
            return runs.weighted_log(counts) - jnp.sum(size.ravel() * log_sampled)
        if theta is None:
            return jnp.sum(counts * log_share)
        total = theta * jnp.where(size > 0, size, 1.0)
        parts = jnp.where(counts > 0, total * jnp.exp(log_share), 1.0)
        return log_rising(parts, counts).sum() - log_rising(total, size).sum()

    def distribution(dist: Any) -> Any:
        size = jnp.where(seen, observed, 0.0).sum(_CELLS)
        real = data.inexact.kind_share[:, None, None] > 0 if data.inexact else possible(*data.shape[2:])
        shares = (jnp.exp(log_share) * real).reshape(len(size), -1)
        if theta is None:
            return dist.Multinomial(size, shares)
        return dist.DirichletMultinomial(theta * jnp.where(size > 0, size, 1.0)[:, None] * shares, size)

    return Abridged(term, distribution, observed, seen.any(_CELLS), jnp.exp(log_share))
