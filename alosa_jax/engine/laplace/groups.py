"""Finds groups of random effects that do not interact, from products with their Hessian.

Start from a random set of effects and add every effect that interacts with one in it, until none is left. The
result is a union of whole groups. Effects of different groups soon differ in which such unions hold them, so a
few dozen products sort any number of groups.
"""

from collections.abc import Callable

import numpy as np

FEW = 100  # effects, for which looking would cost more than it could save
PROBES = 48
_LONGEST_CHAIN = 24  # of interactions to follow; past it the effects are taken as one group


def find_groups(product: Callable[[np.ndarray], np.ndarray], size: int) -> np.ndarray:
    """A row of indices for each group, padded with `size`. `product` multiplies each row of a matrix by the Hessian."""
    rng, label, chance = np.random.default_rng(0), np.zeros(size, int), 0.5
    while size > FEW and chance * np.bincount(label).max() > 0.5:
        inside = rng.random((PROBES, size)) < chance
        for _ in range(_LONGEST_CHAIN):
            before, inside = inside, inside | (product(inside * rng.uniform(1, 2, inside.shape)) != 0)
            if (before == inside).all():
                break
        else:
            break
        signature = (1 << np.arange(PROBES)) @ inside
        label = np.unique(np.column_stack([label, signature]), axis=0, return_inverse=True)[1].ravel()
        chance /= 4  # large groups are in nearly every union, until the sets are sparse enough
    return _packed(label)


def _packed(label: np.ndarray) -> np.ndarray:
    """Small groups share a row, so that padding to the largest wastes little."""
    sizes = np.bincount(label)
    order, width = np.argsort(-sizes, kind="stable"), sizes.max()
    width = len(label) if width > 0.8 * len(label) else width
    first_slot, used = np.empty(len(sizes), int), 0
    for group in order:
        if used % width + sizes[group] > width:
            used += -used % width
        first_slot[group], used = used, used + sizes[group]
    effects = np.argsort(label, kind="stable")
    place = np.arange(len(label)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    slots = np.full(used + -used % width, len(label))
    slots[first_slot[label[effects]] + place] = effects
    return slots.reshape(-1, width)
