"""The values that ADMB calls active, and lists in its `.std`, `.cor` and `.psv`."""

from typing import NamedTuple

import numpy as np

from ..engine.layout import Layout


class Active(NamedTuple):
    """The free elements, and the last of each row that sums to zero: ADMB estimates all of a `dev_vector`."""

    element: np.ndarray  # its index among all the parameters' elements, fixed ones included
    random: np.ndarray

    @classmethod
    def of(cls, layout: Layout) -> "Active":
        elements, random, first = list[int](), list[bool](), 0
        for block in layout.blocks:
            size = layout.held[block.name].size
            if block.free:
                own = range(size) if block.sum_to_zero else block.free
                elements += [first + index for index in own]
                random += [layout.random[block.offset]] * len(own)
            first += size
        return cls(np.array(elements, int), np.array(random, bool))
