"""An order in which the matrix of a mesh is `Frontal`, found once on the host by nested dissection (George 1973).

A few elements that separate the mesh into halves are eliminated last, and each half is then treated in the same way.
Each cut is across a coordinate that is made from distances along the graph, so no positions are needed.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .frontal import Frontal, FrontalFactor, Links

_LEAF = 64  # elements, at most
_SMOOTHING = 8  # rounds of averaging over neighbours, which break a coordinate's ties and straighten its cuts
_MOVE = 30  # the cost of copying one number between fronts, in multiplications


class Dissection(NamedTuple):
    """The elements of each front. Padding is one past the last element."""

    own: tuple[Any, ...]
    boundary: tuple[Any, ...]  # in ascending order
    links: tuple[Links, ...]
    place: Any  # each element's index in `own`, flattened end to end

    @property
    def border(self) -> np.ndarray:
        return np.zeros(0, int)

    @property
    def width(self) -> int:
        return max(each.shape[1] for each in self.own)

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        pairs = zip(self.own, self.boundary, strict=True)
        return [(len(own), own.shape[1] + boundary.shape[1], own.shape[1]) for own, boundary in pairs]

    def cost(self) -> float:
        return sum(nodes * front**2 * (own + _MOVE) for nodes, front, own in self.shapes)

    def gather(self, by_element: jax.Array) -> tuple[Any, ...]:
        padded = jnp.append(by_element, 0.0)
        return tuple(padded[own] for own in self.own)

    def scatter(self, parts: tuple[Any, ...]) -> jax.Array:
        return jnp.concatenate([part.ravel() for part in parts])[self.place]

    def matrix(self, panels: list[jax.Array]) -> Frontal:
        """Make the matrix from arrays of its `shapes`. Padding gets a unit diagonal."""
        padding = ((own == len(self.place))[:, None] for own in self.own)
        padded = (
            panel + each * jnp.eye(panel.shape[1], panel.shape[2]) for panel, each in zip(panels, padding, strict=True)
        )
        return Frontal(tuple(padded), self.links)

    def unknown_factor(self) -> FrontalFactor:
        whitening = (np.full((nodes, own, own), np.nan) for nodes, _, own in self.shapes)
        gain = (np.full((nodes, front - own, own), np.nan) for nodes, front, own in self.shapes)
        return FrontalFactor(tuple(whitening), tuple(gain), self.links)

    def position(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Find where the elements for these pairs are, in the panels flattened end to end."""
        first, later = np.where(self.place[one] < self.place[other], [one, other], [other, one])
        position, slots, stored = np.empty(len(one), int), 0, 0
        for own, boundary, (nodes, front, width) in zip(self.own, self.boundary, self.shapes, strict=True):
            here = (slots <= self.place[first]) & (self.place[first] < slots + own.size)
            node, column = np.divmod(self.place[first[here]] - slots, width)
            row = _places(np.hstack([own, boundary]), node, later[here], len(self.place))
            position[here] = stored + (node * front + row) * width + column
            slots, stored = slots + own.size, stored + nodes * front * width
        return position


def dissected(pattern: Any) -> Dissection:
    """Dissect a symmetric SciPy array in rows that has its diagonal."""
    from scipy.sparse import csr_array

    size, (depth, node) = pattern.shape[0], _tree(pattern)
    owns, boundaries, met = [], [], None
    for level in range(depth.max(), -1, -1):
        here = np.flatnonzero(depth == level)
        own = csr_array((np.ones(len(here), bool), (node[here], here)), shape=(2**level, size))
        met = own @ pattern if met is None else own @ pattern + met[::2] + met[1::2]
        met = csr_array(met.multiply(depth < level))
        owns.append(_listed(own, least=1))
        boundaries.append(_listed(met, least=0))

    fronts, links = [np.hstack(each) for each in zip(owns, boundaries, strict=True)], []
    for level, (front, boundary) in enumerate(zip(fronts, boundaries, strict=True)):
        nodes, children = np.arange(len(front))[:, None], np.arange(2 * len(front)).reshape(-1, 2, 1)
        from_children = _places(boundaries[level - 1], children, front[:, None], size) if level else children[:0]
        parent = fronts[min(level + 1, len(fronts) - 1)]
        in_parent = _places(parent, nodes // 2, boundary, size) % parent.shape[1]
        links.append(Links(from_children.astype(np.int32), in_parent.astype(np.int32)))
    place = np.argsort(np.concatenate([own.ravel() for own in owns]), kind="stable")[:size]
    return Dissection(tuple(owns), tuple(boundaries), tuple(links), place)


def _listed(members: Any, least: int) -> np.ndarray:
    """List the columns in each row of a sparse array, padded to the longest."""
    rows, columns = members.sorted_indices().nonzero()
    counts = np.bincount(rows, minlength=members.shape[0])
    listed = np.full((len(counts), max(counts.max(), least)), members.shape[1], np.int32)
    listed[np.arange(listed.shape[1]) < counts[:, None]] = columns
    return listed


def _places(lists: np.ndarray, which: np.ndarray, elements: np.ndarray, size: int) -> np.ndarray:
    """Find each element in the list named, or give one past that list's end. Padding is never found."""
    keys = np.append((np.arange(len(lists))[:, None] * (size + 1) + lists).ravel(), len(lists) * (size + 1))
    order, wanted = keys.argsort(), which * (size + 1) + elements
    found = order[np.searchsorted(keys, wanted, sorter=order)]
    return np.where((keys[found] == wanted) & (elements < size), found % max(lists.shape[1], 1), lists.shape[1])


def _tree(pattern: Any) -> tuple[np.ndarray, np.ndarray]:
    """Give each element's level, counted from the root, and its node there. Any that meets very many is the root's."""
    size = pattern.shape[0]
    depth, node, level = np.zeros(size, int), np.zeros(size, int), 0
    left = np.flatnonzero(np.diff(pattern.indptr) <= 10 * size**0.5)
    while left.size and np.bincount(node[left]).max() > _LEAF:
        graph, part = pattern[left][:, left], node[left]
        sides = np.array([_cut(graph, part, *each) for each in _coordinates(graph)])
        best = np.argmin([np.bincount(part, side < 0) for side in sides], axis=0)
        side, level = sides[best[part], np.arange(len(left))], level + 1
        left = left[side >= 0]
        depth[left], node[left] = level, 2 * node[left] + side[side >= 0]
    return depth, node


def _coordinates(graph: Any) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each element's connected group, with its place between two of three far corners of that group."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    group = connected_components(graph, directed=False)[1]
    last = np.cumsum(np.bincount(group)) - 1

    def from_furthest(distance: np.ndarray) -> np.ndarray:
        return dijkstra(graph, unweighted=True, indices=np.lexsort((distance, group))[last], min_only=True)

    b = from_furthest(a := from_furthest(from_furthest(0 * group)))
    d = from_furthest(c := from_furthest(np.minimum(a, b)))
    coordinates, degree = np.column_stack([a - b, c - d, a - c, b - c]), np.diff(graph.indptr)[:, None]
    for _ in range(_SMOOTHING):
        coordinates = graph @ coordinates / degree
    return ((group, each) for each in coordinates.T)


def _cut(graph: Any, part: np.ndarray, group: np.ndarray, coordinate: np.ndarray) -> np.ndarray:
    """Give 0 or 1 for each element's half of its part, or -1 for the separator, which is taken from the first."""
    sizes, rank = np.bincount(part), np.empty(len(part), int)
    rank[np.lexsort((coordinate, group, part))] = np.arange(len(part)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    separates = np.zeros(len(part), bool)
    for _ in range(2):  # the second time allows for the separator's size
        is_second = 2 * rank >= (sizes + np.bincount(part, separates))[part]
        separates = ~is_second & (graph @ is_second)
    return np.where(separates, -1, is_second)
