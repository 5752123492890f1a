"""An order of the random effects in which their Hessian is `Banded`, or else `Frontal`, chosen once on the host.

The effects with the most neighbours go to the border. The rest fall into connected groups, and each group into levels
such that an effect meets only its own level and the two beside it (Cuthill and McKee 1969; Gibbs, Poole and Stockmeyer
1976). Levels are packed into blocks, and runs of blocks into pieces. Of the ways to do this, the cheapest is kept.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .banded import Banded, BandedFactor, Parts
from .blocks import TINY
from .dissection import Dissection, dissected

_CALL = 20_000  # the cost of handing a block to LAPACK, in multiplications
_STEP = 30  # and of one turn of a loop
_CHEAP = 50_000_000  # a cost below which a dissection could not repay its longer compiling


class Bands(NamedTuple):
    band: Any  # the effects' indices, by step, piece and place in the block; padding is one past the last
    border: Any
    place: Any  # each effect's index in the flattened band followed by the border

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        """Give the shapes of the arrays in a `Banded`."""
        (steps, pieces, width), border = self.band.shape, len(self.border)
        block = pieces, width, width
        return [(steps, *block), (steps - 1, *block), (steps, pieces, width, border), (border, border)]

    @property
    def width(self) -> int:
        return self.band.shape[2] + len(self.border)

    def matrix(self, arrays: list[jax.Array]) -> Banded:
        """Make the matrix from arrays of its `shapes`. Padding gets a unit diagonal."""
        padding = self.band == len(self.place)
        return Banded(arrays[0] + padding[..., None] * jnp.eye(padding.shape[-1]), *arrays[1:])

    def unknown_factor(self) -> BandedFactor:
        diagonal, _, edge, corner = (np.full(shape, np.nan) for shape in self.shapes)
        return BandedFactor(diagonal, diagonal, edge, corner)

    def gather(self, by_effect: jax.Array) -> Parts:
        return Parts(jnp.append(by_effect, 0.0)[self.band], jnp.asarray(by_effect)[self.border])

    def scatter(self, parts: Parts) -> jax.Array:
        return jnp.concatenate([parts.band.ravel(), parts.border])[self.place]

    def position(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Find where the elements for these pairs of effects are, in a `Banded` flattened end to end."""
        (_, pieces, width), slots, border = self.band.shape, self.band.size, len(self.border)
        column, row = np.sort([self.place[one], self.place[other]], axis=0)
        below, edge, corner, _ = np.cumsum([math.prod(shape) for shape in self.shapes])
        return np.select(
            [column >= slots, row >= slots, row // width == column // width],
            [
                corner + (row - slots) * border + column - slots,
                edge + column * border + row - slots,
                row * width + column % width,
            ],
            below + (row - pieces * width) * width + column % width,
        )


Ordering = Bands | Dissection


class _Plan(NamedTuple):
    """An ordering before it is laid out, which for a poor one could take more memory than there is."""

    steps: int
    pieces: int
    width: int
    border: np.ndarray
    inside: np.ndarray  # the other effects
    slots: np.ndarray  # and their places

    def cost(self) -> float:
        blocks, border = self.steps * self.pieces, len(self.border)
        arithmetic = blocks * self.width * (self.width + border) * (self.width * (1 + (self.steps > 1)) + border)
        return arithmetic + border**3 + blocks * _CALL * (self.width > TINY) + self.steps * _STEP


def find_ordering(pattern: Any) -> Ordering:
    """Find the cheapest ordering of a symmetric SciPy array in rows that has its diagonal."""
    best, size = min(_plans(pattern), key=_Plan.cost), pattern.shape[0]
    if best.cost() > _CHEAP and (dissection := dissected(pattern)).cost() < best.cost():
        return dissection
    band, place = np.full(best.steps * best.pieces * best.width, size), np.empty(size, int)
    band[best.slots], place[best.inside] = best.inside, best.slots
    place[best.border] = band.size + np.arange(len(best.border))
    return Bands(band.reshape(best.steps, best.pieces, best.width), best.border, place)


def _plans(pattern: Any) -> Iterator[_Plan]:
    from scipy.sparse.csgraph import connected_components

    degree = np.diff(pattern.indptr)
    rank = np.floor(2 * np.log2(degree))
    for highest in np.unique(rank)[::-1]:
        inside, border = np.flatnonzero(rank <= highest), np.flatnonzero(rank > highest)
        if len(border) > 4 * len(inside):
            return
        graph = pattern[inside][:, inside]
        group = connected_components(graph, directed=False)[1]
        for level in _levels(graph, group):
            steps, pieces, width, slots = _packed(graph, group, level)
            yield _Plan(steps, pieces, width, border, inside, slots)


def _levels(graph: Any, group: np.ndarray) -> Iterator[np.ndarray]:
    """Yield ways to cut groups into levels: whole, as declared, and by distance from a far effect or side."""
    from scipy.sparse.csgraph import dijkstra

    def distance(sources: np.ndarray) -> np.ndarray:
        return dijkstra(graph, unweighted=True, indices=sources, min_only=True).astype(int)

    def furthest(level: np.ndarray) -> np.ndarray:
        return np.lexsort((np.diff(graph.indptr), -level, group))[np.cumsum(sizes) - sizes]

    sizes, (rows, columns) = np.bincount(group), graph.nonzero()
    yield (level := np.zeros_like(group))
    rank = _rank_within(group)
    yield rank // max(1, np.abs(rank[rows] - rank[columns]).max())
    yield (level := distance(furthest(distance(furthest(level)))))
    yield distance(np.flatnonzero(level == level[furthest(level)][group]))


def _packed(graph: Any, group: np.ndarray, level: np.ndarray) -> tuple[int, int, int, np.ndarray]:
    """Give the numbers of steps and pieces, the width of a block, and each effect's place."""
    _, layer, sizes = np.unique(group.astype(int) * len(group) + level, return_inverse=True, return_counts=True)
    width = int(sizes.max())
    block, place = np.divmod(_next_fit(sizes)[layer] + _rank_within(layer), width)

    rows, columns = graph.nonzero()
    goes_on = np.zeros(block.max() + 1, bool)
    goes_on[block[rows][block[rows] > block[columns]]] = True
    run = np.cumsum(~goes_on) - 1
    lengths = np.bincount(run)
    piece, step = np.divmod((_next_fit(lengths)[run] + _rank_within(run))[block], lengths.max())
    pieces = int(piece.max()) + 1
    return int(lengths.max()), pieces, width, (step * pieces + piece) * width + place


def _next_fit(sizes: np.ndarray) -> np.ndarray:
    """Give each item's start, when they are put unsplit and in turn into bins the size of the largest."""
    starts, used, capacity = [], 0, int(sizes.max())
    for size in sizes.tolist():
        if used % capacity + size > capacity:
            used += -used % capacity
        starts.append(used)
        used += size
    return np.array(starts)


def _rank_within(label: np.ndarray) -> np.ndarray:
    """Count the earlier elements that have the same label."""
    sizes, rank = np.bincount(label), np.empty(len(label), int)
    rank[np.argsort(label, kind="stable")] = np.arange(len(label)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return rank
