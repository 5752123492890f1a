"""A symmetric matrix whose elements are eliminated up a binary tree, and its factors (Duff and Reid 1983).

Each node of the tree has a dense *front*: its own elements, and then its boundary, which is those of its ancestors
that they meet. The nodes of a level are padded to one size and worked through together. Tuples run from the leaves to
the root, and their arrays have the node as the first axis.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .blocks import inverse_factors, raised


class Links(NamedTuple):
    """How the fronts of one level are joined to those below and above."""

    from_children: Any  # by child and place in the front: the place in that child's boundary, or one past its last
    in_parent: Any  # by place in the boundary: the place in the parent's front


class Frontal(NamedTuple):
    """The matrix's lower triangle, as each front's columns for its own elements."""

    panels: tuple[Any, ...]
    links: tuple[Links, ...]

    @property
    def arrays(self) -> tuple[Any, ...]:
        return self.panels

    @property
    def pieces(self) -> int:
        return 1

    def diagonal_parts(self) -> tuple[Any, ...]:
        return tuple(jnp.diagonal(panel, 0, 1, 2) for panel in self.panels)

    def empty_factor(self) -> "FrontalFactor":
        halves = (jnp.split(jnp.zeros_like(panel), [panel.shape[2]], axis=1) for panel in self.panels)
        whitening, gain = zip(*halves, strict=True)
        return FrontalFactor(whitening, gain, self.links)

    def factor(self, ridge: Any = None) -> "FrontalFactor":
        """Factor it, with any ridge added. The root has NaN if it is not positive definite."""
        whitenings, gains, update = [], [], None
        for panel, links in zip(self.panels, self.links, strict=True):
            own, rest = slice(panel.shape[2]), slice(panel.shape[2], None)
            pivots, below, left = panel[:, own], panel[:, rest], jnp.zeros(())
            pivots = pivots if ridge is None else raised(pivots, ridge[0])
            if update is not None:
                pivots, below, left = (
                    before + _from_children(update, links, *part)
                    for before, part in zip((pivots, below, left), ((own, own), (rest, own), (rest, rest)), strict=True)
                )
            whitenings.append(whitening := inverse_factors(pivots))
            lower = below @ whitening.mT
            gains.append(lower @ whitening)
            update = left - lower @ lower.mT
        return FrontalFactor(tuple(whitenings), tuple(gains), self.links)


class FrontalFactor(NamedTuple):
    """The block LDL' factors, held as a `BandedFactor` holds them. A vector is a tuple of each level's own elements."""

    whitening: tuple[Any, ...]
    gain: tuple[Any, ...]
    links: tuple[Links, ...]

    def failed(self) -> jax.Array:
        return jnp.isnan(self.half_log_determinant())[None]

    def half_log_determinant(self) -> jax.Array:
        return -jnp.log(jnp.concatenate([jnp.diagonal(each, 0, 1, 2).ravel() for each in self.whitening])).sum()

    def solve(self, right: tuple[Any, ...]) -> tuple[Any, ...]:
        z, passed = [], None
        for own, whitening, gain, links in zip(right, *self, strict=True):
            rest: Any = 0.0
            if passed is not None:
                front = _picked(jnp.pad(passed, [(0, 0), (0, 1)]), links.from_children.reshape(len(passed), -1))
                added, rest = jnp.split(front[::2] + front[1::2], [own.shape[1]], axis=1)
                own = own + added
            z.append(jnp.matvec(whitening, own))
            passed = rest - jnp.matvec(gain, own)
        return self.spread(tuple(z))

    def spread(self, z: tuple[Any, ...]) -> tuple[Any, ...]:
        """Multiply z by a square root of the inverse."""
        solved, front = [], jnp.zeros((1, 1))
        for own, whitening, gain, links in reversed(list(zip(z, *self, strict=True))):
            boundary = _picked(front, links.in_parent.reshape(len(front), -1)).reshape(links.in_parent.shape)
            solved.append(jnp.vecmat(own, whitening) - jnp.vecmat(boundary, gain))
            front = jnp.hstack([solved[-1], boundary])
        return tuple(solved[::-1])

    def selected_inverse(self) -> Frontal:
        """Give the inverse, in only those places that the factors have (Takahashi, Fagan and Chen 1973)."""
        panels, front = [], jnp.zeros((1, 1, 1))
        for whitening, gain, links in reversed(list(zip(*self, strict=True))):
            among = _block(front, jnp.arange(len(gain)) // 2, links.in_parent, links.in_parent)
            below = -among @ gain
            panels.append(jnp.concatenate([whitening.mT @ whitening - gain.mT @ below, below], axis=1))
            front = jnp.concatenate([panels[-1], jnp.concatenate([below.mT, among], axis=1)], axis=2)
        return Frontal(tuple(panels[::-1]), self.links)


def _from_children(updates: jax.Array, links: Links, rows: slice, columns: slice) -> jax.Array:
    """Sum what each node's two children leave in a part of its front."""
    padded, nodes = jnp.pad(updates, [(0, 0), (0, 1), (0, 1)]), jnp.arange(len(updates) // 2)
    first, second = (
        _block(padded, 2 * nodes + child, links.from_children[:, child, rows], links.from_children[:, child, columns])
        for child in (0, 1)
    )
    return first + second


def _block(matrices: jax.Array, which: Any, rows: Any, columns: Any) -> jax.Array:
    """Take those rows and columns from each of the matrices named."""
    size = matrices.shape[1]
    places = ((which.astype(rows.dtype)[:, None] * size + rows) * size)[:, :, None] + columns[:, None]
    return matrices.ravel().at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _picked(vectors: jax.Array, places: Any) -> jax.Array:
    return jnp.take_along_axis(vectors, places, axis=1, mode="promise_in_bounds")
